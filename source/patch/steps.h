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
  /// Overwrites the second vectors with the images of the first.
  std::function<void(const std::vector<CellData> &, std::vector<CellData> &)> apply;
  bool is_coupled = false; ///< The columns are the rows of one system.
};

/// When conjugate gradients end. A column stops before if a step has next to nothing to gain.
struct Stopping
{
  unsigned steps = 0;
  /// For a coupled system, they go on until what is left to gain seems to be less than this share
  /// of the square that they improve. That is about the last gain times the number of steps.
  std::optional<double> share{};
  Lanes square =
      0.; ///< That which they lower, for each column. Without it they raise one from zero.
};

/// Conjugate gradients from zero. Collective.
std::vector<CellData> take_steps(const Mesh &mesh, const ColumnSystems &systems,
                                 std::vector<CellData> residuals, const Stopping &stopping);
} // namespace hypercircle::internal

#endif
