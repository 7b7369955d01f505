#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_QUADRATIC_CELL_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_QUADRATIC_CELL_H

#include "reference/cell_kind.h"

#include <deal.II/grid/manifold.h>

#include <optional>

namespace hypercircle::driver
{
/// The shape of one second-order cell, which its descendants keep. That of a simplex is continued
/// to the unit cube.
template <int dim>
class QuadraticCell : public dealii::ChartManifold<dim, dim, dim>
{
public:
  static constexpr unsigned n_nodes = internal::power(3, dim);
  using Nodes = std::array<std::optional<dealii::Point<dim>>, n_nodes>;

  /// Takes the nodes row by row. Those missing inside faces and the cell are interpolated.
  QuadraticCell(const Nodes &given, const bool is_simplex)
      : kind{dim, is_simplex}, origin(*given[0])
  {
    for (unsigned n_middles = 0; n_middles <= dim; ++n_middles)
      for (unsigned i = 0; i < n_nodes; ++i)
        if (count_middles(i) == n_middles)
          offsets[i] = given[i] ? *given[i] - origin : interpolate(i);
  }

  std::unique_ptr<dealii::Manifold<dim>> clone() const override
  {
    Nodes nodes;
    for (unsigned i = 0; i < n_nodes; ++i)
      nodes[i] = origin + offsets[i];
    return std::make_unique<QuadraticCell>(nodes, kind.is_simplex);
  }

  dealii::Point<dim> push_forward(const dealii::Point<dim> &unit) const override
  {
    return origin + evaluate(unit, dim);
  }

  dealii::DerivativeForm<1, dim, dim>
  push_forward_gradient(const dealii::Point<dim> &unit) const override
  {
    return jacobian(unit);
  }

  dealii::Point<dim> pull_back(const dealii::Point<dim> &x) const override
  {
    dealii::Point<dim> unit;
    for (unsigned d = 0; d < dim; ++d)
      unit[d] = kind.centre()[d];
    for (unsigned step = 0; step < 100; ++step)
    {
      const dealii::Tensor<1, dim> change =
          invert(jacobian(unit)) * (x - origin - evaluate(unit, dim));
      unit += change / std::max(1., 4. * change.norm());
      if (change.norm() < 1e-9) // Newton's method has just squared this error.
        break;
    }
    return unit;
  }

  /// Whether the Jacobian has this sign at the nodes and half-way between them.
  bool is_regular(const double sign) const
  {
    for (unsigned i = 0; i < internal::power(5, dim); ++i)
    {
      dealii::Point<dim> unit;
      for (unsigned d = 0; d < dim; ++d)
        unit[d] = internal::split_index(i, 5)[d] / 4.;
      const internal::MultiIndex index = internal::split_index(i, 5);
      if ((!kind.is_simplex || index[0] + index[1] + index[2] <= 4) &&
          !(sign * determinant(jacobian(unit)) > 0.))
        return false;
    }
    return true;
  }

private:
  static unsigned count_middles(const unsigned i)
  {
    const internal::MultiIndex index = internal::split_index(i, 3);
    return std::count(index.begin(), index.end(), 1U);
  }

  /// Transfinite interpolation from the nodes round node i.
  dealii::Tensor<1, dim> interpolate(const unsigned i) const
  {
    dealii::Tensor<1, dim> sum;
    for (unsigned j = 0; j < n_nodes; ++j)
    {
      double weight = j == i ? 0. : -1.;
      for (unsigned d = 0; d < dim; ++d)
        if (const unsigned own = internal::split_index(i, 3)[d];
            own != internal::split_index(j, 3)[d])
          weight *= own == 1 ? -0.5 : 0.;
      sum += weight * offsets[j];
    }
    return sum;
  }

  /// The offset from the origin or, if @p derivative is below dim, that derivative.
  dealii::Tensor<1, dim> evaluate(const dealii::Point<dim> &unit, const unsigned derivative) const
  {
    std::array<std::array<double, 3>, dim> basis{};
    for (unsigned d = 0; d < dim; ++d)
      if (const double t = unit[d]; d == derivative)
        basis[d] = {4. * t - 3., 4. - 8. * t, 4. * t - 1.};
      else
        basis[d] = {(1. - t) * (1. - 2. * t), 4. * t * (1. - t), t * (2. * t - 1.)};
    // Each pass sums over the nodes along one direction.
    std::array<dealii::Tensor<1, dim>, n_nodes / 3> sums;
    const dealii::Tensor<1, dim> *terms = offsets.data();
    for (std::size_t d = 0, n = sums.size(); d < dim; ++d, n /= 3, terms = sums.data())
      for (std::size_t i = 0; i < n; ++i)
        sums[i] = basis[d][0] * terms[3 * i] + basis[d][1] * terms[3 * i + 1] +
                  basis[d][2] * terms[3 * i + 2];
    return sums[0];
  }

  dealii::Tensor<2, dim> jacobian(const dealii::Point<dim> &unit) const
  {
    dealii::Tensor<2, dim> columns;
    for (unsigned d = 0; d < dim; ++d)
      columns[d] = evaluate(unit, d);
    return transpose(columns);
  }

  internal::CellKind kind;
  dealii::Point<dim> origin;
  std::array<dealii::Tensor<1, dim>, n_nodes> offsets;
};
} // namespace hypercircle::driver

#endif
