#ifndef HYPERCIRCLE_RECOVERY_FIELDS_HAT_FIELD_H
#define HYPERCIRCLE_RECOVERY_FIELDS_HAT_FIELD_H

#include "recovery/fields/samples.h"

namespace hypercircle::internal
{
/// Compares samples with continuous fields of degree 1. Such a field has a value for each hat of
/// each owned cell, and a functional has the cell's share for each. All members are collective.
class HatFields
{
public:
  explicit HatFields(const Samples &samples);

  /// The squared distance on each owned cell.
  std::vector<double> distances_squared(const CellData &field) const;

  /// The weighted product of each hat with @p own times the samples, minus the field.
  CellData residual(const CellData &field, double own = 1.) const;

  /// The integral of each hat, with the mean eigenvalue of the weight.
  CellData lumped_masses() const;

private:
  void subtract(const CellData &field, const Batch &batch, SampleBatch &local) const;
  /// Takes values at the points to their sums with each hat.
  void test(const Batch &batch, const Lanes *values, CellData &result) const;

  const Samples &samples;
  const Mesh &mesh;
  ByDegree<Matrix> from_corners;
};
} // namespace hypercircle::internal

#endif
