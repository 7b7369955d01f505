#ifndef HYPERCIRCLE_ALGEBRA_LANE_LIST_H
#define HYPERCIRCLE_ALGEBRA_LANE_LIST_H

#include "algebra/lanes.h"

namespace hypercircle::internal
{
/// Vectors of one size for a list of cells or faces, of which each has a lane in some batch.
struct LaneList
{
  void assign(const std::size_t n_items, const std::size_t vector_size)
  {
    size = vector_size;
    values.assign((n_items + n_lanes - 1) / n_lanes * size, 0.);
  }
  std::size_t n_batches() const { return values.size() / size; }
  Lanes *batch(const std::size_t b) { return &values[b * size]; }
  double &operator()(const unsigned item, const std::size_t i = 0)
  {
    return values[item / n_lanes * size + i][item % n_lanes];
  }

  std::size_t size = 1;
  LaneVector values;
};
} // namespace hypercircle::internal

#endif
