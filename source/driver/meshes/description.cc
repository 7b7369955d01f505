#include "driver/meshes/coarse_mesh.h"

#include "driver/meshes/geometry.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
struct GroupSize
{
  std::size_t count = 0;
  double measure = 0.;
  std::map<unsigned, std::size_t> ids; ///< Of its faces, with their counts.
};

template <int dim>
struct GroupSizes
{
  explicit GroupSizes(const CoarseMesh<dim> &mesh)
  {
    for (const auto &cell : mesh.cells.active_cell_iterators())
    {
      GroupSize &size = materials[cell->material_id()];
      ++size.count;
      size.measure += signed_measure<dim>(cell);
    }
    for (const auto &[cell, face] : boundary_faces(mesh.cells))
      for (const std::int64_t number : mesh.groups.numbers_of(cell->face(face)->boundary_id()))
      {
        GroupSize &size = boundaries[number];
        ++size.count;
        ++size.ids[cell->face(face)->boundary_id()];
        size.measure += area_vector<dim>(cell, face).norm();
      }
  }

  std::map<std::int64_t, GroupSize> materials, boundaries;
};

std::string counted(const std::size_t count, const std::string &thing)
{
  return std::to_string(count) + " " + thing + (count == 1 ? "" : "s");
}

template <int dim>
std::string conditions_of(const GroupSize &group, const CoarseMesh<dim> &mesh,
                          const Settings &settings)
{
  std::map<std::string, std::size_t> counts;
  for (const auto &[id, count] : group.ids)
    counts[mesh.is_dirichlet(id)                               ? "Dirichlet"
           : mesh.is_periodic(id)                              ? "periodic"
           : mesh.roller_ids.count(id) > 0                     ? "roller"
           : settings.text("Problem/Robin coefficient") == "0" ? "Neumann"
                                                               : "Robin"] += count;
  return join_as(
      counts,
      [&](const auto &entry)
      { return entry.first + (counts.size() > 1 ? " on " + std::to_string(entry.second) : ""); },
      " and ");
}
} // namespace

template <int dim>
std::string describe(const CoarseMesh<dim> &mesh, const Settings &settings)
{
  const std::array<const char *, 4> kinds = {"quadrilaterals", "triangles", "hexahedra",
                                             "tetrahedra"};
  const std::array<const char *, 3> measures = {", length ", ", area ", ", volume "};
  std::size_t n_curved = 0;
  for (const auto &cell : mesh.cells.active_cell_iterators())
    n_curved += cell->manifold_id() == dealii::numbers::flat_manifold_id ? 0 : 1;
  const auto [low, high] =
      dealii::BoundingBox<dim>(mesh.cells.get_vertices()).get_boundary_points();
  std::vector<std::string> lines = {
      "Coarse cells: " + std::to_string(mesh.cells.n_active_cells()) + " " +
          kinds.at(2 * (dim - 2) + (mesh.has_simplices() ? 1 : 0)) +
          (n_curved > 0 ? ", " + std::to_string(n_curved) +
                              " of them curved. The sizes below are those with straight edges"
                        : ""),
      "Extent: from " + show_point(low, dim) + " to " + show_point(high, dim)};
  const GroupSizes<dim> sizes(mesh);
  for (const auto &[number, size] : sizes.boundaries)
    lines.push_back("Boundary " + Groups::show(mesh.groups.boundaries, number) + ": " +
                    counted(size.count, "face") + measures[dim - 2] + format("%.6g", size.measure) +
                    ", " + conditions_of(size, mesh, settings));
  for (const auto &[number, size] : sizes.materials)
    lines.push_back("Material " + Groups::show(mesh.groups.materials, number) + ": " +
                    counted(size.count, "cell") + measures[dim - 1] + format("%.6g", size.measure));
  return join(lines, "\n");
}

template <int dim>
std::string describe_ids(const CoarseMesh<dim> &mesh)
{
  GroupSizes<dim> sizes(mesh);
  sizes.boundaries.erase(sizes.boundaries.begin(), sizes.boundaries.lower_bound(0));
  const auto show = [](const auto &entry)
  { return std::to_string(entry.first) + " (" + std::to_string(entry.second.count) + ")"; };
  return "boundary ids " + join_as(sizes.boundaries, show) + " and material ids " +
         join_as(sizes.materials, show);
}

template std::string describe(const CoarseMesh<2> &, const Settings &);
template std::string describe(const CoarseMesh<3> &, const Settings &);
template std::string describe_ids(const CoarseMesh<2> &);
template std::string describe_ids(const CoarseMesh<3> &);
} // namespace hypercircle::driver
