#include "adapt/nearest_points.h"

#include <deal.II/numerics/rtree.h>

namespace hypercircle::internal
{
namespace
{
std::vector<unsigned> find_nearest(const std::vector<Coordinates> &points,
                                   const std::vector<Coordinates> &queries, const bool skips_own)
{
  using Point = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
  std::vector<std::pair<Point, unsigned>> leaves;
  leaves.reserve(points.size());
  for (const Coordinates &x : points)
    leaves.emplace_back(Point(x[0], x[1], x[2]), leaves.size());
  const auto tree = dealii::pack_rtree(leaves);
  std::vector<unsigned> result;
  result.reserve(queries.size());
  for (const Coordinates &x : queries)
  {
    leaves.clear();
    tree.query(boost::geometry::index::nearest(Point(x[0], x[1], x[2]), skips_own ? 2 : 1),
               std::back_inserter(leaves));
    result.push_back(leaves.at(skips_own && leaves.at(0).second == result.size() ? 1 : 0).second);
  }
  return result;
}
} // namespace

std::vector<unsigned> nearest_points(const std::vector<Coordinates> &points,
                                     const std::vector<Coordinates> &queries)
{
  return find_nearest(points, queries, false);
}

std::vector<unsigned> nearest_other_points(const std::vector<Coordinates> &points)
{
  return find_nearest(points, points, true);
}
} // namespace hypercircle::internal
