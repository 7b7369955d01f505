#include "equilibration/stress/stress_bound.h"

#include "integration/enclosure/least_value.h"

namespace hypercircle::internal
{
namespace
{
/// Whether u_D is shown to have no normal component along an edge of a roller.
bool is_tangential(const Supports::Face &face, const BoundaryEdge &edge,
                   const std::deque<FluxResiduals> &rows)
{
  const Mesh &mesh = rows[0].rules.mesh;
  Datum across = Datum::number("", 0.);
  for (std::size_t d = 0; d < rows.size(); ++d)
    if (const double share = face.normal.value()[d]; share != 0.)
      across = join_data(Operation::add, across,
                         join_data(Operation::multiply, rows[d].rules.problem.dirichlet_value,
                                   Datum::number("", share)));
  Charts charts(mesh, mesh.geometry_degree_of(face.cell),
                Parametrization::of_edge(mesh.kind, edge.edge));
  charts.reinit(batches({face.cell})[0]);
  Chart chart;
  charts.read(0, chart);
  chart.labels.boundary = edge.boundary;
  chart.labels.normal = edge.normal;
  return is_seen_to_vanish(across, chart, 1e-10 * rows[0].rules.solution.largest_value);
}

/// The greatest normal component of u_D along the edges that a roller shares with Dirichlet faces,
/// at some points.
double misfit_on_edges(const Supports::Face &face, const std::deque<FluxResiduals> &rows,
                       bool &is_sampled)
{
  const Mesh &mesh = rows[0].rules.mesh;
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
      double across = 0.;
      for (std::size_t d = 0; d < rows.size(); ++d)
        across += face.normal.value()[d] * evaluate(rows[d].rules.problem.dirichlet_value, x);
      greatest = std::max(greatest, std::abs(across));
    }
    is_sampled = is_sampled || !is_tangential(face, edge, rows);
  }
  return greatest;
}

/// Each row is lifted in the same linear way. So w has no normal component on a roller if u_D - u_h
/// has none where that meets the Dirichlet faces.
double misfit_on_roller(const Supports::Face &face, const std::deque<FluxResiduals> &rows,
                        const std::vector<DirichletTerm> &liftings, bool &is_sampled)
{
  const Mesh &mesh = rows[0].rules.mesh;
  double greatest = misfit_on_edges(face, rows, is_sampled);
  for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
  {
    double across = 0.;
    for (std::size_t d = 0;
         d < rows.size() && !mesh.hat(face.cell, i).shape.vanishes_on(mesh.kind, face.number); ++d)
      if (const std::optional<CellData> &vertices = liftings[d].vertices)
        across += face.normal.value()[d] *
                  quotient((*vertices)[face.cell][2 * i], (*vertices)[face.cell][2 * i + 1]);
    greatest = std::max(greatest, std::abs(across));
  }
  return greatest;
}
} // namespace

DisplacementMisfit::DisplacementMisfit(const Body &body, const std::deque<FluxResiduals> &rows,
                                       const Patches &patches,
                                       const std::vector<double> &indicators_squared)
    : energies(body.material.mesh.n_owned), traces(energies)
{
  const Material &material = body.material;
  const Mesh &mesh = material.mesh;
  std::vector<DirichletTerm> liftings;
  liftings.reserve(rows.size());
  bool is_lifted = false;
  for (const FluxResiduals &row : rows)
  {
    const DirichletTerm &term =
        liftings.emplace_back(dirichlet_term(row, row.rules.solution, patches, indicators_squared));
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      energies[k] +=
          term.energies[k] *
          (std::max(material.greatest[k][0], material.greatest[k][1]) / material.weakest[k]);
    for (const auto &[k, norms] : term.norms)
      traces[k] += norms[0] + mesh.kind.face_norm_constant() *
                                  std::sqrt(gradient_constant(row.cells[k]) * term.energies[k]);
    failure = first_failure({failure, term.failure});
    is_sampled = is_sampled || term.continuity_is_sampled;
    rounding = std::hypot(rounding, term.rounding);
    is_lifted = is_lifted || term.vertices;
  }
  if (!is_lifted)
    return;

  double across = 0.;
  mesh.ranks.collectively(
      [&]
      {
        for (const Supports::Face &face : body.supports.faces)
          if (face.normal)
            across = std::max(across, misfit_on_roller(face, rows, liftings, is_sampled));
      });
  is_sampled = mesh.ranks.any(is_sampled);
  if (mesh.ranks.max(across) > 1e-10 * rows[0].rules.solution.largest_value && failure.empty())
    failure = "the Dirichlet value has a normal component where it meets a roller, so the energy "
              "is infinite";
}
} // namespace hypercircle::internal
