#ifndef HYPERCIRCLE_GOAL_CORRECTION_SPAN_H
#define HYPERCIRCLE_GOAL_CORRECTION_SPAN_H

#include "integration/shape/metric_change.h"
#include "patch/patches.h"
#include "reconstruction/conforming/elastic_residuals.h"

namespace hypercircle::internal
{
/// The conforming corrections of two columns, as test functions for combinations of their
/// residuals.
class CorrectionSpan
{
public:
  /// Takes the steps of the lower bound. Collective.
  CorrectionSpan(const Patches &patches, const std::array<NodalResiduals, 2> &columns,
                 unsigned steps);
  CorrectionSpan(const Patches &patches, const std::array<ElasticResiduals, 2> &columns,
                 unsigned steps);

  /// At most the dual norm of the sum of the residuals times these weights.
  double bound_from_below(const std::array<double, 2> &weights) const;

private:
  using Pair = std::array<double, 2>;

  /// Takes the residuals of the j-th correction. Returns the factor that gives it an energy near 1,
  /// so that the energy of the sum of the two tells their product.
  double set_works(unsigned j, const Pair &unscaled);

  /// Adds what the true cells change, for the two solutions and the two corrections.
  void add_shape(const Mesh &mesh, const std::array<MetricChange, 2> &solutions,
                 const std::array<MetricChange, 2> &corrections);

  /// For each column: its residual of each correction, and the most by which the rules overstate
  /// that.
  std::array<Pair, 2> works{}, errors{};
  /// A quadratic form that is at least the energy: its diagonal, and the other entry.
  Pair energies{};
  double product = 0.;
  Pair
      norm_changes{}; ///< By how much the norm of each correction can be greater on the true cells.
};
} // namespace hypercircle::internal

#endif
