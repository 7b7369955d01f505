#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_SUBDIVISION_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_SUBDIVISION_H

#include "integration/enclosure/local_datum.h"

namespace hypercircle::internal
{
/// How often a cell or a face may be split. The rough ones of all ranks share one budget, so
/// that the time stays proportional to the mesh whatever the data.
class SplitBudget
{
public:
  /// Takes the numbers of rough cells or faces on this rank. Collective.
  SplitBudget(const Mesh &mesh, std::size_t n_bounded, std::size_t n_unbounded,
              unsigned factor = 1);

  unsigned operator()(const bool is_bounded) const { return is_bounded ? bounded : unbounded; }

private:
  unsigned bounded, unbounded;
};

/**
 * Halves the piece of the greatest priority, again and again, until none is above the tolerance or
 * the budget is spent. A split is across the direction that helps, so an interface parallel to a
 * face costs one piece for each binary digit. @p assess sets the last members of a Piece.
 *
 * Samples that found a jump in a piece may miss it in a half. So a half takes its turn with at
 * least the share @p inherited of that piece's priority, however smooth it looks, and so do its own
 * halves.
 */
std::vector<Piece> subdivide(LocalDatum &datum, Piece whole, unsigned n_points, unsigned budget,
                             double tolerance, const std::function<void(Piece &)> &assess,
                             double inherited = 0.);

/**
 * Tells whether an integral over pieces has a bound. Pieces on which the integrand has none are
 * left out if they are as small as the coordinates resolve, and if the last ten halvings added
 * little.
 */
class Convergence
{
public:
  explicit Convergence(const LocalDatum &datum) : datum(datum) {}

  /// Takes a bound on the integral over a piece, which may be infinite.
  void add(const Piece &piece, double integral);

  /// Why there is no bound, or an empty text. The integral is measured against @p scale too.
  std::string failure(const std::string &complaint, double scale = 0.) const;

  /// What is allowed for the pieces that were left out.
  double rest() const { return is_singular ? tail : 0.; }

private:
  const LocalDatum &datum;
  double total = 0.;
  double tail = 0.;
  double densest = -1.;
  double densest_outside = 0.; ///< Of the tail.
  Coordinates place{};
  bool is_singular = false;
  bool is_open = false;
};

/// "the NAME COMPLAINT near (x, y)"
std::string complain(const LocalDatum &datum, const std::string &complaint,
                     const Coordinates &point);

/// Follows the places where a datum may jump down to the digits of the coordinates, and compares
/// its values on both sides there.
struct JumpSearch
{
  /// Takes the pieces of a subdivision, which were enclosed for n points. The boundary of the chart
  /// counts. A jump is measured against
  /// @p size. The search ends after so many halvings.
  JumpSearch(const LocalDatum &inside, std::vector<Piece> pieces, unsigned n, double size,
             unsigned steps);

  std::optional<Coordinates> jump;
  bool is_complete = true; ///< Every such place was followed, as is possible where they are points.
};
} // namespace hypercircle::internal

#endif
