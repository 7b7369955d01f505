#include "models/discretization/roller_constraints.h"

#include <hypercircle/core/collective.h>

#include "core/compatibility.h"
#include "models/discretization/assemblers.h"

#include <deal.II/fe/fe_nothing.h>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// Adds to a DoF, or to those that it hangs on.
void add_to_masters(const AffineConstraints<double> &constraints,
                    const types::global_dof_index index, const double value,
                    DistributedVector &sums)
{
  if (const auto *masters = constraints.get_constraint_entries(index))
    for (const auto &master : *masters)
      add_to_masters(constraints, master.first, value, sums);
  else
    sums(index) += value;
}

/// Gauss-Jordan elimination of a sum of n n^T. Returns which components follow from the others.
template <int dim>
std::array<bool, dim> eliminate(Tensor<2, dim> &a)
{
  std::array<bool, dim> is_pivot{};
  for (const double noise = 1e-13 * trace(a);;)
  {
    // No two components tie at 45 degrees.
    const auto size = [&](const unsigned i)
    { return is_pivot[i] ? 0. : (1. + 0.013 * i) * a[i][i]; };
    unsigned p = 0;
    for (unsigned i = 1; i < dim; ++i)
      p = size(i) > size(p) ? i : p;
    if (size(p) <= noise)
      return is_pivot;
    is_pivot[p] = true;
    a[p] *= 1. / a[p][p];
    for (unsigned i = 0; i < dim; ++i)
      a[i] -= (i == p ? 0. : a[i][p]) * a[p];
  }
}

/// For each DoF and each component at its node: that DoF's number plus 1, and its weight in the
/// constraint.
template <int dim>
using Lines = std::array<std::array<DistributedVector, 2>, dim>;

template <int dim>
void write_lines(const DoFHandler<dim> &dof_handler, const std::array<DistributedVector, dim> &sums,
                 Lines<dim> &lines)
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  const FiniteElement<dim> &fe = dof_handler.get_fe();
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    cell->get_dof_indices(indices);
    for (unsigned node = 0; node < fe.base_element(0).n_dofs_per_cell(); ++node)
    {
      const auto index = [&](const unsigned c)
      { return indices[fe.component_to_system_index(c, node)]; };
      if (!owned.is_element(index(0)))
        continue;
      Tensor<2, dim> a;
      for (unsigned i = 0; i < dim * dim; ++i)
        a[i / dim][i % dim] = sums[i % dim].begin()[owned.index_within_set(index(i / dim))];
      const std::array<bool, dim> is_pivot = eliminate<dim>(a);
      for (unsigned i = 0; i < dim * dim; ++i)
        if (const unsigned other = i % dim; is_pivot[i / dim])
        {
          const auto position = owned.index_within_set(index(i / dim));
          lines[other][0].begin()[position] = static_cast<double>(index(other)) + 1.;
          lines[other][1].begin()[position] = is_pivot[other] ? 0. : -a[i / dim][other];
        }
    }
  }
}
} // namespace

template <int dim>
void for_each_roller(const Mapping<dim> &mapping, const DoFHandler<dim> &dof_handler,
                     const std::set<types::boundary_id> &ids,
                     const std::function<void(const typename LinearSystem<dim>::Iterator &,
                                              unsigned, const Tensor<1, dim> &)> &visit)
{
  const FE_Nothing<dim> none(dof_handler.get_fe().reference_cell());
  FEFaceValues<dim> values(mapping, none,
                           gauss_rule<dim - 1>(none.reference_cell().is_simplex(), 3),
                           update_normal_vectors);
  const auto work = [&](const typename LinearSystem<dim>::Iterator &cell, const unsigned face)
  {
    values.reinit(typename Triangulation<dim>::cell_iterator(cell), face);
    for (const Tensor<1, dim> &normal : values.get_normal_vectors())
      AssertThrow((normal - values.normal_vector(0)).norm() < 1e-6,
                  InvalidInput("A face of Problem/Roller ids is not flat."));
    visit(cell, face, values.normal_vector(0));
  };
  collectively(hypercircle::internal::communicator_of(dof_handler.get_triangulation()),
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   for (const unsigned face : cell->face_indices())
                     if (cell->is_locally_owned() && cell->at_boundary(face) &&
                         ids.count(cell->face(face)->boundary_id()) > 0)
                       work(cell, face);
               });
}

template <int dim>
void constrain_to_rollers(const Mapping<dim> &mapping, const std::set<types::boundary_id> &ids,
                          LinearSystem<dim> &system)
{
  if (ids.empty())
    return;
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  const FiniteElement<dim> &fe = system.dof_handler.get_fe();
  const DistributedVector zero(owned, system.communicator);

  // The columns of the sum of n n^T at each node.
  std::array<DistributedVector, dim> sums;
  for (DistributedVector &sum : sums)
    sum.reinit(zero);
  const hypercircle::internal::CellKind kind{dim, fe.reference_cell().is_simplex()};
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  for_each_roller<dim>(
      mapping, system.dof_handler, ids,
      [&](const auto &cell, const unsigned face, const Tensor<1, dim> &normal)
      {
        cell->get_dof_indices(indices);
        for (unsigned i = 0; i < indices.size(); ++i)
          if (const unsigned c = fe.system_to_component_index(i).first;
              c < dim && kind.face_holds(
                             face, hypercircle::internal::to_coordinates(fe.unit_support_point(i))))
            for (unsigned j = 0; j < dim; ++j)
              add_to_masters(system.constraints, indices[i], normal[c] * normal[j], sums[j]);
      });
  Lines<dim> lines;
  Lines<dim> all;
  for (unsigned j = 0; j < dim; ++j)
  {
    sums[j].compress(VectorOperation::add);
    lines[j][0].reinit(zero);
    lines[j][1].reinit(zero);
  }
  write_lines<dim>(system.dof_handler, sums, lines);
  for (unsigned i = 0; i < 2 * dim; ++i)
  {
    all[i / 2][i % 2].reinit(owned, system.relevant, system.communicator);
    all[i / 2][i % 2] = lines[i / 2][i % 2];
  }
  for (const auto index : system.relevant)
    if (all[0][0][index] != 0. && !system.constraints.is_constrained(index))
    {
      system.constraints.add_line(index);
      for (const auto &[masters, weights] : all)
        if (std::abs(weights[index]) > 1e-15)
          system.constraints.add_entry(
              index, static_cast<types::global_dof_index>(masters[index] - 1.), weights[index]);
    }
}

template void constrain_to_rollers(const Mapping<2> &, const std::set<types::boundary_id> &,
                                   LinearSystem<2> &);
template void constrain_to_rollers(const Mapping<3> &, const std::set<types::boundary_id> &,
                                   LinearSystem<3> &);
template void for_each_roller(
    const Mapping<2> &, const DoFHandler<2> &, const std::set<types::boundary_id> &,
    const std::function<void(const LinearSystem<2>::Iterator &, unsigned, const Tensor<1, 2> &)> &);
template void for_each_roller(
    const Mapping<3> &, const DoFHandler<3> &, const std::set<types::boundary_id> &,
    const std::function<void(const LinearSystem<3>::Iterator &, unsigned, const Tensor<1, 3> &)> &);
} // namespace hypercircle::models
