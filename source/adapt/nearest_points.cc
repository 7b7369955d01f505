#include "adapt/nearest_points.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <tuple>

namespace hypercircle::internal
{
namespace
{
/// Each range of the list has its root in the middle. Boost's R-tree cannot serve, since recent
/// versions of Clang reject its queries in Debian 12's Boost.
class KdTree
{
public:
  explicit KdTree(const std::vector<Coordinates> &points)
      : points(points), list(points.size()), axes(points.size())
  {
    std::iota(list.begin(), list.end(), 0);
    build(0, list.size());
  }

  unsigned nearest(const Coordinates &x, const std::size_t left_out) const
  {
    std::pair<double, unsigned> best = {std::numeric_limits<double>::infinity(), 0};
    search(0, list.size(), x, left_out, best);
    return best.second;
  }

private:
  void build(const std::size_t begin, const std::size_t end)
  {
    if (end - begin < 2)
      return;
    const auto along = [&](const unsigned d) {
      return [this, d](const unsigned a, const unsigned b) { return points[a][d] < points[b][d]; };
    };
    const std::size_t middle = (begin + end) / 2;
    double widest = 0.;
    for (unsigned d = 0; d < 3; ++d)
      if (const auto [low, high] =
              std::minmax_element(list.begin() + begin, list.begin() + end, along(d));
          points[*high][d] - points[*low][d] > widest)
        std::tie(widest, axes[middle]) = std::pair(points[*high][d] - points[*low][d], d);
    std::nth_element(list.begin() + begin, list.begin() + middle, list.begin() + end,
                     along(axes[middle]));
    build(begin, middle);
    build(middle + 1, end);
  }

  void search(const std::size_t begin, const std::size_t end, const Coordinates &x,
              const std::size_t left_out, std::pair<double, unsigned> &best) const
  {
    if (begin == end)
      return;
    const std::size_t middle = (begin + end) / 2;
    const Coordinates step = x - points[list[middle]];
    if (list[middle] != left_out)
      best = std::min(best, {dot(step, step), list[middle]});
    const double across = step[axes[middle]];
    for (const bool is_near : {true, false})
      if (is_near || across * across < best.first)
        is_near == (across < 0.) ? search(begin, middle, x, left_out, best)
                                 : search(middle + 1, end, x, left_out, best);
  }

  const std::vector<Coordinates> &points;
  std::vector<unsigned> list, axes;
};
} // namespace

std::vector<unsigned> nearest_points(const std::vector<Coordinates> &points,
                                     const std::vector<Coordinates> &queries)
{
  const KdTree tree(points);
  std::vector<unsigned> result(queries.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = tree.nearest(queries[i], points.size());
  return result;
}

std::vector<unsigned> nearest_other_points(const std::vector<Coordinates> &points)
{
  const KdTree tree(points);
  std::vector<unsigned> result(points.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = tree.nearest(points[i], i);
  return result;
}
} // namespace hypercircle::internal
