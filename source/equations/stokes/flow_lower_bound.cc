#include "bounds/upper_bound.h"
#include "equations/elasticity/stress_bound.h"
#include "equations/stokes/divergence_lifting.h"
#include "equations/stokes/flow.h"

/// @file
/// The lower bound of doc/stokes.md. It has one term for each of the two orthogonal parts of the
/// error.

namespace hypercircle::internal
{
namespace
{
/// Scales some squares so that they sum to a given one, or to zero if that is negative.
std::vector<double> with_sum(const Mesh &mesh, std::vector<double> squares, const double sum)
{
  const double factor = quotient(std::max(0., sum), mesh.sum(squares));
  for (double &square : squares)
    square *= factor;
  return squares;
}

/// At most the integral of grad w : grad w^T - (div w)^2 on the true cells, for any w with the
/// values of this lifting on the walls.
double least_wall_term(const FlowSpace &space, const WallLifting &walls)
{
  const Mesh &mesh = space.mesh;
  const std::vector<VelocityNorms> norms = space.norms(addresses_of(walls.polynomial));
  return mesh.sum(
      [&](const unsigned k)
      {
        const auto [strain, gradient, divergence] = norms[k];
        const double change = (1. + strain_change(mesh, k)) * walls.rest[k].gradient +
                              strain_change(mesh, k) * gradient;
        const double error = space.metric_error(k);
        return (2. * strain * strain - gradient * gradient - divergence * divergence) /
                   (1. + error) -
               (mesh.dim() + 3.) * error * gradient * gradient -
               (mesh.dim() - 1.) * change * (2. * gradient + change);
      });
}

/// The shares of the cells in the square of a lower bound for any field that has the divergence and
/// the boundary values of the error.
std::vector<double> by_divergence(const FlowSpace &space, const std::vector<FluxResiduals> &rows,
                                  const std::vector<double> &eta_squared)
{
  const Mesh &mesh = space.mesh;
  const Material &material = space.flow.body->material;
  const std::vector<VelocityNorms> norms = space.norms(space.flow.fields);
  std::vector<double> squares(mesh.n_owned);
  std::vector<double> weighted(mesh.n_owned);
  double least = infinity;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const double error = space.metric_error(k);
    const double norm = norms[k].divergence * std::sqrt(std::max(0., 1. - error) / (1. + error)) -
                        (divergence_change(mesh, k) + stress_rounding) * norms[k].gradient;
    const ShapeRemainder *remainder = mesh.shape.remainder(k);
    squares[k] = std::pow(std::max(0., norm), 2) /
                 (1. + (remainder == nullptr ? 0. : remainder->measure_change(mesh.dim())));
    weighted[k] = material.weakest[k] * squares[k] / mesh.dim();
    least = std::min(least, material.weakest[k]);
  }

  // Korn's identity needs the error on all walls.
  if (space.boundary.has_neumann_face || !space.flow.body->supports.quadrics.empty())
    return weighted;
  const Misfit of_walls = displacement_misfit(*space.flow.body, rows, space.patches, eta_squared);
  const WallLifting walls(space, rows, of_walls, eta_squared);
  const bool is_sampled =
      std::any_of(of_walls.problems.begin(), of_walls.problems.end(),
                  [](const Problem &row) { return row.dirichlet_value.is_sampled(); });
  if (is_sampled || of_walls.is_sampled || !walls.failure.empty())
    return weighted;
  const double by_identity =
      mesh.ranks.min(least) * (mesh.sum(squares) + least_wall_term(space, walls));
  return by_identity > mesh.sum(weighted) ? with_sum(mesh, squares, by_identity) : weighted;
}

/// The shares of the cells in the square of a lower bound for the part of the error that has no
/// divergence. The residual of a field is at most
/// @p upper times its norm, plus the @p pressures on the cells times its spherical strain.
std::vector<double> by_residual(const FlowSpace &space, const ZeroedVector<CellSummary> &cells,
                                const double upper, const std::vector<double> &pressures)
{
  const Mesh &mesh = space.mesh;
  const Deformation &flow = space.flow;
  std::vector<NodalResiduals> rows;
  rows.reserve(flow.columns.size());
  std::vector<CellData> loads;
  loads.reserve(flow.columns.size());
  for (const auto &column : flow.columns)
    loads.push_back(rows.emplace_back(column, [&](unsigned) { return space.space; }).values);
  const CellBalance balance(space, cells);
  if (!balance.failure.empty())
    return std::vector<double>(mesh.n_owned);
  // The divergence of an early iterate depends on rounding, and so on the number of ranks.
  Velocity v = space.minimise(std::move(loads), 0., 1e-3);
  std::vector<double> sizes = balance.balance(v, std::vector<double>(mesh.n_owned), 1e-6 * upper);
  for (double &size : sizes)
    size = std::abs(size);
  const LastCorrection last(space, balance, v, {}, sizes, 1e-6 * upper);
  const RowFields fields = addresses_of(v);
  const MetricChange change = flow.metric_change(fields);
  const double correction =
      (1. + change.greatest_share(mesh)) *
      (std::sqrt(mesh.sum([&](const unsigned k) { return last.in_cells[k] * last.in_cells[k]; })) +
       last.transport);

  const EnergyBounds of_v = std::move(flow.energies({fields})[0]);
  double work = -flow.overstatement(rows, fields, of_v, true) -
                flow.solution_change().of_product(mesh, change) - upper * correction -
                mesh.sum([&](const unsigned k)
                         { return pressures[k] * true_divergence(mesh, k, last.norms[k]); }) /
                    std::sqrt(mesh.dim());
  for (std::size_t d = 0; d < v.size(); ++d)
    work += rows[d].tested_with(v[d]);
  const double norm = std::sqrt(mesh.sum(of_v.energies)) + change.of_norm(mesh) + correction;
  return with_sum(mesh, of_v.energies, std::pow(quotient(std::max(0., work), norm), 2));
}
} // namespace

Bound bound_flow_from_below(const FluxReconstruction &reconstruction,
                            const ResidualForms &residuals)
{
  const auto &flow = static_cast<const Deformation &>(*residuals[0]);
  const EquilibratedRows rows = std::move(equilibrate(reconstruction, residuals)[0]);
  const UpperBound upper = bound_from_above(reconstruction.patches, flow,
                                            *flow.upper_terms(reconstruction, rows), false);
  // On cubes, too few functions of the next degree are free of divergence.
  const FlowSpace space(flow, reconstruction.patches, flow.mesh().kind.is_simplex ? 1 : 2);

  Bound bound;
  bound.indicators_squared = by_divergence(space, rows.residuals, upper.bound.indicators_squared);
  bound.terms["divergence"] = std::sqrt(space.mesh.sum(bound.indicators_squared));
  if (upper.bound.failure.empty())
  {
    const std::vector<double> squares =
        by_residual(space, rows.residuals[0].cells, upper.bound.residual, upper.multipliers);
    bound.terms["residual"] = std::sqrt(space.mesh.sum(squares));
    std::transform(squares.begin(), squares.end(), bound.indicators_squared.begin(),
                   bound.indicators_squared.begin(), std::plus<>());
  }
  bound.residual = std::sqrt(space.mesh.sum(bound.indicators_squared));
  bound.size = std::hypot(bound.residual, upper.bound.size);
  bound.failure = first_failure({flow.failure(), check_jacobians(rows.residuals[0])});
  return bound;
}
} // namespace hypercircle::internal
