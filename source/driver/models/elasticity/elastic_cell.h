#ifndef HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTIC_CELL_H
#define HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTIC_CELL_H

#include "algebra/matrix.h"
#include "driver/models/elasticity/elastic_law.h"
#include "driver/solvers/newton/law_cell.h"

namespace hypercircle::models
{
/// Assembles linear elasticity for dim copies of one scalar element. The matrix follows from the
/// products of that element's derivatives, which takes a fifth of the time of a LawCell.
template <int dim>
class ElasticCell
{
public:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;

  ElasticCell(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
              const Elasticity<dim> &law, const unsigned n_points)
      : law(law), fe(fe), values(make_cell_values(mapping, fe.base_element(0), n_points)),
        face_values(make_face_values(mapping, fe, n_points)), n(values.dofs_per_cell),
        derivatives(values.n_quadrature_points, dim * n),
        weighted(2 * dim * n, values.n_quadrature_points)
  {
  }

  CellSystem assemble(const Iterator &cell)
  {
    CellSystem system(fe.n_dofs_per_cell());
    cell->get_dof_indices(system.indices);
    values.reinit(typename dealii::Triangulation<dim>::cell_iterator(cell));
    for (const unsigned q : values.quadrature_point_indices())
      add_point(q, system);

    // The rows of the products with lambda come before those with mu.
    const internal::Matrix products = weighted * derivatives;
    for (unsigned i = 0; i < system.indices.size(); ++i)
      for (unsigned j = 0; j <= i; ++j)
      {
        const auto [c, a] = fe.system_to_component_index(i);
        const auto [e, b] = fe.system_to_component_index(j);
        double entry = products(c * n + a, e * n + b) + products((dim + e) * n + a, c * n + b);
        for (unsigned d = 0; d < dim && c == e; ++d)
          entry += products((dim + d) * n + a, d * n + b);
        system.matrix(j, i) = system.matrix(i, j) += entry;
      }
    add_neumann_faces<dim>(law, cell, face_values, system);
    return system;
  }

private:
  void add_point(const unsigned q, CellSystem &system)
  {
    const Location<dim> x = cell_location(values, q);
    const double weight = values.JxW(q);
    const auto [mu, bulk] = law.moduli(x);
    for (std::size_t a = 0; a < n; ++a)
      for (unsigned d = 0; d < dim; ++d)
      {
        const double derivative = derivatives(q, d * n + a) = values.shape_grad(a, q)[d];
        weighted(d * n + a, q) = weight * (bulk - 2. * mu / dim) * derivative;
        weighted((dim + d) * n + a, q) = weight * mu * derivative;
      }

    const double thermal_stress = weight * law.problem.thermal_stress(x);
    for (unsigned i = 0; i < system.load.size() && thermal_stress != 0.; ++i)
    {
      const auto [d, a] = fe.system_to_component_index(i);
      system.load[i] += thermal_stress * values.shape_grad(a, q)[d];
      system.data_size += std::abs(thermal_stress * values.shape_grad(a, q)[d]);
    }

    const double c = weight * law.reaction(x);
    system.reaction += c;
    for (unsigned d = 0; d < dim; ++d)
    {
      const double f = weight * law.source[d](x);
      system.data_size += std::abs(f);
      for (unsigned a = 0; a < n && (f != 0. || c != 0.); ++a)
      {
        const unsigned i = fe.component_to_system_index(d, a);
        system.load[i] += f * values.shape_value(a, q);
        for (unsigned b = 0; b < n && c != 0.; ++b)
          system.matrix(i, fe.component_to_system_index(d, b)) +=
              c * values.shape_value(a, q) * values.shape_value(b, q);
      }
    }
  }

  const Elasticity<dim> &law;
  const dealii::FiniteElement<dim> &fe;
  dealii::FEValues<dim> values;
  dealii::FEFaceValues<dim> face_values;
  const std::size_t n; ///< The number of nodes.
  /// The derivatives of the shape functions by points, and their transposes with the two weights.
  internal::Matrix derivatives, weighted;
};
} // namespace hypercircle::models

#endif
