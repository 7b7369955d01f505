#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_NORM_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_NORM_H

#include "equations/elasticity/deformation.h"
#include "reconstruction/flux/row_coupling.h"

namespace hypercircle::internal
{
/// Rows in H(div), as a physical tensor at points.
class StressTable
{
public:
  StressTable(const HdivSpace &space, const Rule &rule) : table(space, rule), modes(space.size()) {}

  /// Writes one row of the tensors.
  void evaluate(const MappedPoints &points, const CellData &rows, std::size_t row,
                LaneVector &tensors);

  /// Stores the integrals of one row of the tensors against the basis. Changes that row.
  void test(const MappedPoints &points, LaneVector &tensors, std::size_t row, CellData &result);

private:
  const HdivTable table;
  LaneVector modes;
};

/// The square that chooses a stress S = -sigma: that of the symmetric part of its distance from the
/// stress of u_h with the weight 1 / C, and that of its skew part with a weight of its own. The
/// members are collective.
class StressNorm : public CoupledSteps
{
public:
  /// It refers to the deformation.
  explicit StressNorm(const Deformation &deformation)
      : deformation(deformation), space(deformation.body->positions().space)
  {
  }

  MakePatchConditions patch_conditions() const override;
  double descend(std::vector<CellData> &rows) const override { return multiply(rows, true, rows); }
  /// The spherical part of the stress of a flow settles slowly, so the first gains mislead.
  unsigned least_steps() const override
  {
    return deformation.body->material.is_incompressible ? 16 : 0;
  }

  void apply(const std::vector<CellData> &directions, std::vector<CellData> &images) const override
  {
    multiply(directions, false, images);
  }

private:
  double multiply(const std::vector<CellData> &rows, bool is_descent,
                  std::vector<CellData> &images) const;

  const Deformation &deformation;
  const HdivSpace &space;
};
} // namespace hypercircle::internal

#endif
