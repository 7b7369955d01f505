#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_METRIC_CHANGE_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_METRIC_CHANGE_H

#include "integration/guarantee/bound.h"
#include "integration/rules/column_data.h"
#include "integration/solid/deformation.h"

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

  std::vector<double> norms; ///< At least the energy norm of a function.
  /// At least the norm of the change of its gradient or strain, times the root of the coefficient.
  std::vector<double> changes;
  /// For any function: the change over its norm, or for a displacement over that of its gradient
  /// times the root of the greater modulus.
  std::vector<double> shares;
};

/// Which terms of the energy a MetricChange of a scalar function covers.
enum class EnergyTerms
{
  all,
  /// For a solution. The rules count its other terms among the loads, and take those on the true
  /// cells.
  of_gradient
};

/// For a scalar function, after the first visit of the rules.
MetricChange metric_change(ColumnData &data, const FEField &v, EnergyTerms terms);

/// For the rows of a displacement of at most one degree more than that of a deformation, after the
/// first visit of its rules.
MetricChange metric_change(const Deformation &deformation, const std::vector<const FEField *> &v);

/// For the displacement of the deformation itself.
inline MetricChange metric_change(const Deformation &deformation)
{
  return metric_change(deformation, deformation.fields);
}

/// What bounds MetricChange::changes for the test functions v of an upper bound.
struct TestChange
{
  std::vector<double> factors; ///< Of |||v||| on each inexact cell.
  /// Beyond that, the changes sum to at most this times |||v|||. Only rotations need it.
  double of_rotations = 0.;
};

/// Turns an upper bound on the polynomial cells into one on the true cells, for a solution with
/// this change. It adds the term `geometry`, and its shares to the indicators.
void widen_to_shape(const Mesh &mesh, const MetricChange &solution, const TestChange &test,
                    Bound &bound);

/// Turns a lower bound Res(rho) / |||rho||| into one on the true cells. It has the norm of rho as
/// its size.
void lower_to_shape(const Mesh &mesh, const MetricChange &solution, const MetricChange &rho,
                    Bound &bound);
} // namespace hypercircle::internal

#endif
