#include "driver/meshes/simplices/nearest_points.h"

#include <Eigen/Core>
#include <nanoflann.hpp>

namespace hypercircle::internal
{
namespace
{
/// For each query the nearest point or, if the queries are the points themselves, the nearest
/// other.
std::vector<unsigned> search(const std::vector<Coordinates> &points,
                             const std::vector<Coordinates> &queries, const bool skips_itself)
{
  using Rows = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>>;
  const Rows rows(points[0].data(), static_cast<Eigen::Index>(points.size()), 3);
  const nanoflann::KDTreeEigenMatrixAdaptor<Rows, 3> tree(3, std::cref(rows));
  std::vector<unsigned> result(queries.size());
  for (std::size_t i = 0; i < result.size(); ++i)
  {
    std::array<Eigen::Index, 2> found{};
    std::array<double, 2> distances{};
    tree.query(queries[i].data(), skips_itself ? 2 : 1, found.data(), distances.data());
    result[i] = found[skips_itself && found[0] == static_cast<Eigen::Index>(i) ? 1 : 0];
  }
  return result;
}
} // namespace

std::vector<unsigned> nearest_points(const std::vector<Coordinates> &points,
                                     const std::vector<Coordinates> &queries)
{
  return search(points, queries, false);
}

std::vector<unsigned> nearest_other_points(const std::vector<Coordinates> &points)
{
  return search(points, points, true);
}
} // namespace hypercircle::internal
