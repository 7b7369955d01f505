#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_RASTER_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_RASTER_H

#include "algebra/small_matrix.h"
#include "driver/output/plots/svg.h"

#include <limits>

namespace hypercircle::driver
{
using internal::Coordinates;

/// A parallel projection that fits a box into a picture. It stretches the short sides of a thin
/// box.
class View
{
public:
  /// A 2D box is seen from above. A 3D one is seen from the corner of its highest x and z and its
  /// lowest y or, from @p behind, from the opposite corner.
  View(unsigned dim, const Coordinates &low, const Coordinates &high, bool behind);

  /// The column and the row of a point in the picture, and its depth.
  Coordinates operator()(const Coordinates &x) const;

  const unsigned dim;
  const Coordinates low, high;
  Coordinates stretch = {1., 1., 1.}; ///< By which each axis is longer than it should be.
  unsigned width = 0, height = 0;     ///< Of the picture.

private:
  internal::SmallMatrix<double> axes; ///< To the right, down, and away from the eye.
  Coordinates origin{};
};

/// What each pixel of a picture shows of a mesh. Its size does not depend on the number of cells.
class Raster
{
public:
  /// The fields that are interpolated.
  using Values = std::array<float, 2>;

  struct Sample
  {
    bool is_empty() const { return depth == std::numeric_limits<float>::max(); }

    float depth = std::numeric_limits<float>::max();
    Values values{};
    float light = 1.F; ///< The cosine of the angle from which the surface is seen.
    std::uint32_t material = 0;
    std::uint32_t tile = 0; ///< It differs between neighbouring cells or faces.
  };

  explicit Raster(const View &view) : view(view), samples(std::size_t{view.width} * view.height) {}

  /// Draws a triangle where it is nearest to the eye. Its corners are those that the view gives.
  void draw(const std::array<Coordinates, 3> &corners, const std::array<Values, 3> &values,
            std::uint32_t material, std::uint32_t tile);

  /// Gives rank 0 what all ranks have drawn. Collective.
  void gather();

  /// Whether a pixel lies on the outline of the body or of a material, or @p with_tiles of a tile.
  bool is_on_edge(std::size_t pixel, bool with_tiles) const;

  const View view;
  std::vector<Sample> samples; ///< Row by row.

private:
  /// Keeps the nearer sample. Of two as near it keeps the same, whichever comes first.
  void merge(std::size_t pixel, const Sample &sample);
};
} // namespace hypercircle::driver

#endif
