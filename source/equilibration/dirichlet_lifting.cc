#include "equilibration/dirichlet_lifting.h"

#include "equilibration/lifter.h"
#include "patch/ladder.h"

namespace hypercircle::internal
{
namespace
{
/// Whether u_h equals a constant Dirichlet value at all nodes of Dirichlet faces.
bool matches_exactly(const Mesh &mesh, const Problem &problem)
{
  if (!problem.dirichlet_value.constant || (mesh.has_walls && !problem.dirichlet_value.is_zero()))
    return false;
  const auto face_nodes = mesh.by_degree([&](const unsigned degree)
                                         { return mesh.solution_spaces[degree].face_nodes(); });
  bool differs = false;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      if (link.across == Across::dirichlet)
        for (const unsigned node : face_nodes[mesh.cells[cell].degree][link.face])
          differs = differs || mesh.solution[cell][node] != *problem.dirichlet_value.constant;
  return !mesh.ranks.any(differs);
}

/// For each hat of each owned cell, the sum of u_D - u_h over the Dirichlet faces at its vertex,
/// and their number. Sets @p largest to the greatest |u_D| there.
CellData vertex_values(const Mesh &mesh, const Problem &problem, const Patches &patches,
                       double &largest)
{
  CellData data(mesh.n_owned, 2 * mesh.n_slots);
  for_each_boundary_vertex(
      mesh, Across::dirichlet,
      [&](const unsigned cell, unsigned /*face*/, const std::size_t corner, const Site &site)
      {
        const double value = evaluate(problem.dirichlet_value, site);
        data[cell][2 * corner] +=
            value - mesh.solution[cell][mesh.solution_space(cell).corner_node(corner)];
        data[cell][2 * corner + 1] += 1.;
        largest = std::max(largest, std::abs(value));
      });
  patches.sum(mesh, data, false);
  largest = mesh.ranks.max(largest);
  return data;
}

} // namespace

DirichletLifting::DirichletLifting(const Mesh &mesh, const Problem &problem, const Patches &patches,
                                   const std::vector<double> &indicators_squared)
    : energies(mesh.n_owned)
{
  if (matches_exactly(mesh, problem))
    return;
  double size = mesh.largest_value;
  const CellData vertices = vertex_values(mesh, problem, patches, size);
  Indices touched;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::any_of(vertices[cell], vertices[cell] + vertices.width(),
                    [](double v) { return v != 0.; }))
      touched.push_back(cell);

  std::vector<double> norms(mesh.n_owned, -1.);
  std::vector<double> mismatches(mesh.n_owned);
  std::vector<double> sizes(mesh.n_owned);
  std::vector<double> unresolved(mesh.n_owned);
  const auto work = [&](const Rung &rung, const Indices &cells)
  {
    const auto lifter = (mesh.kind.is_simplex ? make_simplex_lifter : make_cube_lifter)(
        mesh, problem, vertices, rung.n_points);
    Indices unsettled;
    for_each_batch(cells,
                   [&](const Batch &batch)
                   {
                     const Lanes norm = sqrt(lifter->energy(batch));
                     for (unsigned l = 0; l < batch.size; ++l)
                     {
                       const unsigned cell = batch.cells[l];
                       const bool is_first = norms[cell] < 0.;
                       const double change = is_first ? norm[l] : std::abs(norm[l] - norms[cell]);
                       const double floor = 1e-3 * std::sqrt(indicators_squared[cell]) +
                                            1e-12 * size * lifter->values.unit_norm(l);
                       if (change > 0.01 * norm[l] + floor)
                         unsettled.push_back(cell);
                       unresolved[cell] = rung.is_top && change > 0.1 * norm[l] + floor ? 1. : 0.;
                       norms[cell] = norm[l];
                       energies[cell] = std::pow(norm[l] + change, 2);
                     }
                   });
    mismatches[cells[0]] = std::max(mismatches[cells[0]], lifter->mismatch);
    sizes[cells[0]] = std::max(sizes[cells[0]], lifter->largest_value);
    return unsettled;
  };
  Ladder(mesh, 2, !problem.dirichlet_value.constant, {}, true).climb(touched, work);

  const auto largest = [&](const std::vector<double> &values)
  { return mesh.ranks.max(values.empty() ? 0. : *std::max_element(values.begin(), values.end())); };
  if (const double mismatch = largest(mismatches);
      mismatch > 1e-10 * std::max(size, largest(sizes)))
    doubt =
        "the Dirichlet value jumps between boundary faces, so the solution has no finite energy";
  else if (largest(unresolved) > 0.)
    doubt = "the Dirichlet value jumps, or is too rough to integrate, within a boundary face";
  else if (mesh.ranks.any(mesh.dirichlet_edge_on_one_side_of_seam))
    doubt = "an edge of a periodic face is on the Dirichlet boundary on one side only";
}
} // namespace hypercircle::internal
