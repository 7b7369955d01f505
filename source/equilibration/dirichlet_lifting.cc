#include "equilibration/dirichlet_lifting.h"

#include "equilibration/lifter.h"
#include "integration/dirichlet_remainder.h"
#include "patch/conformity.h"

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

/// Those of a face or an edge in the energy of the extension of a remainder r into the cell.
/// doc/data.md derives them.
struct ExtensionConstants
{
  double slope;    ///< Of |grad r|^2 in |grad w|^2.
  double value;    ///< Of |r|^2 in |grad w|^2.
  double reaction; ///< Of |r|^2 in |w|^2.
};

/// |||w||| on a cell for the w that carries what interpolation leaves of u_D, with G <= metric and
/// c' <= reaction.
double remainder_norm(const Mesh &mesh, const unsigned cell, DirichletRemainders &remainders,
                      const double metric, const double reaction)
{
  using Constants = ExtensionConstants;
  const bool is_simplex = mesh.kind.is_simplex;
  const double dim = mesh.dim;
  const Constants of_edge =
      is_simplex ? Constants{2., 4., 1.} : Constants{1. / 9., 2. / 3., 1. / 9.};
  const Constants edge_on_face =
      is_simplex ? Constants{5.3, 10.6, 1.} : Constants{1. / 3., 2., 1. / 3.};
  const Constants of_face =
      is_simplex ? Constants{3. * dim, 2. * dim, dim / 3.} : Constants{1. / 3., 1., 1. / 3.};

  double norm = 0.;
  std::array<Remainder, 6> from_edges{};
  if (const auto edges = mesh.dirichlet_edges.find(cell); edges != mesh.dirichlet_edges.end())
    for (const DirichletEdge &edge : edges->second)
    {
      const auto [value, slope] = remainders.on_edge(edge);
      norm += std::sqrt(metric * of_edge.slope * slope * slope +
                        (metric * of_edge.value + reaction * of_edge.reaction) * value * value);
      for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
        if (mesh.kind.face_has_edge(face, edge.edge))
        {
          from_edges[face].value += std::sqrt(edge_on_face.reaction) * value;
          from_edges[face].slope +=
              std::sqrt(edge_on_face.slope * slope * slope + edge_on_face.value * value * value);
        }
    }
  for (const Link &link : mesh.links_of(cell))
    if (link.across == Across::dirichlet)
    {
      const Remainder own = remainders.on_face(link.face);
      const double value = std::pow(own.value + from_edges[link.face].value, 2);
      const double slope = std::pow(own.slope + from_edges[link.face].slope, 2);
      // It falls to zero over the depth at which its energy is least.
      const double along = metric * of_face.slope * slope + reaction * of_face.reaction * value;
      const double across = metric * of_face.value * value;
      norm +=
          std::sqrt(across < along ? 2. * std::sqrt(along) * std::sqrt(across) : along + across);
    }
  return norm;
}

/// What the lifting has found on a cell.
struct LiftedCell
{
  double norm = 0.; ///< Of the part that carries the interpolant.
  double metric = 0.;
  double reaction = 0.;
  double mismatch = 0.;
  double largest_value = 0.;
  Site mismatch_site;
  bool is_rough = false;
  bool is_bounded = true;
  bool continuity_is_sampled = false;
  std::string failure;
};
} // namespace

DirichletLifting::DirichletLifting(const CellRules &rules, const Patches &patches,
                                   const std::vector<double> &indicators_squared)
    : energies(rules.mesh.n_owned)
{
  const Mesh &mesh = rules.mesh;
  const Datum &datum = rules.problem.dirichlet_value;
  if (matches_exactly(mesh, rules.problem))
    return;
  double size = mesh.largest_value;
  const CellData vertices = vertex_values(mesh, rules.problem, patches, size);
  Indices touched;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::any_of(vertices[cell], vertices[cell] + vertices.width(),
                    [](double v) { return v != 0.; }))
      touched.push_back(cell);
  std::vector<LiftedCell> lifted(touched.size());
  const auto of = [&](const unsigned cell) -> LiftedCell &
  { return lifted[std::lower_bound(touched.begin(), touched.end(), cell) - touched.begin()]; };

  // Simplices share the nodes of their edges, and all have one degree.
  const auto degree = [&](const unsigned cell)
  { return mesh.cells[cell].degree + (mesh.kind.is_simplex ? 3U : 2U); };
  for_each_rule(
      mesh, touched,
      [&](const unsigned cell) {
        return CellRule{degree(cell), degree(cell) + 1};
      },
      [&](const CellRule &rule, const Indices &cells)
      {
        const auto lifter = (mesh.kind.is_simplex ? make_simplex_lifter : make_cube_lifter)(
            rules, vertices, rule.n_points);
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         const Lifter::Energy energy = lifter->energy(batch);
                         for (unsigned l = 0; l < batch.size; ++l)
                         {
                           LiftedCell &own = of(batch.cells[l]);
                           own.norm = std::sqrt(energy.value[l]);
                           own.metric = energy.metric[l];
                           own.reaction = energy.reaction[l];
                         }
                       });
        LiftedCell &first = of(cells[0]);
        first.mismatch = lifter->mismatch;
        first.mismatch_site = lifter->mismatch_site;
        first.largest_value = lifter->largest_value;
      });
  for (const LiftedCell &cell : lifted)
    size = std::max(size, cell.largest_value);
  size = mesh.ranks.max(size);

  const auto add_remainders = [&](const Indices &some, const unsigned n_points, const auto &budget)
  {
    for_each_rule(
        mesh, some,
        [&](const unsigned cell) {
          return CellRule{degree(cell), n_points};
        },
        [&](const CellRule &rule, const Indices &cells)
        {
          DirichletRemainders remainders(mesh, datum, rule.degree, size);
          for_each_batch(cells,
                         [&](const Batch &batch)
                         {
                           remainders.reinit(batch);
                           for (unsigned l = 0; l < batch.size; ++l)
                           {
                             const unsigned cell = batch.cells[l];
                             LiftedCell &own = of(cell);
                             remainders.select(
                                 l, (indicators_squared[cell] + own.norm * own.norm) / own.metric,
                                 budget(own.is_bounded));
                             energies[cell] =
                                 std::pow(own.norm + remainder_norm(mesh, cell, remainders,
                                                                    own.metric, own.reaction),
                                          2);
                             own.is_rough = remainders.is_rough;
                             own.is_bounded = remainders.is_bounded;
                             own.continuity_is_sampled = remainders.continuity_is_sampled;
                             own.failure = remainders.failure;
                           }
                         });
        });
  };
  add_remainders(touched, 4, [](bool) { return 0U; });
  Indices rough;
  std::copy_if(touched.begin(), touched.end(), std::back_inserter(rough),
               [&](const unsigned cell) { return of(cell).is_rough; });
  const std::size_t n_bounded = std::count_if(
      rough.begin(), rough.end(), [&](const unsigned cell) { return of(cell).is_bounded; });
  add_remainders(rough, 16, SplitBudget(mesh, n_bounded, rough.size() - n_bounded));

  // Along the edges between faces in 3D, the values are compared at points.
  continuity_is_sampled =
      mesh.dim == 3 && datum.formula && datum.formula->uses(variable::material, 5);
  std::string jump;
  for (const LiftedCell &cell : lifted)
  {
    if (jump.empty() && cell.mismatch > 1e-10 * size)
      jump =
          "the Dirichlet value jumps between boundary faces near " + to_string(cell.mismatch_site);
    if (doubt.empty())
      doubt = cell.failure;
    continuity_is_sampled = continuity_is_sampled || cell.continuity_is_sampled;
  }
  continuity_is_sampled = mesh.ranks.any(continuity_is_sampled);
  doubt =
      first_doubt({mesh.ranks.first_nonempty(jump), mesh.ranks.first_nonempty(doubt),
                   mesh.ranks.any(mesh.dirichlet_edge_on_one_side_of_seam)
                       ? "an edge of a periodic face is on the Dirichlet boundary on one side only"
                       : ""});
}
} // namespace hypercircle::internal
