#include "equations/elasticity/stress_bound.h"

#include "integration/enclosure/least_value.h"
#include "integration/points/field_functions.h"

namespace hypercircle::internal
{
namespace
{
/// Adds one row of u - ((u - g) . N) N / |N|^2 to a formula, for the normal N of a quadric.
unsigned sliding_value(const Quadric &quadric, const Indices &u, const Coordinates &g,
                       const unsigned row, Expression &e)
{
  const auto add_product = [&](unsigned &sum, const unsigned a, const unsigned b)
  { sum = e.simplify(Operation::add, sum, e.simplify(Operation::multiply, a, b)); };
  Indices normal;
  unsigned across = e.number(0.);
  unsigned squared = across;
  for (unsigned i = 0; i < u.size(); ++i)
  {
    normal.push_back(e.number(quadric.normal_at_centre[i]));
    for (unsigned j = 0; j < u.size(); ++j)
      add_product(
          normal[i], e.number(quadric.slope[i][j]),
          e.apply(Operation::subtract, e.variable(variable::x + j), e.number(quadric.centre[j])));
    add_product(across, normal[i], e.simplify(Operation::add, u[i], e.number(-g[i])));
    add_product(squared, normal[i], normal[i]);
  }
  return e.apply(
      Operation::subtract, u[row],
      e.apply(Operation::multiply, e.apply(Operation::divide, across, squared), normal[row]));
}

/// The roller_value() of all rows.
Coordinates roller_vector(const std::vector<Problem> &rows, const unsigned id)
{
  Coordinates result{};
  for (std::size_t d = 0; d < rows.size(); ++d)
    result[d] = roller_value(rows[d], id);
  return result;
}

/// Misfit::problems. Collective.
std::vector<Problem> lifted_problems(const Supports &supports,
                                     const std::vector<FluxResiduals> &rows)
{
  std::vector<Problem> problems;
  problems.reserve(rows.size());
  for (const FluxResiduals &row : rows)
    problems.push_back(row.rules.problem);
  if (supports.quadrics.empty())
    return problems;

  std::set<unsigned> ids;
  for (const auto &entry : supports.quadrics)
    ids.insert(entry.first);
  Expression e;
  Indices u;
  for (const FluxResiduals &row : rows)
    u.push_back(FieldFunctions(supports.mesh, row.rules.solution,
                               FieldFunctions::Cells::near_true_ones, {true})
                    .insert_into(e, 0));
  for (unsigned row = 0; row < rows.size(); ++row)
  {
    problems[row].boundary = problems[row].boundary.with_fixed_rollers(supports.mesh, ids);
    Datum &value = problems[row].dirichlet_value;
    unsigned node = value.is_sampled() ? e.number(0.) : value.insert_into(e);
    for (const auto &[id, quadric] : supports.quadrics)
      node = e.select(e.compare(e.variable(variable::boundary), e.number(id), false, true, false),
                      sliding_value(quadric, u, roller_vector(problems, id), row, e), node);
    const Datum formula = formula_datum(value.name, e, node);
    if (value.is_sampled())
      value.function = [ids, formula, given = value.function](const PlainLocation &x)
      { return ids.count(x.boundary) > 0 ? formula.function(x) : given(x); };
    else
      value = formula;
  }
  return problems;
}

/// Whether u_D is shown to have the @p wanted component in a direction, along an edge of a roller.
bool fits_roller(const Mesh &mesh, const Supports::Face &face, const Coordinates &direction,
                 const BoundaryEdge &edge, const std::vector<Problem> &rows, const double wanted,
                 const double tolerance)
{
  Datum across = Datum::number("", 0. - wanted);
  for (std::size_t d = 0; d < rows.size(); ++d)
    if (const double share = direction[d]; share != 0.)
      across = join_data(
          Operation::add, across,
          join_data(Operation::multiply, rows[d].dirichlet_value, Datum::number("", share)));
  Charts charts(mesh, mesh.geometry_degree_of(face.cell),
                Parametrization::of_edge(mesh.kind, edge.edge));
  charts.reinit(batches({face.cell})[0]);
  Chart chart;
  charts.read(0, chart);
  chart.labels.boundary = edge.boundary;
  chart.labels.normal = edge.normal;
  return is_seen_to_vanish(across, chart, tolerance);
}

/// By how much u_D misses the value of a roller in a direction, at some points of the edges
/// that the roller shares with Dirichlet faces.
double misfit_on_edges(const Supports &supports, const Supports::Face &face,
                       const Coordinates &direction, const std::vector<Problem> &rows,
                       const double tolerance, bool &is_sampled)
{
  const Mesh &mesh = supports.mesh;
  const double wanted = dot(direction, roller_vector(rows, supports.id_of(face)));
  double greatest = 0.;
  for (const BoundaryEdge &edge : rows[0].boundary.dirichlet_edges(mesh, face.cell))
  {
    if (!mesh.kind.face_has_edge(face.number, edge.edge))
      continue;
    const auto [a, b] = mesh.kind.edge_corners(edge.edge);
    std::vector<Coordinates> along;
    for (const double t : LineRule::gauss(mesh.degree + 4).points)
      along.push_back((1. - t) * mesh.kind.corner(a) + t * mesh.kind.corner(b));
    MappedPoints points(mesh, Rule::at(mesh.kind, along));
    points.locate(batches({face.cell})[0]);
    for (unsigned q = 0; q < points.size(); ++q)
    {
      PlainLocation x = points.location(q, 0);
      x.boundary = edge.boundary;
      x.normal = edge.normal;
      double across = -wanted;
      for (std::size_t d = 0; d < rows.size(); ++d)
        across += direction[d] * evaluate(rows[d].dirichlet_value, x);
      greatest = std::max(greatest, std::abs(across));
    }
    // On a curved roller the value is a quotient of polynomials, of which the points tell enough.
    is_sampled = is_sampled || (supports.quadrics.count(edge.boundary) == 0 &&
                                !fits_roller(mesh, face, direction, edge, rows, wanted, tolerance));
  }
  return greatest;
}

/// The greatest component in a direction that the hats give w on a roller.
double misfit_at_vertices(const Mesh &mesh, const Supports::Face &face,
                          const Coordinates &direction, const std::vector<DirichletTerm> &liftings)
{
  double greatest = 0.;
  for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
  {
    double across = 0.;
    for (std::size_t d = 0;
         d < liftings.size() && !mesh.hat(face.cell, i).shape.vanishes_on(mesh.kind, face.number);
         ++d)
      if (const std::optional<CellData> &vertices = liftings[d].vertices)
        across += direction[d] *
                  quotient((*vertices)[face.cell][2 * i], (*vertices)[face.cell][2 * i + 1]);
    greatest = std::max(greatest, std::abs(across));
  }
  return greatest;
}
} // namespace

Misfit displacement_misfit(const Body &body, const std::vector<FluxResiduals> &rows,
                           const Patches &patches, const std::vector<double> &indicators_squared)
{
  const Material &material = body.material;
  const Mesh &mesh = material.mesh;
  Misfit misfit;
  misfit.problems = lifted_problems(body.supports, rows);
  misfit.energies = misfit.sizes = std::vector<double>(mesh.n_owned);
  std::vector<DirichletTerm> liftings;
  liftings.reserve(rows.size());
  bool is_lifted = false;
  for (const FluxResiduals &row : rows)
  {
    const auto lift = [&](const Problem &problem)
    { return dirichlet_term(row, problem, row.rules.solution, patches, indicators_squared); };
    const DirichletTerm &term = liftings.emplace_back(lift(misfit.problems[liftings.size()]));
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      misfit.energies[k] +=
          term.energies[k] *
          (std::max(material.greatest[k][0], material.greatest[k][1]) / material.weakest[k]);
    for (const auto &[k, norms] : term.norms)
      misfit.sizes[k] +=
          norms[0] + mesh.kind.face_norm_constant() *
                         std::sqrt(gradient_constant(row.cells[k]) * term.energies[k]);
    misfit.failure = first_failure({misfit.failure, term.failure});
    // The value on a curved roller is continuous, so only the given one needs the proof.
    if (body.supports.quadrics.empty() ? term.continuity_is_sampled
                                       : lift(row.rules.problem).continuity_is_sampled)
      misfit.is_sampled = true;
    misfit.rounding = std::hypot(misfit.rounding, term.rounding);
    is_lifted = is_lifted || term.vertices;
  }
  misfit.terms["dirichlet"] = std::sqrt(mesh.sum(misfit.energies));
  if (!is_lifted)
    return misfit;

  // Each row is lifted in the same linear way. So w has no normal component on a flat roller if
  // u_D - u_h has none where that meets the Dirichlet faces.
  const double tolerance = 1e-10 * rows[0].rules.solution.largest_value;
  double across = 0.;
  mesh.ranks.collectively(
      [&]
      {
        for (const Supports::Face &face : body.supports.faces)
          for (const Coordinates &direction : face.directions)
            across = std::max({across, misfit_at_vertices(mesh, face, direction, liftings),
                               misfit_on_edges(body.supports, face, direction, misfit.problems,
                                               tolerance, misfit.is_sampled)});
      });
  misfit.is_sampled = mesh.ranks.any(misfit.is_sampled);
  if (mesh.ranks.max(across) > tolerance && misfit.failure.empty())
    misfit.failure =
        "the Dirichlet value has a normal component where it meets a roller, so the energy "
        "is infinite";
  if (!misfit.failure.empty() && !body.supports.quadrics.empty())
    misfit.failure += ", or a curved roller meets another roller at a slant";
  return misfit;
}
} // namespace hypercircle::internal
