#ifndef HYPERCIRCLE_PATCH_STEPS_H
#define HYPERCIRCLE_PATCH_STEPS_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// The most steps that a user may ask for.
constexpr unsigned max_steps = 1000;

/// A linear system for each column. Its vectors have a row for each cell, of which the owned ones
/// count. Both functions are collective.
struct ColumnSystems
{
  /// Takes the residuals of all columns to the sums of their patch solutions.
  std::function<std::vector<CellData>(std::vector<CellData> &)> precondition;
  /// Overwrites the second vector with the image of the first.
  std::function<void(std::size_t column, const CellData &, CellData &)> apply;
};

/// So many steps of conjugate gradients from zero. A column stops early once a step has next to
/// nothing to gain, or less than it has in @p enough. Collective.
std::vector<CellData> take_steps(const Mesh &mesh, const ColumnSystems &systems,
                                 std::vector<CellData> residuals, unsigned steps,
                                 Lanes enough = 0.);
} // namespace hypercircle::internal

#endif
