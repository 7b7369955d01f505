#include "equilibration/stress/stress_bound.h"

#include <hypercircle/equilibration/equilibrated_flux.h>

#include "core/refusal.h"
#include "equilibration/combined_terms.h"
#include "reconstruction/flux/stress_norm.h"

namespace hypercircle::internal
{
namespace
{
/// The distance of the equilibrated stress from that of u_h, on batches of a chunk of cells.
class StressDistance
{
public:
  /// The rule has at least the points of the deformation's first column.
  StressDistance(const Deformation &deformation, const HdivSpace &space, const KornConstants &korn,
                 const CellRule &rule)
      : points(deformation.body.material.mesh, Rule::gauss(space.kind, rule.n_points)),
        material(deformation.body.material), rules(deformation.columns[0]->rules), korn(korn),
        table(space, points.rule)
  {
  }

  /// Writes the stress of u_h plus sigma, and returns the square of the first.
  Lanes evaluate(const Deformation &deformation, const std::vector<ReconstructedFlux> &rows,
                 LaneVector &tensors)
  {
    for (std::size_t i = 0; i < rows.size(); ++i)
      table.evaluate(points, rows[i].sigma, i, tensors);
    own.resize(tensors.size());
    deformation.stress(points, own.data());
    std::transform(own.begin(), own.end(), tensors.begin(), tensors.begin(), std::plus<>());
    return weighted_square(points, material.compliance(points.batch), own);
  }

  /// The terms `flux` and `skew` of such tensors.
  std::array<Lanes, 2> terms(const LaneVector &tensors) const
  {
    Lanes weight;
    Lanes of_metric;
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const unsigned cell = points.batch.cells[l];
      weight[l] = std::pow(korn.values[cell], 2) / material.weakest[cell];
      of_metric[l] = 1. + rules.metric_error(cell);
    }
    return {sqrt(of_metric * weighted_square(points, material.compliance(points.batch), tensors)),
            sqrt(of_metric * weighted_square(points, {0., 0., weight}, tensors))};
  }

  MappedPoints points;

private:
  const Material &material;
  const CellRules &rules;
  const KornConstants &korn;
  StressTable table;
  LaneVector own;
};

/// Sets the centre and the volume, and the moment that the skew part and the imbalances of the rows
/// leave about it.
void find_moment(MappedPoints &points, const LaneVector &tensors, const LaneVector &imbalances,
                 const unsigned l, StressTerms &terms)
{
  const std::size_t dim = points.mesh.dim();
  const std::size_t n = points.size();
  const Coordinates corner = points.mesh.corner(points.batch.cells[l], 0);
  Coordinates arm{};
  Resultant sum;
  for (std::size_t q = 0; q < n; ++q)
  {
    const double weight = points.rule.weights[q];
    Coordinates x{};
    Coordinates force{};
    for (std::size_t i = 0; i < dim; ++i)
    {
      x[i] = points.points()[i * n + q][l] - corner[i];
      force[i] = -weight * imbalances[i * n + q][l];
      for (std::size_t j = 0; j < i; ++j)
        sum.moment[3 - i - j] +=
            (i - j == 1 ? -1. : 1.) * weight * points.determinant(q)[l] *
            (tensors[(i * dim + j) * n + q][l] - tensors[(j * dim + i) * n + q][l]);
    }
    arm = arm + weight * x;
    terms.volume += weight * points.determinant(q)[l];
    sum.add(x, force);
  }
  terms.centre = corner + arm;
  terms.defect = {sum.force, sum.moment - cross(arm, sum.force)};
}

/// Sets the terms `flux` and `skew`, and the defects. Returns the energy of u_h, about.
double measure_distances(const Deformation &deformation, const HdivSpace &space,
                         const KornConstants &korn, StressBound &bound)
{
  const Material &material = deformation.body.material;
  std::vector<double> squares(material.mesh.n_owned);
  deformation.columns[0]->rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        // The points must hold the moment of the stress on a curved cell.
        CellRule exact = rule;
        exact.n_points = std::max(rule.n_points, (space.degree + rule.geometry_degree + 3) / 2);
        StressDistance distance(deformation, space, korn, exact);
        const TensorProduct to_values = space.scalars.values(distance.points.rule);
        LaneVector tensors;
        LaneVector modes(space.scalars.size());
        LaneVector imbalances(bound.rows.size() * to_values.rows());
        for (const Batch &batch : batches(cells))
        {
          distance.points.reinit(batch);
          scatter(batch, distance.evaluate(deformation, bound.rows, tensors), squares);
          for (std::size_t i = 0; i < bound.rows.size(); ++i)
          {
            bound.rows[i].imbalances.gather(batch, 0, modes.size(), modes.data());
            to_values.apply(modes.data(), &imbalances[i * to_values.rows()]);
          }
          const auto [flux, skew] = distance.terms(tensors);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            StressTerms &terms = bound.cells[batch.cells[l]];
            terms.flux = flux[l];
            terms.skew = skew[l];
            find_moment(distance.points, tensors, imbalances, l, terms);
          }
        }
      });
  return material.mesh.sum(squares);
}

/// At least the distance of any two points of a cell.
double reach(const Mesh &mesh, const unsigned cell)
{
  if (mesh.geometry_degree_of(cell) == 1)
    return mesh.diameter(cell);
  double radius = 0.;
  for (unsigned a = 0; a < mesh.geometry_space.size(); ++a)
    radius = std::max(radius, length(mesh.node(cell, a) - mesh.corner(cell, 0)));
  return 2. * mesh.lebesgue_constant() * radius;
}

/// On a cell that follows the shape, a rotation may have a higher degree than the stress. So what
/// the stress leaves of the loads has a moment. This bounds the parts of the position that it acts
/// on.
class HighArms
{
public:
  HighArms(const Mesh &mesh, const unsigned degree) : mesh(mesh), nodes(mesh.geometry_space.size())
  {
    const Space &space = mesh.geometry_space;
    for (unsigned face = 0; face <= mesh.kind.n_faces() && degree < space.degree; ++face)
    {
      const bool is_cell = face == mesh.kind.n_faces();
      const Space modal = Space::modal(is_cell ? mesh.kind : mesh.kind.face(), space.degree);
      const Rule rule = modal.gauss(space.degree + 1);
      parts.emplace_back(is_cell ? modal.integrals(rule) * space.values(rule)
                                 : space.face_moments(face, space.degree),
                         modal.places_of(Space::modal(modal.kind, degree)));
    }
  }

  /// The L2 norm of the modes above that degree: on each reference face, and then on the cell.
  std::vector<double> operator()(const unsigned cell)
  {
    std::vector<double> norms(mesh.geometry_degree_of(cell) == 1 ? 0 : parts.size());
    for (unsigned a = 0; a < nodes.size() && !norms.empty(); ++a)
      nodes[a] = to_position(mesh.node(cell, a) - mesh.corner(cell, 0));
    for (std::size_t i = 0; i < norms.size(); ++i)
    {
      modes.resize(parts[i].first.rows());
      parts[i].first.apply(nodes.data(), modes.data());
      for (const unsigned low : parts[i].second)
        modes[low] = 0.;
      norms[i] = length(to_coordinates(norm(modes.data(), modes.size())));
    }
    return norms;
  }

private:
  const Mesh &mesh;
  std::vector<std::pair<TensorProduct, Indices>>
      parts; ///< To the modes, with the places of the low ones.
  LaneVector nodes, modes;
};

/// Those of each row act on the gradient of v less its rigid motion.
void add_data_terms(const FluxReconstruction &reconstruction, const Deformation &deformation,
                    const KornConstants &korn, std::deque<FluxResiduals> &residuals,
                    StressBound &bound)
{
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  HighArms high_arms(mesh, space.degree);
  const Indices face_modes =
      residuals[0].neumann.space.places_of(space.face_scalars, space.face_modes);
  for (std::size_t i = 0; i < residuals.size(); ++i)
  {
    const ZeroedVector<CellTerms> row = cell_terms(reconstruction, residuals[i], bound.rows[i]);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      StressTerms &terms = bound.cells[k];
      const double factor = std::hypot(1., korn.values[k]);
      terms.oscillation = std::hypot(terms.oscillation, factor * row[k].oscillation);
      terms.neumann = std::hypot(terms.neumann, factor * row[k].neumann);
      terms.integration = std::hypot(terms.integration, factor * row[k].integration);
      terms.unknown_force = std::hypot(terms.unknown_force, row[k].unknown_defect);
      double missed = residuals[i].rules[k].load_absolute_error();
      for (unsigned face = 0; face < mesh.kind.n_faces() && residuals[i].neumann.has_data(k);
           ++face)
        missed += residuals[i].neumann.absolute_error(k, face);
      double moment = missed == 0. ? 0. : missed * reach(mesh, k);
      if (const std::vector<double> arms = high_arms(k); !arms.empty())
      {
        moment += arms.back() * (residuals[i].cells[k].remainder + residuals[i].rules[k].load_rest);
        for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
          moment += arms[face] * residuals[i].neumann.remainder(k, face, face_modes);
      }
      terms.unknown_moment = std::hypot(terms.unknown_moment, moment);
      terms.gradient_bound = factor * std::sqrt(gradient_constant(residuals[0].cells[k]));
    }
  }
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    bound.cells[k].integration += deformation.stress_errors[k];
}

/// Bounds the part of the traction on a curved roller that works on the test functions: all but a
/// polynomial times the normal. Adds it to the defect, and returns its norm. @p to_values takes the
/// modes of a trace to the points of the face.
double add_curved_roller(const Supports &supports, const Supports::Face &face,
                         const Matrix &to_values, const std::vector<Coordinates> &modes,
                         StressTerms &terms)
{
  const std::vector<double> &weights = supports.curved_rule.weights;
  std::vector<Coordinates> tractions(weights.size());
  std::vector<double> pressure(modes.size());
  for (unsigned q = 0; q < weights.size(); ++q)
  {
    for (unsigned i = 0; i < modes.size(); ++i)
      tractions[q] = tractions[q] + to_values(q, i) * modes[i];
    const Coordinates &normal = face.normals[q];
    for (unsigned i = 0; i < modes.size(); ++i)
      pressure[i] +=
          weights[q] * to_values(q, i) * quotient(dot(tractions[q], normal), dot(normal, normal));
  }
  double squared = 0.;
  for (unsigned q = 0; q < weights.size(); ++q)
  {
    const Coordinates rest =
        tractions[q] - std::inner_product(pressure.begin(), pressure.end(), &to_values(q, 0), 0.) *
                           face.normals[q];
    squared += weights[q] * dot(rest, rest);
    terms.defect.add(face.points[q] - terms.centre, weights[q] * rest);
  }
  const double of_normal =
      face.normal_error *
      std::sqrt(std::inner_product(pressure.begin(), pressure.end(), pressure.begin(), 0.));
  terms.unknown_force += of_normal;
  terms.unknown_moment += of_normal * reach(supports.mesh, face.cell);
  return std::sqrt(squared) + of_normal;
}

/// The same on a flat roller. @p of_nodes takes the nodes of the geometry to the modes on the face.
double add_flat_roller(const Mesh &mesh, const Supports::Face &face, const Matrix &of_nodes,
                       const std::vector<Coordinates> &modes, StressTerms &terms)
{
  double squared = 0.;
  for (unsigned i = 0; i < modes.size(); ++i)
  {
    const Coordinates traction = modes[i] - face.held(0, modes[i]);
    squared += dot(traction, traction);
    for (unsigned a = 0; a < of_nodes.columns(); ++a)
      terms.defect.add(mesh.node(face.cell, a) - terms.centre, of_nodes(i, a) * traction);
  }
  return std::sqrt(squared);
}

/// What is left of the tangential traction joins the term `neumann` and the defect. On curved
/// rollers, where it also works on the misfit, it joins StressBound::tractions.
void add_roller_terms(const Supports &supports, const HdivSpace &space, StressBound &bound)
{
  const Mesh &mesh = supports.mesh;
  std::vector<Matrix> of_nodes(mesh.kind.n_faces());
  for (unsigned face = 0; face < of_nodes.size(); ++face)
    of_nodes[face] = mesh.geometry_space.face_moments(face, space.degree).dense();
  const Matrix to_values = space.face_scalars.values(supports.curved_rule).dense();
  for (const Supports::Face &face : supports.faces)
  {
    if (!face.normal && !face.is_curved())
      continue;
    std::vector<Coordinates> modes(space.face_size());
    for (unsigned i = 0; i < modes.size(); ++i)
      for (std::size_t d = 0; d < bound.rows.size(); ++d)
        modes[i][d] = bound.rows[d].trace(face.cell, face.number * space.face_size() + i);
    StressTerms &terms = bound.cells[face.cell];
    const double norm = face.is_curved()
                            ? add_curved_roller(supports, face, to_values, modes, terms)
                            : add_flat_roller(mesh, face, of_nodes[face.number], modes, terms);
    terms.neumann += norm * mesh.kind.face_norm_constant() * terms.gradient_bound;
    bound.tractions[face.cell] += face.is_curved() ? norm : 0.;
  }
}

/// The cells with rough data, and those near the shape, share the part of the defect that they
/// cause. Returns that part.
double share_defect(const Deformation &deformation, const Patches &patches, const double defect,
                    StressBound &bound)
{
  const Mesh &mesh = deformation.body.material.mesh;
  const std::vector<std::uint8_t> is_near_shape = near_moved_cells(mesh, patches);
  std::vector<double> causes(mesh.n_owned);
  std::vector<double> of_shape(is_near_shape.size());
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const auto is_projected = [&](const auto &column)
    { return column->rules[k].is_projected[source_datum] || column->neumann.is_projected(k); };
    const bool is_rough =
        deformation.stress_errors[k] > 0.1 * bound.cells[k].flux ||
        std::any_of(deformation.columns.begin(), deformation.columns.end(), is_projected);
    const double force = length(bound.cells[k].defect.force);
    causes[k] = bound.cells[k].unknown_force + (is_rough ? force : 0.);
    if (!is_rough && !is_near_shape.empty() && is_near_shape[k] == 1)
      causes[k] += of_shape[k] = force;
  }
  const double total = mesh.sum(causes);
  const double shared = defect * quotient(total, mesh.sum(
                                                     [&](const unsigned k) {
                                                       return bound.cells[k].unknown_force +
                                                              length(bound.cells[k].defect.force);
                                                     }));
  const double squared = shared * (shared + 2. * bound.eta);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    bound.indicators_squared[k] += squared * quotient(causes[k], total);
  for (double &share : of_shape)
    share = squared * quotient(share, total);
  bound.geometry_squared = std::move(of_shape);
  return shared;
}

/// The strain on a true cell differs in proportion to the whole gradient. Korn's inequality on the
/// cell bounds that but for its mean rotation, and the rotations are bounded as the work of
/// moments.
TestChange bound_test_change(const Body &body, const KornConstants &korn, const StressBound &bound)
{
  const Material &material = body.material;
  const Mesh &mesh = material.mesh;
  if (!mesh.shape.has_remainders)
    return {};
  std::vector<StressTerms> moments(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    moments[k].centre = bound.cells[k].centre;
    moments[k].gradient_bound = bound.cells[k].gradient_bound;
  }
  TestChange change;
  for (const unsigned k : mesh.shape.inexact_cells())
  {
    const double share = bound.metric.shares[change.factors.size()] *
                         std::sqrt(std::max(material.greatest[k][0], material.greatest[k][1]));
    change.factors.push_back(share * std::hypot(1., korn.values[k]) /
                             std::sqrt(material.weakest[k]));
    moments[k].unknown_moment = share * std::sqrt(2. * bound.cells[k].volume);
  }
  // The result multiplies both the bound and the greatest norm of the solution on a cell.
  double size = 0.;
  for (std::size_t i = 0; i < change.factors.size(); ++i)
    size = std::max(size, bound.metric.norms[i] + bound.metric.changes[i]);
  const double negligible = 1e-3 * quotient(bound.eta, bound.eta + mesh.ranks.max(size));
  change.of_rotations = RigidDefect(body.supports, moments, negligible).value;
  return change;
}
} // namespace

StressBound::StressBound(const FluxReconstruction &reconstruction, const Deformation &deformation,
                         const KornConstants &korn, const double unit)
    : cells(reconstruction.mesh.n_owned), tractions(cells.size())
{
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  std::deque<FluxResiduals> residuals;
  std::vector<FluxResiduals *> columns(mesh.dim());
  for (std::size_t i = 0; i < columns.size(); ++i)
    columns[i] = &residuals.emplace_back(deformation.columns[i], reconstruction.spaces);
  failure = deformation.check(unit);
  const StressNorm norm(deformation, space, korn.values);
  rows = reconstruction(columns, &norm);

  const double scale = std::sqrt(measure_distances(deformation, space, korn, *this));
  add_data_terms(reconstruction, deformation, korn, residuals, *this);
  add_roller_terms(deformation.body.supports, space, *this);
  indicators_squared.resize(mesh.n_owned);
  std::transform(cells.begin(), cells.end(), indicators_squared.begin(),
                 [](const StressTerms &cell) { return cell.sum() * cell.sum(); });
  eta = std::sqrt(mesh.sum(indicators_squared));
  RigidDefect defect(deformation.body.supports, cells, 1e-3 * eta + 1e-13 * scale);
  DisplacementMisfit lifting(deformation.body, residuals, reconstruction.patches,
                             indicators_squared);

  residual = eta + defect.value;
  misfit = std::sqrt(mesh.sum(lifting.energies));
  size = std::hypot(residual, misfit);
  terms = {{"dirichlet", misfit}, {"defect", defect.value}};
  for (const auto &[name, member] : {std::pair("flux", &StressTerms::flux),
                                     {"skew", &StressTerms::skew},
                                     {"oscillation", &StressTerms::oscillation},
                                     {"neumann", &StressTerms::neumann},
                                     {"integration", &StressTerms::integration}})
    terms[name] = std::sqrt(mesh.sum([&, term = member](const unsigned k)
                                     { return cells[k].*term * (cells[k].*term); }));
  if (const double shared = share_defect(deformation, reconstruction.patches, defect.value, *this);
      defect.value > 1e-8 * scale)
    unexplained_defect = defect.value - shared;
  double greatest = 0.;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    greatest = std::max(greatest, indicators_squared[k] += lifting.energies[k]);
  greatest = mesh.ranks.max(greatest);
  for (const unsigned k : korn.too_distorted)
    indicators_squared[k] = greatest;

  std::transform(tractions.begin(), tractions.end(), defect.tractions.begin(), tractions.begin(),
                 std::plus<>());
  lifted = std::move(lifting.problems);
  misfit_traces = std::move(lifting.traces);
  misfit_rounding = lifting.rounding;
  samples_dirichlet_continuity = lifting.is_sampled;
  const Supports &supports = deformation.body.supports;
  failure = first_failure({failure, lifting.failure, check_jacobians(residuals[0])});
  is_too_coarse = failure.empty() && !(mesh.kind.is_simplex && mesh.dim() == 3) &&
                  (supports.failure.empty() ? !korn.failure.empty() : supports.is_too_coarse);
  failure = first_failure({failure, supports.failure, korn.failure});

  metric = metric_change(deformation);
  widen_to_shape(mesh, metric, bound_test_change(deformation.body, korn, *this), *this);
  eta *= norm_factor;
}

std::array<double, 2> bound_combinations(const HdivSpace &space, const KornConstants &korn,
                                         const std::array<BoundedDeformation, 2> &both,
                                         const std::array<double, 2> &weights)
{
  const Material &material = both[0].first.body.material;
  std::array<std::vector<double>, 2> squares;
  squares.fill(std::vector<double>(material.mesh.n_owned));
  both[0].first.columns[0]->rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        StressDistance distance(both[0].first, space, korn, rule);
        std::array<LaneVector, 2> tensors;
        for (const Batch &batch : batches(cells))
        {
          distance.points.reinit(batch);
          Lanes of_data = 0.;
          for (unsigned i = 0; i < 2; ++i)
          {
            std::ignore = distance.evaluate(both[i].first, both[i].second.rows, tensors[i]);
            for (unsigned l = 0; l < n_lanes; ++l)
              of_data[l] += weights[i] * both[i].second.cells[batch.cells[l]].of_data();
          }
          take_sum_and_difference(weights, tensors);
          for (unsigned s = 0; s < 2; ++s)
          {
            const auto [flux, skew] = distance.terms(tensors[s]);
            scatter(batch, (flux + skew + of_data) * (flux + skew + of_data), squares[s]);
          }
        }
      });
  const double defects = weights[0] * (both[0].second.residual - both[0].second.eta) +
                         weights[1] * (both[1].second.residual - both[1].second.eta);
  const double factor = std::max(both[0].second.norm_factor, both[1].second.norm_factor);
  return {factor * std::sqrt(material.mesh.sum(squares[0])) + defects,
          factor * std::sqrt(material.mesh.sum(squares[1])) + defects};
}

ByDegree<HdivSpace> stress_spaces(const Mesh &mesh, const FluxSpace space, const int extra_degree)
{
  if (space != FluxSpace::raviart_thomas || extra_degree < 0)
    refuse("The bound for elasticity needs the flux space RT, and an extra degree of 0 or more.");
  return mesh.by_degree(
      [&](const unsigned k)
      {
        return HdivSpace::raviart_thomas(mesh.kind,
                                         std::max(k + 1 + extra_degree, mesh.mapping_degree));
      });
}
} // namespace hypercircle::internal
