#include "driver/problems/quantity_blocks.h"

#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
bool is_integral(const std::string &of)
{
  return of == "inflow" || of == "force";
}

/// Adds what one item of the entry Over names to a region, and returns whether the mesh has it.
template <int dim>
bool add_group(const Settings::Block &block, const Groups &groups, const std::string &item,
               Region<dim> &region)
{
  const std::string origin = block.locate("Over");
  std::string name = item;
  bool may_be_faces = true;
  bool may_be_cells = !is_integral(block.text("Of"));
  if (const std::string word = lower_case(item.substr(0, item.find(' ')));
      (word == "boundary" || word == "material") && !groups.find_boundary(item, origin) &&
      !groups.find_material(item, origin))
  {
    name = trim(item.substr(word.size()));
    (word == "boundary" ? may_be_cells : may_be_faces) = false;
  }
  const auto faces = may_be_faces ? groups.find_boundary(name, origin) : std::nullopt;
  const auto cells = may_be_cells ? groups.find_material(name, origin) : std::nullopt;
  if (faces && cells)
    block.refuse("Over", quote(name) + " is both a boundary and a material. Write " +
                             quote("boundary " + name) + " or " + quote("material " + name) + ".");
  if (may_be_faces && !cells)
    groups.refuse_inner_faces(name, origin);
  if (faces)
    region.boundary_ids.merge(groups.boundary_ids(*faces));
  if (cells)
    region.material_ids.merge(groups.material_ids(*cells));
  return faces || cells;
}

template <int dim>
Region<dim> read_groups(const Settings::Block &block, const Groups &groups)
{
  const std::string over = block.text("Over");
  Region<dim> region;
  if (lower_case(over) == "all")
    return is_integral(block.text("Of")) ? Region<dim>::of_faces(groups.all_boundary_ids())
                                         : region;
  // A name may have commas of its own.
  if (!add_group(block, groups, over, region))
    for (const std::string &item : split_list(over, ','))
      if (!add_group(block, groups, item, region))
        block.refuse("Over", quote(item) + " names no " +
                                 (is_integral(block.text("Of")) ? "faces. " : "faces or cells. ") +
                                 groups.show_all());
  if (!region.boundary_ids.empty() && !region.material_ids.empty())
    block.refuse("Over", "a mean is over faces or over cells, and not over both.");
  return region;
}

template <int dim>
Region<dim> read_ball(const Settings::Block &block)
{
  const std::vector<std::string> coordinates = split(block.text("Point"), ',');
  if (coordinates.size() != dim)
    block.refuse("Point", "give " + std::to_string(dim) + " coordinates separated by commas.");
  dealii::Point<dim> point;
  for (unsigned d = 0; d < dim; ++d)
    point[d] = std::strtod(coordinates[d].c_str(), nullptr);
  return Region<dim>::at(point, block.number("Radius"));
}

bool has_radius(const Settings::Block &block)
{
  return block.number("Radius") > 0.;
}
} // namespace

template <int dim>
QuantityBlock<dim>::QuantityBlock(const Settings::Block &block, const CoarseMesh<dim> &mesh)
    : block(block), of(block.text("Of", "value"))
{
  const bool has_point = !block.text("Point").empty();
  if (has_point == !block.text("Over").empty() || (has_point && is_integral(of)))
    block.refuse("", is_integral(of) ? "name its faces in Over, and give no Point."
                                     : "give either Over or Point.");
  if (!has_point && has_radius(block))
    block.refuse("Radius", "it needs a Point.");
  Region<dim> place = has_point ? read_ball<dim>(block) : read_groups<dim>(block, mesh.groups);
  for (auto id = place.boundary_ids.begin(); id != place.boundary_ids.end();)
    if (!mesh.is_periodic(*id))
      ++id;
    else if (lower_case(block.text("Over")) == "all") // What leaves one side enters the other.
      id = place.boundary_ids.erase(id);
    else
      block.refuse("Over", "periodic faces take no quantity. Take a mean over all.");
  if (is_integral(of))
    face_ids = place.boundary_ids;
  else if (place.boundary_ids.empty() || of == "value")
    region = place;
  else
    block.refuse("Of", "over faces, take the value, the inflow or the force.");
}

template <int dim>
std::array<unsigned, 2> QuantityBlock<dim>::component(const unsigned rank) const
{
  const std::string letters = lower_case(block.text("Component"));
  if (letters.size() != rank ||
      letters.find_first_not_of(std::string("xyz", dim)) != std::string::npos)
    block.refuse("Component", rank == 0
                                  ? "this quantity is a number, and has none."
                                  : "give " + std::string(rank == 1 ? "one" : "two") +
                                        " of the letters " + (dim == 2 ? "x and y" : "x, y and z") +
                                        ", such as " + std::string(rank, 'x') + ".");
  std::array<unsigned, 2> indices{};
  for (unsigned i = 0; i < rank; ++i)
    indices[i] = letters[i] - 'x';
  return indices;
}

template <int dim>
void QuantityBlock<dim>::refuse_kind(const std::string &choices) const
{
  block.refuse("Of", "this model has no " + quote(of) + ". It has " + choices + ".");
}

std::string describe_quantity(const Settings::Block &block)
{
  const std::string of = block.text("Of", "value");
  const std::string what = trim(of + " " + lower_case(block.text("Component")));
  const std::string point = "(" + block.text("Point") + ")";
  if (block.text("Point").empty())
    return is_integral(of) ? what + " through " + block.text("Over")
                           : "mean " + what + " over " + block.text("Over");
  return has_radius(block) ? "mean " + what + " within " + block.text("Radius") + " of " + point
                           : what + " at " + point;
}

template struct QuantityBlock<2>;
template struct QuantityBlock<3>;
} // namespace hypercircle::driver
