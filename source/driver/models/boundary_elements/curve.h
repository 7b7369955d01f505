#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_CURVE_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_CURVE_H

#include "driver/models/boundary_elements/segment.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::bem
{
/// The matrices are dense. With this many elements, the largest takes half a gigabyte.
constexpr unsigned max_elements = 4096;

/// A polygon or an open arc, with its mesh. Every rank holds all of it.
class Curve
{
public:
  using Iterator = dealii::Triangulation<1, 2>::cell_iterator;

  /// Refuses edges that have no length or that meet, and a closed curve that runs clockwise.
  Curve(const std::vector<Complex> &vertices, bool is_closed);

  /// The active cells in their order along the curve, and their segments.
  std::vector<Iterator> cells() const;
  /// With @p levels_up, the segments of their ancestors.
  Segments segments(unsigned levels_up = 0) const;

  /// A character for each cell of each level, which says whether it is split.
  std::string encode() const;
  /// Undoes that on the unrefined curve. Returns whether the text fits.
  bool decode(const std::string &text);

  const bool is_closed;
  Segments edges;
  double diameter = 0.;
  dealii::Triangulation<1, 2> triangulation;

private:
  /// Depth first. The callback says whether to go on to the children.
  void traverse(const std::function<bool(const Iterator &, const Segment &)> &visit) const;
};
} // namespace hypercircle::bem

#endif
