#include "driver/meshes/input/node_positions.h"

#include "driver/text.h"

namespace hypercircle::driver
{
Rounding::Rounding(const RawMesh &mesh)
{
  // Fewer digits than these are those of numbers written by hand, which are exact.
  int n_digits = 5;
  int n_decimals = 4;
  bool has_floats = true;
  for (auto node = mesh.nodes.begin(); node != mesh.nodes.end() && (has_floats || n_digits < 15);
       ++node)
    for (unsigned d = 0; d < 3; ++d)
    {
      const double x = std::abs(node->second[d]);
      const auto survives = [&](const char *pattern, const int precision)
      {
        std::array<char, 160> text{};
        std::snprintf(text.data(), text.size(), pattern, precision, x);
        return std::strtod(text.data(), nullptr) == x;
      };
      while (n_digits < 15 && !survives("%.*g", n_digits))
        ++n_digits;
      while (n_digits < 15 && n_decimals < 40 && !survives("%.*f", n_decimals))
        ++n_decimals;
      has_floats = has_floats && x < 1e38 && x == static_cast<float>(x);
    }
  // Half a unit of the last place, in each of three coordinates.
  relative = std::max(std::pow(10., 1 - n_digits), has_floats ? 1e-7 : 0.);
  absolute = n_digits >= 15 ? 0. : std::pow(10., -n_decimals);
}

void lay_flat(RawMesh &mesh, const Rounding &rounding)
{
  using dealii::Tensor;
  const auto for_nodes = [&](const auto &visit)
  {
    for (const RawMesh::Element &element : mesh.elements)
      for (unsigned i = 0; element.dimension() == 2 && i < element.nodes.size(); ++i)
        visit(element, mesh.position(element, i));
  };
  // The plane through three nodes that lie far apart.
  std::optional<dealii::Point<3>> origin;
  Tensor<1, 3> longest, normal, extent;
  for_nodes(
      [&](const auto &, const dealii::Point<3> &x)
      {
        origin = origin.value_or(x);
        longest = (x - *origin).norm_square() > longest.norm_square() ? x - *origin : longest;
        for (unsigned d = 0; d < 3; ++d)
          extent[d] = std::max(extent[d], std::abs(x[d] - (*origin)[d]));
      });
  const double size = longest.norm();
  const double tolerance =
      std::min(4. * rounding(origin->norm() + size), 1e-3 * size) + 1e-9 * (origin->norm() + size);
  if (extent[2] <= tolerance && extent[2] <= std::min(extent[0], extent[1]))
  {
    if (std::abs((*origin)[2]) > tolerance)
      mesh.notes.push_back("The mesh lies at z = " + format("%g", (*origin)[2]) +
                           ". In formulas, z is 0.");
    return;
  }
  for_nodes(
      [&](const auto &, const dealii::Point<3> &x)
      {
        const Tensor<1, 3> own = cross_product_3d(longest / size, (x - *origin) / size);
        normal = own.norm_square() > normal.norm_square() ? own : normal;
      });
  if (!(normal.norm() > 0.))
    mesh.refuse("all nodes lie on a line.");
  for (unsigned d = 0; d < 2; ++d)
    if (extent[d] <= tolerance && extent[d] <= extent[1 - d])
      normal = dealii::Point<3>::unit_vector(d);
  normal /= normal.norm();
  for_nodes(
      [&](const RawMesh::Element &element, const dealii::Point<3> &x)
      {
        if (std::abs((x - *origin) * normal) > tolerance)
          mesh.refuse(
              element,
              "leaves the plane in which a mesh in 2D must lie. For a solid, save its cells too.");
      });

  // The axes are the first two of x, y and z that have a share in the plane.
  std::vector<Tensor<1, 3>> axes = {normal};
  for (unsigned d = 0; d < 3 && axes.size() < 3; ++d)
  {
    Tensor<1, 3> axis = dealii::Point<3>::unit_vector(d);
    for (const Tensor<1, 3> &earlier : axes)
      axis -= (axis * earlier) * earlier;
    if (axis.norm() > 1e-3)
      axes.push_back(axis / axis.norm());
  }
  for (auto &node : mesh.nodes)
    node.second = {node.second * axes[1], node.second * axes[2], 0.};
  mesh.notes.push_back("The mesh is taken in its own plane. In formulas, x runs along " +
                       show_point(axes[1], 3) + " and y along " + show_point(axes[2], 3) + ".");
}
} // namespace hypercircle::driver
