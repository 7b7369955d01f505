#include "equations/elasticity/stress_distance.h"

#include "bounds/upper_terms.h"
#include "equations/elasticity/divergence_constant.h"

namespace hypercircle::internal
{
StressDistance::Samples::Samples(const Mesh &mesh, const HdivSpace &space, const unsigned n_points)
    : points(mesh, mesh.kind.is_tetrahedron() ? Rule::gauss(mesh.kind, n_points).on_pieces()
                                              : Rule::gauss(mesh.kind, n_points)),
      table(space, points.rule)
{
  if (mesh.kind.is_tetrahedron())
    symmetrizer.emplace(space, points, n_points);
}

StressDistance::StressDistance(const Deformation &deformation, const CellRule &rule)
    : body(*deformation.body), rules(deformation.columns[0]->rules), n_points(rule.n_points),
      positions(body.positions())
{
  const Mesh &mesh = rules.mesh;
  const HdivSpace &space = positions.space;
  const bool is_split = mesh.kind.is_tetrahedron();
  samples.emplace_back(mesh, space,
                       is_split && rule.geometry_degree == 1
                           ? std::max(space.degree + 2, mesh.degree + body.material.degree)
                           : rule.n_points);
  if (is_split && rule.geometry_degree > 1)
    samples.emplace_back(mesh, space, space.degree + 3);
}

void StressDistance::reinit(const Batch &batch)
{
  for (Samples &level : samples)
    level.points.reinit(batch);
  positions.reinit(batch);
}

Lanes StressDistance::metric_factor() const
{
  Lanes factor;
  for (unsigned l = 0; l < n_lanes; ++l)
    factor[l] = 1. + rules.metric_error(samples.front().points.batch.cells[l], n_points);
  return factor;
}

void StressDistance::evaluate(const unsigned i, const Deformation &deformation,
                              const std::vector<ReconstructedFlux> &rows)
{
  for (auto level = samples.rbegin(); level != samples.rend(); ++level)
  {
    LaneVector &tensors = level->tensors[i];
    for (std::size_t row = 0; row < rows.size(); ++row)
      level->table.evaluate(level->points, rows[row].sigma, row, tensors);
    own.resize(tensors.size());
    deformation.stress(level->points, own.data());
    std::transform(own.begin(), own.end(), tensors.begin(), tensors.begin(), std::plus<>());
  }
}

std::array<Lanes, 3> StressDistance::stress_squares() const
{
  std::array<Lanes, 3> squares = squares_of_parts(samples.front().points, own);
  for (Lanes &square : squares)
    square *= metric_factor();
  return squares;
}

void StressDistance::combine(const std::array<double, 2> &weights)
{
  for (Samples &level : samples)
    take_sum_and_difference(weights, level.tensors);
}

Lanes StressDistance::skew_term_of_split(const LaneVector &tensors, const Lanes &norm) const
{
  const MappedPoints &points = samples.front().points;
  const std::size_t n = points.size();
  Lanes mean_squared = 0.;
  for (const auto &[above, below] : skew_entries(n))
  {
    Lanes mean = 0.;
    for (std::size_t q = 0; q < n; ++q)
      mean += points.rule.weights[q] * points.determinant(q) *
              (tensors[above + q] - tensors[below + q]);
    mean_squared += mean * mean / 2.;
  }
  // det J times the skew part is a polynomial on each piece. Its mean needs Korn's constant.
  Lanes result = 0.;
  for (unsigned l = 0; l < points.batch.size; ++l)
  {
    const unsigned k = points.batch.cells[l];
    const double of_mean = std::sqrt(mean_squared[l] / body.korn.least_determinants[k]);
    result[l] = body.korn.values[k] * norm[l];
    if (positions.space.degree + rules.mesh.geometry_degree_of(k) <= split_divergence_degree)
      result[l] = std::min(result[l], M_SQRT2 * split_divergence_constant *
                                              body.korn.distortions[k] * (norm[l] + of_mean) +
                                          body.korn.values[k] * of_mean);
  }
  return result;
}

std::array<Lanes, 3> StressDistance::terms(const unsigned i)
{
  Samples &exact = samples.front();
  const Batch &batch = exact.points.batch;
  const std::array<Lanes, 3> compliance = body.material.compliance(batch);
  if (Samples &cheap = samples.back(); cheap.symmetrizer)
  {
    std::array<Lanes, 3> weights = body.material.compliance_for_choice(batch);
    for (unsigned l = 0; l < n_lanes; ++l)
      weights[2][l] =
          2. * std::pow(split_divergence_constant * body.korn.distortions[batch.cells[l]], 2) /
          body.material.weakest[batch.cells[l]];
    const LaneVector field =
        cheap.symmetrizer->symmetrize(positions.mean_jacobian(), weights, cheap.tensors[i]);
    if (&cheap != &exact)
      exact.symmetrizer->subtract(field, exact.tensors[i]);
  }
  const Lanes of_metric = metric_factor();
  Lanes korn;
  Lanes weakest;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    korn[l] = body.korn.values[batch.cells[l]];
    weakest[l] = body.material.weakest[batch.cells[l]];
  }
  const std::array<Lanes, 3> squares = squares_of_parts(exact.points, exact.tensors[i]);
  const Lanes skew = sqrt(of_metric * squares[2]);
  const bool is_incompressible = body.material.is_incompressible;
  return {sqrt(of_metric * dot(compliance.data(), squares.data(), is_incompressible ? 1 : 2)),
          (exact.symmetrizer ? skew_term_of_split(exact.tensors[i], skew) : korn * skew) /
              sqrt(weakest),
          is_incompressible ? sqrt(of_metric * squares[1]) : 0.};
}
} // namespace hypercircle::internal
