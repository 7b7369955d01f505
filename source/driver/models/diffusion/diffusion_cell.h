#ifndef HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_DIFFUSION_CELL_H
#define HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_DIFFUSION_CELL_H

#include "driver/models/diffusion/streamline_diffusion.h"
#include "driver/solvers/discretization/assemblers.h"
#include "driver/solvers/discretization/linear_system.h"

#include <hypercircle/core/diffusion.h>

#include <deal.II/fe/fe_values.h>

#include <numeric>

namespace hypercircle::models
{
/// Assembles with a scalar element, conforming or not.
template <int dim>
class DiffusionCell
{
public:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;

  DiffusionCell(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
                const Diffusion<dim> &problem, const unsigned n_points)
      : problem(problem), values(make_cell_values(mapping, fe, n_points)),
        face_values(make_face_values(mapping, fe, n_points)),
        n_terms(problem.reaction.constant() == 0. ? dim : dim + 1),
        trial(fe.n_dofs_per_cell(), n_terms * values.n_quadrature_points), test(trial)
  {
  }

  virtual ~DiffusionCell() = default;

  CellSystem assemble(const Iterator &cell)
  {
    CellSystem system(values.dofs_per_cell);
    cell->get_dof_indices(system.indices);
    values.reinit(cell);
    add_volume(system);
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face) && problem.neumann_ids.count(cell->face(face)->boundary_id()) > 0)
        add_neumann_face(cell, face, system);
    return system;
  }

protected:
  Location<dim> location(const unsigned q) const { return cell_location(values, q); }

  virtual void add_volume(CellSystem &system)
  {
    system.row_sums.reinit(values.dofs_per_cell);
    for (const unsigned q : values.quadrature_point_indices())
      add_point(q, location(q), system);
    for (const unsigned i : values.dof_indices())
      for (unsigned j = 0; j <= i; ++j)
        system.matrix(i, j) = system.matrix(j, i) =
            std::transform_reduce(&test(i, 0), &test(i, 0) + test.n(), &trial(j, 0), 0.);
    if (!problem.convection.is_zero())
      add_convection(system);
  }

  /// What multiplies the Neumann value in the load.
  virtual double face_shape(unsigned /*face*/, const unsigned i, const unsigned q) const
  {
    return face_values.shape_value(i, q);
  }

  const Diffusion<dim> &problem;
  dealii::FEValues<dim> values;

private:
  void add_point(const unsigned q, const Location<dim> &x, CellSystem &system)
  {
    const double weight = values.JxW(q);

    const dealii::Tensor<2, dim> a = problem.coefficient(x) * weight;
    const double c = problem.reaction(x) * weight;
    const double f = problem.source(x) * weight;
    system.reaction += c;
    system.data_size += std::abs(f);
    for (const unsigned i : values.dof_indices())
    {
      const double value = values.shape_value(i, q);
      const dealii::Tensor<1, dim> flux = a * values.shape_grad(i, q);
      for (unsigned d = 0; d < n_terms; ++d)
      {
        trial(i, q * n_terms + d) = d < dim ? flux[d] : c * value;
        test(i, q * n_terms + d) = d < dim ? values.shape_grad(i, q)[d] : value;
      }
      system.load(i) += f * value;
      system.row_sums(i) += c * value;
      system.volumes(i) += weight * value;
    }
  }

  void add_convection(CellSystem &system) const
  {
    std::vector<Location<dim>> points;
    points.reserve(values.n_quadrature_points);
    for (const unsigned q : values.quadrature_point_indices())
    {
      const dealii::Tensor<1, dim> b =
          problem.convection(points.emplace_back(location(q))) * values.JxW(q);
      for (const unsigned j : values.dof_indices())
      {
        const double derivative = b * values.shape_grad(j, q);
        for (const unsigned i : values.dof_indices())
          system.matrix(i, j) += values.shape_value(i, q) * derivative;
      }
    }
    // A discontinuous element has its upwind flux.
    if (values.get_fe().n_dofs_per_face() > 0)
      add_streamline_diffusion(problem, values, points, system);
  }

  void add_neumann_face(const Iterator &cell, const unsigned face, CellSystem &system)
  {
    face_values.reinit(cell, face);
    for (const unsigned q : face_values.quadrature_point_indices())
    {
      const double g = face_values.JxW(q) * neumann_value(problem.neumann_value, face_values, q);
      system.data_size += std::abs(g);
      for (const unsigned i : face_values.dof_indices())
        system.load(i) += g * face_shape(face, i, q);
      if (problem.robin_coefficient.constant() == 0.)
        continue;
      const double alpha =
          face_values.JxW(q) * problem.robin_coefficient(face_location(face_values, q));
      system.reaction += alpha;
      for (const unsigned i : face_values.dof_indices())
      {
        system.row_sums(i) += alpha * face_values.shape_value(i, q);
        for (const unsigned j : face_values.dof_indices())
          system.matrix(i, j) +=
              alpha * face_values.shape_value(i, q) * face_values.shape_value(j, q);
      }
    }
  }

  dealii::FEFaceValues<dim> face_values;
  unsigned n_terms;
  dealii::FullMatrix<double> trial, test; ///< The matrix is test trial^T.
};
} // namespace hypercircle::models

#endif
