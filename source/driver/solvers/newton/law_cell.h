#ifndef HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_LAW_CELL_H
#define HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_LAW_CELL_H

#include "driver/solvers/discretization/assemblers.h"
#include "driver/solvers/discretization/linear_system.h"
#include "driver/solvers/newton/law.h"

#include <deal.II/fe/fe_values.h>

namespace hypercircle::models
{
/// What is assembled of a Law at a solution.
struct Linearization
{
  const DistributedVector &solution; ///< With ghost entries.
  bool is_linear;                    ///< Takes Law::linear_flux().
  bool with_matrix;
  double small_gradient = 0.;
};

/// Adds the loads on the Neumann faces of a cell.
template <int dim>
void add_neumann_faces(const Law<dim> &law,
                       const typename dealii::DoFHandler<dim>::active_cell_iterator &cell,
                       dealii::FEFaceValues<dim> &values, CellSystem &system)
{
  for (const unsigned face : cell->face_indices())
  {
    if (!cell->at_boundary(face) || law.neumann_ids.count(cell->face(face)->boundary_id()) == 0)
      continue;
    values.reinit(cell, face);
    for (const unsigned q : values.quadrature_point_indices())
    {
      std::array<double, dim + 1> g{};
      const double pressure = law.pressure(face_location(values, q));
      for (unsigned i = 0; i < law.n_rows(); ++i)
      {
        g[i] = values.JxW(q) * (neumann_value(law.neumann_value[i], values, q) -
                                pressure * values.normal_vector(q)[i]);
        system.data_size += std::abs(g[i]);
      }
      for (const unsigned i : values.dof_indices())
        system.load[i] +=
            g[values.get_fe().system_to_component_index(i).first] * values.shape_value(i, q);
    }
  }
}

/// One cell's share of Newton's system. The load is the residual, and `data_size` the sum of the
/// sizes of its terms.
template <int dim>
class LawCell
{
public:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;
  using Matrix = dealii::Tensor<2, dim>;

  LawCell(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
          const Law<dim> &law, const unsigned n_points)
      : law(law), values(make_cell_values(mapping, fe, n_points)),
        face_values(make_face_values(mapping, fe, n_points)), dofs(fe.n_dofs_per_cell()),
        shapes(dofs.size())
  {
    for (unsigned i = 0; i < shapes.size(); ++i)
      shapes[i].component = fe.system_to_component_index(i).first;
  }

  CellSystem assemble(const Iterator &cell, const Linearization &at)
  {
    CellSystem system(dofs.size(), at.with_matrix);
    cell->get_dof_indices(system.indices);
    cell->get_dof_values(at.solution, dofs);
    values.reinit(cell);
    for (const unsigned q : values.quadrature_point_indices())
      add_point(q, at, system);
    add_neumann_faces(law, cell, face_values, system);
    return system;
  }

private:
  struct Shape
  {
    unsigned component = 0;
    double value = 0.;
    dealii::Tensor<1, dim> gradient;
  };

  /// What multiplies the value and the gradient of each component of a test function.
  struct Terms
  {
    double operator()(const Shape &test) const
    {
      return scalars[test.component] * test.value +
             (test.component < dim ? flux[test.component] * test.gradient : 0.);
    }

    Matrix flux;
    std::array<double, dim + 1> scalars{};
  };

  /// Adds the reaction, the pressure and the divergence to a flux.
  Terms terms(const Matrix &flux, const double c, const std::array<double, dim + 1> &u,
              const double divergence) const
  {
    Terms result{flux};
    for (unsigned i = 0; i < dim; ++i)
    {
      result.scalars[i] = c * u[i];
      result.flux[i][i] -= u[dim];
    }
    result.scalars[dim] = -divergence;
    return result;
  }

  void add_point(const unsigned q, const Linearization &at, CellSystem &system)
  {
    const double weight = values.JxW(q);
    const Location<dim> x = cell_location(values, q);
    std::array<double, dim + 1> u{};
    Matrix g;
    for (unsigned i = 0; i < shapes.size(); ++i)
    {
      Shape &shape = shapes[i];
      u[shape.component] += dofs[i] * (shape.value = values.shape_value(i, q));
      shape.gradient = values.shape_grad(i, q);
      if (shape.component < dim)
        g[shape.component] += dofs[i] * shape.gradient;
    }

    const double c = law.reaction(x);
    const Terms own = terms(at.is_linear ? law.linear_flux(x, g) : law.flux(x, g), c, u, trace(g));
    Terms data;
    for (unsigned i = 0; i < law.n_rows(); ++i)
      data.scalars[i] = law.source[i](x);
    system.gradient_size += weight * g.norm();
    for (unsigned i = 0; i < shapes.size(); ++i)
    {
      system.load[i] += weight * (data(shapes[i]) - own(shapes[i]));
      system.data_size += weight * (std::abs(data(shapes[i])) + std::abs(own(shapes[i])));
      system.volumes[i] +=
          shapes[i].component + 1 == values.get_fe().n_components() ? weight * shapes[i].value : 0.;
    }
    system.reaction += weight * c;
    if (at.with_matrix)
      add_derivative(x, g, c, weight, at, system.matrix);
  }

  void add_derivative(const Location<dim> &x, const Matrix &g, const double c, const double weight,
                      const Linearization &at, dealii::FullMatrix<double> &matrix) const
  {
    std::array<Matrix, dim * dim> changes;
    for (unsigned k = 0; k < law.n_rows() * dim; ++k)
    {
      Matrix direction;
      direction[k / dim][k % dim] = 1.;
      changes[k] = at.is_linear ? law.linear_flux(x, direction)
                                : law.flux_change(x, g, direction, at.small_gradient);
    }
    // The matrix is symmetric, so it is filled by rows.
    for (unsigned j = 0; j < shapes.size(); ++j)
    {
      const Shape &trial = shapes[j];
      std::array<double, dim + 1> u{};
      u[trial.component] = trial.value;
      Matrix flux;
      for (unsigned d = 0; d < dim && trial.component < dim; ++d)
        flux += trial.gradient[d] * changes[trial.component * dim + d];
      const Terms change =
          terms(flux, c, u, trial.component < dim ? trial.gradient[trial.component] : 0.);
      for (unsigned i = 0; i < shapes.size(); ++i)
        matrix(j, i) += weight * change(shapes[i]);
    }
  }

  const Law<dim> &law;
  dealii::FEValues<dim> values;
  dealii::FEFaceValues<dim> face_values;
  dealii::Vector<double> dofs;
  std::vector<Shape> shapes;
};
} // namespace hypercircle::models

#endif
