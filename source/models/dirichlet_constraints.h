#ifndef HYPERCIRCLE_MODELS_DIRICHLET_CONSTRAINTS_H
#define HYPERCIRCLE_MODELS_DIRICHLET_CONSTRAINTS_H

#include "core/compatibility.h"
#include "reference/cell_kind.h"

#include <hypercircle/core/collective.h>
#include <hypercircle/core/diffusion.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_vector.h>

namespace hypercircle::models
{
template <int dim, typename Iterator>
bool is_dirichlet(const Diffusion<dim> &problem, const Iterator &cell, const unsigned face)
{
  return cell->at_boundary(face) && !cell->has_periodic_neighbor(face) &&
         problem.neumann_ids.count(cell->face(face)->boundary_id()) == 0;
}

/**
 * Adds the interpolated Dirichlet value to hanging-node and periodic constraints. Collective.
 *
 * VectorTools::interpolate_boundary_values() cannot serve. It passes on neither the normal nor the
 * material, and it misses the DoFs of a coarse cell that touches the boundary only along a
 * re-entrant edge between finer cells.
 */
template <int dim>
class DirichletConstraints
{
public:
  DirichletConstraints(const dealii::Mapping<dim> &mapping,
                       const dealii::DoFHandler<dim> &dof_handler, const Diffusion<dim> &problem,
                       dealii::AffineConstraints<double> &constraints)
      : dof_handler(dof_handler), problem(problem), constraints(constraints),
        nodes(mapping, dof_handler.get_fe(),
              dealii::Quadrature<dim>(dof_handler.get_fe().get_unit_support_points()),
              dealii::update_quadrature_points | dealii::update_jacobians),
        indices(nodes.dofs_per_cell)
  {
  }

  void add(const dealii::IndexSet &relevant)
  {
    // Only the owner of a DoF is sure to see all faces round it.
    MPI_Comm communicator = internal::communicator_of(dof_handler.get_triangulation());
    Vector flags(dof_handler.locally_owned_dofs(), communicator);
    Vector values(flags);
    collectively(communicator,
                 [&]
                 {
                   for (const auto &cell : dof_handler.active_cell_iterators())
                     for (const unsigned face : cell->face_indices())
                       if (!cell->is_artificial() && is_dirichlet(problem, cell, face))
                         find_on_face(cell, face);
                   interpolate(flags, values);
                 });
    Vector all_flags(dof_handler.locally_owned_dofs(), relevant, communicator);
    Vector all_values(all_flags);
    all_flags = flags;
    all_values = values;
    for (const Index index : relevant)
      if (all_flags[index] != 0. && !constraints.is_constrained(index))
      {
        constraints.add_line(index);
        constraints.set_inhomogeneity(index, all_values[index]);
      }
  }

private:
  using Index = dealii::types::global_dof_index;
  using Vector = dealii::TrilinosWrappers::MPI::Vector;

  void find_on_face(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
                    const unsigned face)
  {
    nodes.reinit(cell);
    cell->get_dof_indices(indices);
    const internal::CellKind kind{dim, cell->reference_cell().is_simplex()};
    for (const unsigned i : nodes.dof_indices())
      if (const dealii::Point<dim> &x = dof_handler.get_fe().unit_support_point(i);
          kind.face_holds(face, {x[0], x[1], dim == 3 ? x[dim - 1] : 0.}))
      {
        dealii::Tensor<1, dim> normal;
        for (unsigned d = 0; d < dim; ++d)
          normal += kind.normal(face)[d] * adjugate(dealii::Tensor<2, dim>(nodes.jacobian(i)))[d];
        std::vector<Index> pending = {indices[i]};
        while (!pending.empty())
        {
          const Index index = pending.back();
          pending.pop_back();
          if (const auto *masters = constraints.get_constraint_entries(index))
            for (const auto &master : *masters)
              pending.push_back(master.first);
          else if (dof_handler.locally_owned_dofs().is_element(index))
            found.try_emplace(index, Location<dim>{{},
                                                   cell->material_id(),
                                                   cell->face(face)->boundary_id(),
                                                   normal / normal.norm()});
        }
      }
  }

  void interpolate(Vector &flags, Vector &values)
  {
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      if (!cell->is_locally_owned())
        continue;
      cell->get_dof_indices(indices);
      if (std::none_of(indices.begin(), indices.end(),
                       [&](const Index index) { return found.count(index) > 0; }))
        continue;
      nodes.reinit(cell);
      for (const unsigned i : nodes.dof_indices())
        if (const auto entry = found.extract(indices[i]))
        {
          static_cast<dealii::Point<dim> &>(entry.mapped()) = nodes.quadrature_point(i);
          const Index position = dof_handler.locally_owned_dofs().index_within_set(indices[i]);
          flags.begin()[position] = 1.;
          values.begin()[position] = problem.dirichlet_value(entry.mapped());
        }
    }
  }

  const dealii::DoFHandler<dim> &dof_handler;
  const Diffusion<dim> &problem;
  dealii::AffineConstraints<double> &constraints;
  dealii::FEValues<dim> nodes;
  std::vector<Index> indices;
  std::map<Index, Location<dim>> found;
};
} // namespace hypercircle::models

#endif
