#ifndef HYPERCIRCLE_BOUNDS_TERMS_METRIC_CHANGE_H
#define HYPERCIRCLE_BOUNDS_TERMS_METRIC_CHANGE_H

#include "bounds/bound.h"
#include "integration/rules/column_data.h"

/// @file
/// The energy on the true cells differs from that on the polynomial ones, since gradients and
/// measures do. doc/shape.md derives the bounds. All functions are collective.

namespace hypercircle::internal
{
/// The vectors have an entry for each of ShapeFit::inexact_cells().
struct MetricChange
{
  /// At least the change of the energy product with another function, on the i-th inexact cell.
  double of_product(const MetricChange &other, const std::size_t i) const
  {
    return (norms[i] + changes[i]) * other.changes[i] + changes[i] * other.norms[i];
  }
  /// The same on the whole mesh.
  double of_product(const Mesh &mesh, const MetricChange &other) const;
  /// At least the change of the energy norm on the whole mesh.
  double of_norm(const Mesh &mesh) const;
  /// The greatest of the `shares` on all ranks.
  double greatest_share(const Mesh &mesh) const;

  std::vector<double> norms; ///< At least the energy norm of a function.
  /// At least the norm of the change of its gradient or strain, times the root of the coefficient.
  std::vector<double> changes;
  /// For any function: the change over its norm, or for a displacement over that of its gradient
  /// times the root of the greater modulus.
  std::vector<double> shares;
};

/// MetricChange::shares on a cell, where the eigenvalues of the coefficient have at most this
/// ratio.
double metric_share(unsigned dim, const ShapeRemainder &remainder, double condition);

/// Which terms of the energy a MetricChange of a scalar function covers.
enum class EnergyTerms
{
  all,
  /// For a solution. The rules count its other terms among the loads, and take those on the true
  /// cells.
  of_gradient
};

/// For a scalar function, after the first visit of the rules.
MetricChange metric_change(const ColumnData &data, const FEField &v, EnergyTerms terms);

/// Beyond this change of the norm, an upper bound has no guarantee.
constexpr double greatest_norm_change = 0.7;

/// What the true cells do to an upper bound. The vectors have an entry for each inexact cell.
struct ResidualChange
{
  std::vector<double> loads; ///< The residual gains at most these times |||v||| on the cell.
  /// The share by which the energy norm of v may change.
  std::vector<double> shares;
  bool loads_cover_norm = false; ///< Otherwise the bound grows by that share too.
};

/// For an energy that changes with the gradient alone.
ResidualChange change_of_gradients(const MetricChange &solution);

/// Turns an upper bound on the polynomial cells into one on the true cells, for a solution with
/// this change. It adds the term `geometry`, and its shares to the indicators.
Bound widened_to_shape(const Mesh &mesh, const MetricChange &solution, const ResidualChange &change,
                       Bound bound);

/// Turns a lower bound Res(rho) / |||rho||| into one on the true cells. It has the norm of rho as
/// its size.
Bound lowered_to_shape(const Mesh &mesh, const MetricChange &solution, const MetricChange &rho,
                       Bound bound);
} // namespace hypercircle::internal

#endif
