#include "bounds/terms/terms.h"

#include "bounds/terms/lifter.h"
#include "core/formula/calculus.h"
#include "integration/rules/assumptions.h"
#include "integration/rules/dirichlet_remainder.h"

namespace hypercircle::internal
{
namespace
{
/// Whether the Dirichlet value is constant on each face, and u_h equals it at the nodes but for
/// rounding.
bool matches_exactly(const Mesh &mesh, const FEField &u, const Problem &problem)
{
  const Datum &datum = problem.dirichlet_value;
  if (!datum.constant &&
      (!datum.formula || !datum.formula->families.empty() ||
       datum.formula->uses(0, variable::material) ||
       datum.formula->uses(variable::boundary + 1, variable::count - variable::boundary - 1)))
    return false;
  const auto face_nodes =
      mesh.by_degree([&](const unsigned k) { return u.spaces[k].face_nodes(); });
  bool differs = false;
  mesh.ranks.collectively(
      [&]
      {
        for (const unsigned cell : mesh.boundary_cells)
          for (const Link &link : mesh.links_of(cell))
            if (problem.boundary.is_dirichlet(link))
            {
              const double value = evaluate(datum, {mesh.corner(cell, 0),
                                                    {},
                                                    mesh.cells[cell].material,
                                                    static_cast<unsigned>(link.id)});
              for (const unsigned node : face_nodes[u.degrees[cell]][link.face])
                differs =
                    differs || std::abs(u.values[cell][node] - value) > 1e-15 * u.largest_value;
            }
      });
  return !mesh.ranks.any(differs);
}

/// Whether a formula that varies along the edges in 3D may take other values from the cell or the
/// normal on their two sides. Those are compared at points only. Collective.
bool may_jump_along_edges(const Mesh &mesh, const Datum &datum)
{
  if (!datum.formula)
    return false;
  const Expression &formula = *datum.formula;
  const bool uses_normal = formula.uses(variable::normal, 3);
  const bool varies =
      formula.uses(variable::x, 3) || !formula.families.empty() ||
      (uses_normal && mesh.ranks.any(!std::all_of(mesh.cells.begin(), mesh.cells.end(),
                                                  std::mem_fn(&Cell::affine))));
  return varies && (uses_normal || may_jump_between_cells(formula));
}

/// Those of a face or an edge in the energy of the extension of a remainder r into the cell.
/// doc/data.md derives them.
struct ExtensionConstants
{
  double slope;    ///< Of |grad r|^2 in |grad w|^2.
  double value;    ///< Of |r|^2 in |grad w|^2.
  double reaction; ///< Of |r|^2 in |w|^2.
};

/// Of a part of w on a cell.
struct Norms
{
  double energy = 0.;
  double plain = 0.; ///< On the reference cell, like the next.
  double on_neumann_faces = 0.;
};

/// For the w that carries what interpolation leaves of u_D, with G <= metric and
/// c' <= reaction.
Norms remainder_norms(const Mesh &mesh, const Boundary &boundary, const NeumannData &neumann,
                      const unsigned cell, DirichletRemainders &remainders, const double metric,
                      const double reaction)
{
  using Constants = ExtensionConstants;
  const bool is_simplex = mesh.kind.is_simplex;
  const double dim = mesh.dim();
  const Constants of_edge =
      is_simplex ? Constants{2., 4., 1.} : Constants{1. / 9., 2. / 3., 1. / 9.};
  const Constants edge_on_face =
      is_simplex ? Constants{5.3, 10.6, 1.} : Constants{1. / 3., 2., 1. / 3.};
  const Constants of_face =
      is_simplex ? Constants{3. * dim, 2. * dim, dim / 3.} : Constants{1. / 3., 1., 1. / 3.};

  Norms norms;
  std::array<Remainder, 6> from_edges{};
  for (const BoundaryEdge &edge : boundary.dirichlet_edges(mesh, cell))
  {
    const auto [value, slope] = remainders.on_edge(edge);
    norms.plain += std::sqrt(of_edge.reaction) * value;
    norms.energy +=
        std::sqrt(metric * of_edge.slope * slope * slope +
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
    if (boundary.is_dirichlet(link))
    {
      const Remainder own = remainders.on_face(link.face);
      const double value = std::pow(own.value + from_edges[link.face].value, 2);
      const double slope = std::pow(own.slope + from_edges[link.face].slope, 2);
      // It falls to zero over the depth at which its energy is least.
      const double along = metric * of_face.slope * slope + reaction * of_face.reaction * value;
      const double across = metric * of_face.value * value;
      norms.plain += std::sqrt(of_face.reaction * value);
      norms.energy +=
          std::sqrt(across < along ? 2. * std::sqrt(along) * std::sqrt(across) : along + across);
    }
    else if (link.at_boundary())
    {
      norms.energy +=
          std::sqrt(neumann.greatest_robin(cell, link.face)) * from_edges[link.face].value;
      norms.on_neumann_faces += from_edges[link.face].value;
    }
  return norms;
}

/// What the lifting has found on a cell.
struct LiftedCell
{
  Norms interpolant, remainder;
  double metric = 0.;
  double reaction = 0.;
  double mismatch = 0.;
  double largest_value = 0.;
  PlainLocation mismatch_location;
  DirichletRemainders::Findings findings;
};

/// By cell.
using LiftedCells = std::map<unsigned, LiftedCell>;

/// That of the interpolant. Simplices share the nodes of their edges, and all have one degree.
unsigned lifting_degree(const Mesh &mesh, const unsigned cell)
{
  return mesh.cells[cell].degree + (mesh.kind.is_simplex ? 3U : 2U);
}

/// At least CellValues::greatest_metric() for a = 1, on the whole of a cell.
double bound_metric(const CellKind kind, const CellSummary &cell)
{
  const double of_cofactors =
      std::pow(cell.stretch_squared, kind.dim - 1.) * kind.volume() * kind.volume();
  return (kind.is_simplex ? kind.dim + 1. : 1.) * of_cofactors / cell.least_determinant;
}

void lift_interpolant(const FluxResiduals &residuals, const Problem &problem, const FEField &u,
                      const CellData &vertices, const Indices &cells, LiftedCells &lifted)
{
  const Mesh &mesh = residuals.rules.mesh;
  const MetricErrors &metric = residuals.rules.metric;
  const auto spare_degree = [&](const unsigned k) {
    return metric.spare_degree(k, {3e-2, mesh.dim() == 2 ? 60U : 8U}) | 1U;
  };
  const auto rule_of = [&](const unsigned k)
  {
    // On a curved simplex, one point more holds det J times the square of w.
    const unsigned gain =
        gradient_degree_gain(mesh, k) + (mesh.kind.is_simplex && !mesh.cells[k].affine ? 1 : 0);
    return CellRule{lifting_degree(mesh, k),
                    lifting_degree(mesh, k) + 1 + gain + spare_degree(k) / 2};
  };
  const auto work = [&](const CellRule &rule, const Indices &chunk)
  {
    const auto lifter = (mesh.kind.is_simplex ? make_simplex_lifter : make_cube_lifter)(
        {residuals.rules, problem, residuals.neumann, u, vertices}, rule);
    for (const Batch &batch : batches(chunk))
    {
      const Lifter::Energy energy = lifter->energy(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned cell = batch.cells[l];
        LiftedCell &own = lifted.at(cell);
        own.interpolant = {
            std::sqrt((1. + metric.error(cell, spare_degree(cell))) * energy.value[l]),
            energy.plain[l], energy.on_neumann_faces[l]};
        const bool is_affine = mesh.cells[cell].affine;
        own.metric = is_affine
                         ? energy.metric[l]
                         : energy.coefficient[l] * bound_metric(mesh.kind, residuals.cells[cell]);
        own.reaction = energy.reaction[l] * (is_affine ? 1. : metric.variation(cell));
      }
    }
    LiftedCell &first = lifted.at(chunk[0]);
    first.mismatch = lifter->mismatch;
    first.mismatch_location = lifter->mismatch_location;
    first.largest_value = lifter->largest_value;
  };
  for_each_rule(mesh, cells, rule_of, work);
}

/// Without a budget, a remainder that needs subdivision is only marked as rough.
void lift_remainders(const FluxResiduals &residuals, const Problem &problem, const Indices &cells,
                     const double size, const SplitBudget *budget,
                     const std::vector<double> &indicators_squared, LiftedCells &lifted)
{
  const Mesh &mesh = residuals.rules.mesh;
  const auto rule_of = [&](const unsigned k) {
    return CellRule{lifting_degree(mesh, k), budget == nullptr ? 4U : 16U};
  };
  const auto work = [&](const CellRule &rule, const Indices &chunk)
  {
    DirichletRemainders remainders(mesh, problem, rule.degree, size);
    for (const Batch &batch : batches(chunk))
    {
      remainders.reinit(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned cell = batch.cells[l];
        LiftedCell &own = lifted.at(cell);
        remainders.select(
            l,
            (indicators_squared[cell] + own.interpolant.energy * own.interpolant.energy) /
                own.metric,
            budget == nullptr ? 0 : (*budget)(own.findings.is_bounded));
        own.remainder = remainder_norms(mesh, problem.boundary, residuals.neumann, cell, remainders,
                                        own.metric, own.reaction);
        own.findings = remainders.findings;
      }
    }
  };
  for_each_rule(mesh, cells, rule_of, work);
}
} // namespace

CellData misfit_at_hats(const Mesh &mesh, const FEField &u, const Problem &problem,
                        const Patches &patches, double &largest)
{
  CellData data(mesh.n_owned, 2 * mesh.hats_per_cell);
  for_each_boundary_vertex(mesh, problem.boundary, Condition::dirichlet,
                           [&](const unsigned cell, unsigned /*face*/, const std::size_t corner,
                               const PlainLocation &location)
                           {
                             const double value = evaluate(problem.dirichlet_value, location);
                             data[cell][2 * corner] +=
                                 value - u.values[cell][u.space(cell).corner_node(corner)];
                             data[cell][2 * corner + 1] += 1.;
                             largest = std::max(largest, std::abs(value));
                           });
  patches.sum(mesh, data, false);
  largest = mesh.ranks.max(largest);
  return data;
}

DirichletTerm dirichlet_term(const FluxResiduals &residuals, const Problem &problem,
                             const FEField &u, const Patches &patches,
                             const std::vector<double> &indicators_squared)
{
  const CellRules &rules = residuals.rules;
  const Mesh &mesh = rules.mesh;
  DirichletTerm term;
  term.energies.resize(mesh.n_owned);
  if (matches_exactly(mesh, u, problem))
    return term;

  double size = u.largest_value;
  const CellData &vertices = term.vertices.emplace(misfit_at_hats(mesh, u, problem, patches, size));
  Indices touched;
  LiftedCells lifted;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::any_of(vertices[cell], vertices[cell] + vertices.width(),
                    [](double v) { return v != 0.; }))
      lifted.try_emplace(lifted.end(), touched.emplace_back(cell));
  lift_interpolant(residuals, problem, u, vertices, touched, lifted);
  for (const auto &entry : lifted)
    size = std::max(size, entry.second.largest_value);
  size = mesh.ranks.max(size);
  double stiffness = 0.;
  for (const unsigned cell : touched)
    stiffness += 1. / gradient_constant(residuals.cells[cell]);
  term.rounding = 1e-10 * size * std::sqrt(mesh.ranks.sum(stiffness));

  lift_remainders(residuals, problem, touched, size, nullptr, indicators_squared, lifted);
  Indices rough;
  std::size_t n_bounded = 0;
  for (const auto &[cell, own] : lifted)
    if (own.findings.is_rough)
    {
      rough.push_back(cell);
      n_bounded += own.findings.is_bounded ? 1 : 0;
    }
  const SplitBudget budget(mesh, n_bounded, rough.size() - n_bounded);
  lift_remainders(residuals, problem, rough, size, &budget, indicators_squared, lifted);

  bool is_sampled = mesh.dim() == 3 && may_jump_along_edges(mesh, problem.dirichlet_value);
  std::string jump;
  for (const auto &[cell, own] : lifted)
  {
    term.energies[cell] = std::pow(own.interpolant.energy + own.remainder.energy, 2);
    term.norms[cell] = {own.interpolant.plain + own.remainder.plain,
                        own.interpolant.on_neumann_faces + own.remainder.on_neumann_faces,
                        own.remainder.plain};
    if (jump.empty() && own.mismatch > 1e-10 * size)
      jump = "the Dirichlet value jumps between boundary faces near " +
             to_string(own.mismatch_location);
    if (term.failure.empty())
      term.failure = own.findings.failure;
    is_sampled = is_sampled || own.findings.continuity_is_sampled;
  }
  bool is_one_sided = false;
  for (const auto &entry : mesh.boundary_edges)
    is_one_sided =
        is_one_sided || !problem.boundary.dirichlet_edges(mesh, entry.first, true).empty();
  term.continuity_is_sampled = mesh.ranks.any(is_sampled);
  term.failure = first_failure(
      {mesh.ranks.first_nonempty(jump), mesh.ranks.first_nonempty(term.failure),
       mesh.ranks.any(is_one_sided)
           ? "an edge of a periodic face is on the Dirichlet boundary on one side only"
           : ""});
  return term;
}
} // namespace hypercircle::internal
