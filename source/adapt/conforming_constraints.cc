#include <hypercircle/adapt/conforming_constraints.h>

#include "adapt/constraint_lines.h"
#include "core/compatibility.h"
#include "extraction/fields/dof_values.h"
#include "extraction/mesh/periodic_faces.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/hp/fe_collection.h>

namespace hypercircle
{
namespace
{
/// Adds the lines of other ranks' DoFs, from their owners. Returns the masters in those lines.
std::set<internal::DoF> fetch_lines(const internal::Communicator &ranks,
                                    const dealii::IndexSet &owned, const dealii::IndexSet &wanted,
                                    internal::Lines &lines)
{
  const auto reply = [&](const internal::DoF index, internal::Message &answer)
  {
    if (const auto line = lines.find(index); line != lines.end())
      for (const auto &[master, weight] : line->second)
      {
        answer.write(std::array<internal::DoF, 2>{line->first, master});
        answer.write(weight);
      }
  };

  std::set<internal::DoF> masters;
  for (auto &[rank, message] : internal::ask_owners(ranks, owned, wanted, reply))
    while (!message.at_end())
    {
      const auto [index, master] = message.read<std::array<internal::DoF, 2>>();
      lines[index].emplace_back(master, message.read<double>());
      masters.insert(master);
    }
  return masters;
}

/// deal.II 9.4 reads past its tables on such a face.
template <int dim>
bool has_hanging_face_at_dominating_nothing(const dealii::DoFHandler<dim> &dof_handler)
{
  const auto dominates = [](const dealii::FiniteElement<dim> &fe)
  {
    const auto *nothing = dynamic_cast<const dealii::FE_Nothing<dim> *>(&fe.base_element(0));
    return nothing != nullptr && nothing->is_dominating();
  };
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->is_locally_owned() && !cell->at_boundary(face) && cell->neighbor_is_coarser(face) &&
          dominates(cell->get_fe()) != dominates(cell->neighbor(face)->get_fe()))
        return true;
  return false;
}
} // namespace

template <int dim>
dealii::IndexSet make_conforming_constraints(const dealii::DoFHandler<dim> &dof_handler,
                                             dealii::AffineConstraints<double> &constraints)
{
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  dealii::IndexSet covered = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
  internal::reinit_constraints(constraints, owned, covered);
  const internal::Communicator ranks(internal::communicator_of(dof_handler.get_triangulation()));
  const bool is_periodic =
      ranks.any(!dof_handler.get_triangulation().get_periodic_face_map().empty());
  const dealii::hp::FECollection<dim> &elements = dof_handler.get_fe_collection();
  AssertThrow(
      !is_periodic || elements.size() == 1,
      InvalidInput(
          "Periodic faces can be joined for one element only, and not for an hp::FECollection."));
  AssertThrow(!is_periodic ||
                  !ranks.any(internal::has_rotated_faces(dof_handler.get_triangulation())),
              InvalidInput("Periodic faces can be joined only if they are translates. Use "
                           "DoFTools::make_periodicity_constraints()."));
  internal::check_periodic_simplices(ranks, dof_handler.get_triangulation());
  unsigned n_elements = 0;
  for (const auto &fe : elements)
    n_elements += fe.n_dofs_per_cell() > 0 ? 1 : 0;

  internal::Lines lines;
  if (n_elements > 1)
    lines = internal::constrain_degrees(dof_handler);
  else
  {
    AssertThrow(elements.size() == 1 ||
                    !ranks.any(has_hanging_face_at_dominating_nothing(dof_handler)),
                InvalidInput("deal.II cannot constrain hanging nodes beside a dominating "
                             "FE_Nothing. Refine both sides alike."));
    dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    if (!is_periodic)
      return covered;
    for (const auto &line : constraints.get_lines())
      if (owned.is_element(line.index))
        lines[line.index].assign(line.entries.begin(), line.entries.end());
    internal::constrain_periodic_faces(dof_handler, lines);
  }

  // Only the owner of a DoF sees enough cells to constrain it.
  dealii::IndexSet wanted = covered;
  wanted.subtract_set(owned);
  while (ranks.any(wanted.n_elements() > 0))
  {
    const std::set<internal::DoF> masters = fetch_lines(ranks, owned, wanted, lines);
    wanted = dealii::IndexSet(owned.size());
    wanted.add_indices(masters.begin(), masters.end());
    wanted.subtract_set(covered);
    covered.add_indices(wanted);
  }

  internal::reinit_constraints(constraints, owned, covered);
  for (const auto &[index, entries] : lines)
  {
    constraints.add_line(index);
    constraints.add_entries(index, entries);
  }
  return covered;
}

template dealii::IndexSet make_conforming_constraints(const dealii::DoFHandler<2> &,
                                                      dealii::AffineConstraints<double> &);
template dealii::IndexSet make_conforming_constraints(const dealii::DoFHandler<3> &,
                                                      dealii::AffineConstraints<double> &);
} // namespace hypercircle
