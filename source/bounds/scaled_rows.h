#ifndef HYPERCIRCLE_BOUNDS_SCALED_ROWS_H
#define HYPERCIRCLE_BOUNDS_SCALED_ROWS_H

#include "bounds/bound.h"
#include "extraction/problem/datum_reader.h"

namespace hypercircle::internal
{
/// One scalar equation of a problem, with its unknown.
struct Row
{
  FEField solution;
  Problem problem;
  /// In the first row of an incompressible flow: the modes of the pressure up to one degree more
  /// than the solution, followed by zeros as their errors.
  std::shared_ptr<const FEField> pressure{};
  bool is_dual = false; ///< Whether the loads of a flow are the weights of a quantity.
};

/// The rows of a problem, in units in which their squares fit a double. All members are collective.
class ScaledRows
{
public:
  /// Reads the rows in the given units.
  using Read = std::function<std::vector<Row>(const Scales &)>;

  /// Reads the rows in the user's units, and again in others if the coefficient or the solution is
  /// extreme.
  ScaledRows(const Mesh &mesh, Read reader);

  /// Gives the rows in other units if the squares of a bound that was computed from them have left
  /// the range of a double. The solution alone cannot tell that, since it may have missed the data.
  std::optional<ScaledRows> rescaled_for(const Bound &bound) const;

  /// The unit of a flux or a force.
  double flux_unit() const { return scales.solution * scales.coefficient; }
  /// The unit of an energy norm.
  double unit() const { return scales.solution * std::sqrt(scales.coefficient); }

  Scales scales;
  std::vector<Row> rows;

private:
  ScaledRows(const Scales &units, Read reader)
      : scales(units), rows(reader(units)), read(std::move(reader))
  {
  }

  Read read;
};
} // namespace hypercircle::internal

#endif
