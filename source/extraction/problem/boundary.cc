#include "extraction/problem/boundary.h"

#include "core/refusal.h"

namespace hypercircle::internal
{
void check_neumann_ids(const std::set<unsigned> &in_use, const std::set<unsigned> &neumann_ids,
                       const std::string &sort)
{
  std::string list;
  for (const unsigned id : in_use)
    list += (list.empty() ? "" : ", ") + std::to_string(id);
  for (const unsigned id : neumann_ids)
    if (in_use.count(id) == 0)
      refuse("No boundary face has the " + sort + " id " + std::to_string(id) +
             ". The ids in use are: " + (list.empty() ? "none" : list) + ".");
}

Boundary::Boundary(const Mesh &mesh, std::set<unsigned> ids, std::set<unsigned> rollers)
    : has_dirichlet_face(mesh.n_regions), neumann_ids(std::move(ids)),
      roller_ids(std::move(rollers))
{
  check_neumann_ids(mesh.boundary_ids, neumann_ids);
  check_neumann_ids(mesh.boundary_ids, roller_ids, "roller");
  for (const unsigned id : roller_ids)
    if (neumann_ids.count(id) > 0)
      refuse("The id " + std::to_string(id) + " is both a Neumann id and a roller id.");
  std::vector<double> counts(mesh.n_regions + 1); // The Neumann faces come last.
  for (const unsigned cell : mesh.boundary_cells)
    for (const Link &link : mesh.links_of(cell))
      if (is_neumann(link) || is_dirichlet(link))
        counts[is_neumann(link) ? mesh.n_regions : mesh.cells[cell].region] += 1.;
  counts = mesh.ranks.sum(counts);
  for (unsigned region = 0; region < mesh.n_regions; ++region)
    has_dirichlet_face[region] = counts[region] > 0.;
  fixes_constants = std::count(counts.begin(), counts.end() - 1, 0.) == 0;
  has_neumann_face = counts.back() > 0.;
}

Boundary Boundary::with_fixed_rollers(const Mesh &mesh, const std::set<unsigned> &fixed) const
{
  std::set<unsigned> others = roller_ids;
  for (const unsigned id : fixed)
    others.erase(id);
  Boundary result(mesh, neumann_ids, std::move(others));
  result.held_axes = held_axes;
  return result;
}

std::vector<Coordinates> Boundary::held_directions(const unsigned id,
                                                   const Coordinates &normal) const
{
  const auto axes = held_axes.find(id);
  if (axes == held_axes.end())
    return {normal};
  std::vector<Coordinates> directions;
  for (unsigned d = 0; d < 3; ++d)
    if (bit(axes->second, d) == 1)
      directions.push_back(Part().axes[d]);
  return directions;
}

Indices Boundary::cells_with(const Mesh &mesh, const Condition wanted, const unsigned face) const
{
  Indices result;
  for (const unsigned cell : mesh.boundary_cells)
    if (condition(mesh.link(cell, face)) == wanted)
      result.push_back(cell);
  return result;
}

std::vector<BoundaryEdge> Boundary::dirichlet_edges(const Mesh &mesh, const unsigned cell,
                                                    const bool images) const
{
  // Of several faces at an edge the first counts, and images come last.
  std::vector<BoundaryEdge> result;
  unsigned seen = 0;
  if (const auto edges = mesh.boundary_edges.find(cell); edges != mesh.boundary_edges.end())
    for (const BoundaryEdge &edge : edges->second)
      if (bit(seen, edge.edge) == 0 &&
          condition(edge.across, edge.boundary) == Condition::dirichlet)
      {
        seen |= 1U << edge.edge;
        if (edge.is_image == images)
          result.push_back(edge);
      }
  return result;
}
} // namespace hypercircle::internal
