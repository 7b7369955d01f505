#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_STRESS_NORM_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_STRESS_NORM_H

#include "integration/solid/deformation.h"
#include "reference/hdiv_space.h"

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
class StressNorm
{
public:
  /// It refers to its arguments, of which the last are Korn's constants.
  StressNorm(const Deformation &deformation, const HdivSpace &space,
             const std::vector<double> &korn)
      : deformation(deformation), space(space), korn(korn)
  {
  }

  /// Takes the rows of sigma to minus half the derivative there, and returns the square.
  double descend(std::vector<CellData> &rows) const { return multiply(rows, true, rows); }

  /// Half the second derivative.
  void apply(const std::vector<CellData> &directions, std::vector<CellData> &images) const
  {
    multiply(directions, false, images);
  }

private:
  double multiply(const std::vector<CellData> &rows, bool is_descent,
                  std::vector<CellData> &images) const;

  const Deformation &deformation;
  const HdivSpace &space;
  const std::vector<double> &korn;
};
} // namespace hypercircle::internal

#endif
