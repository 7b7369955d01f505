#include "driver/meshes/input/abaqus_types.h"

#include "driver/text.h"

namespace hypercircle::driver
{
std::optional<AbaqusType> abaqus_type(const std::string &name)
{
  const auto is = [&](const std::initializer_list<const char *> families)
  {
    return std::any_of(families.begin(), families.end(),
                       [&](const char *family) { return starts_with(name, family); });
  };
  const auto has = [&](const char *part) { return name.find(part) != std::string::npos; };
  if (is({"mass", "rotaryi", "heatcap", "spring", "dashpot", "conn", "joint", "gap", "dgap",
          "dcoup", "itt", "cin", "acin", "elbow", "pc3d", "pd3d"}))
    return AbaqusType{Shape::point, 0, 0, true};

  // The number of nodes follows the dimension, if the name has that.
  std::size_t begin = 0;
  for (const char *part : {"1d", "2d", "3d"})
    begin = has(part) ? name.find(part) + 2 : begin;
  begin = std::min(name.find_first_of("0123456789", begin), name.size());
  const unsigned number = std::strtoul(name.substr(begin, 2).c_str(), nullptr, 10);

  if (is({"b2", "b3", "pipe"})) // The second digit is the order.
    return AbaqusType{Shape::line, number % 10 == 2 ? 3U : 2U, number % 10 == 2 ? 4U : 3U};
  if (is({"frame", "rb", "r2d", "rax", "sax1", "max1", "dsax1", "sfmax1"}))
    return AbaqusType{Shape::line, 2, 3};
  if (is({"sax2", "max2", "dsax2", "sfmax2"}))
    return AbaqusType{Shape::line, 3, 3};
  if (is({"t2d", "t3d"}) || has("1d"))
    return number == 2 || number == 3 ? std::optional(AbaqusType{Shape::line, number, number})
                                      : std::nullopt;
  if (name == "stri65")
    return AbaqusType{Shape::triangle, 6, 6};

  static const std::map<unsigned, Shape> solids = {
      {4, Shape::tetrahedron}, {10, Shape::tetrahedron}, {5, Shape::pyramid},
      {13, Shape::pyramid},    {6, Shape::prism},        {15, Shape::prism},
      {8, Shape::hexahedron},  {20, Shape::hexahedron},  {27, Shape::hexahedron}};
  static const std::map<unsigned, Shape> surfaces = {{3, Shape::triangle},
                                                     {6, Shape::triangle},
                                                     {4, Shape::quadrilateral},
                                                     {8, Shape::quadrilateral},
                                                     {9, Shape::quadrilateral}};
  const bool is_solid = has("c3d") || is({"q3d", "coh3d", "gk3d", "sc", "css"});
  const auto &shapes = is_solid ? solids : surfaces;
  if (shapes.count(number) == 0 || is({"u", "vu"}))
    return std::nullopt;
  return AbaqusType{shapes.at(number), number == 27 ? 21 : number,
                    number == 15 && has("v") ? 18 : number};
}
} // namespace hypercircle::driver
