#include "equations/elasticity/stress_bound.h"

#include "equations/elasticity/stress_norm.h"

namespace hypercircle::internal
{
namespace
{
/// The distance of the equilibrated stress from that of u_h, on batches of a chunk of cells.
class StressDistance
{
public:
  /// The rule has at least the points of the deformation's first column.
  StressDistance(const Deformation &deformation, const HdivSpace &space, const CellRule &rule)
      : points(deformation.mesh(), Rule::gauss(space.kind, rule.n_points)),
        material(deformation.body->material), rules(deformation.columns[0]->rules),
        korn(deformation.body->korn), table(space, points.rule)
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

/// The terms of the owned cells, with the energy norm of u_h.
struct MeasuredStress
{
  std::vector<StressTerms> cells;
  double energy_norm;
};

/// Computes the terms `flux` and `skew`, and the defects.
MeasuredStress measure_distances(const Deformation &deformation, const HdivSpace &space,
                                 const std::vector<ReconstructedFlux> &rows)
{
  const Mesh &mesh = deformation.mesh();
  std::vector<StressTerms> result(mesh.n_owned);
  std::vector<double> squares(mesh.n_owned);
  deformation.columns[0]->rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        // The points must hold the moment of the stress on a curved cell.
        CellRule exact = rule;
        exact.n_points = std::max(rule.n_points, (space.degree + rule.geometry_degree + 3) / 2);
        StressDistance distance(deformation, space, exact);
        const TensorProduct to_values = space.scalars.values(distance.points.rule);
        LaneVector tensors;
        LaneVector modes(space.scalars.size());
        LaneVector imbalances(rows.size() * to_values.rows());
        for (const Batch &batch : batches(cells))
        {
          distance.points.reinit(batch);
          scatter(batch, distance.evaluate(deformation, rows, tensors), squares);
          for (std::size_t i = 0; i < rows.size(); ++i)
          {
            rows[i].imbalances.gather(batch, 0, modes.size(), modes.data());
            to_values.apply(modes.data(), &imbalances[i * to_values.rows()]);
          }
          const auto [flux, skew] = distance.terms(tensors);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            StressTerms &terms = result[batch.cells[l]];
            terms.flux = flux[l];
            terms.skew = skew[l];
            find_moment(distance.points, tensors, imbalances, l, terms);
          }
        }
      });
  return {std::move(result), std::sqrt(mesh.sum(squares))};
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

/// Adds the terms of the data. Those of each row act on the gradient of v less its rigid motion.
MeasuredStress with_data_terms(const FluxReconstruction &reconstruction,
                               const Deformation &deformation, const EquilibratedRows &equilibrated,
                               MeasuredStress stress)
{
  const std::vector<FluxResiduals> &residuals = equilibrated.residuals;
  const KornConstants &korn = deformation.body->korn;
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  HighArms high_arms(mesh, space.degree);
  const Indices face_modes =
      residuals[0].neumann.space.places_of(space.face_scalars, space.face_modes);
  for (std::size_t i = 0; i < residuals.size(); ++i)
  {
    const ZeroedVector<CellTerms> row =
        cell_terms(reconstruction, residuals[i], equilibrated.fluxes[i]);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      StressTerms &terms = stress.cells[k];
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
    stress.cells[k].integration += deformation.stress_errors[k];
  return stress;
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

/// Adds what is left of the tangential traction on the rollers to the term `neumann` and the
/// defect.
MeasuredStress with_roller_terms(const Supports &supports, const HdivSpace &space,
                                 const std::vector<ReconstructedFlux> &rows, MeasuredStress stress)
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
      for (std::size_t d = 0; d < rows.size(); ++d)
        modes[i][d] = rows[d].trace(face.cell, face.number * space.face_size() + i);
    StressTerms &terms = stress.cells[face.cell];
    const double norm = face.is_curved()
                            ? add_curved_roller(supports, face, to_values, modes, terms)
                            : add_flat_roller(mesh, face, of_nodes[face.number], modes, terms);
    terms.neumann += norm * mesh.kind.face_norm_constant() * terms.gradient_bound;
    terms.roller_traction += face.is_curved() ? norm : 0.;
  }
  return stress;
}

class TermsOfStress : public UpperTerms
{
public:
  TermsOfStress(const FluxReconstruction &reconstruction, const Deformation &deformation,
                const EquilibratedRows &rows, MeasuredStress measured)
      : reconstruction(reconstruction), deformation(deformation), body(*deformation.body),
        mesh(reconstruction.mesh), rows(rows), stress(std::move(measured))
  {
  }

  LocalTerms local_terms() const override
  {
    LocalTerms local{std::vector<double>(mesh.n_owned), {}, stress.energy_norm};
    std::transform(stress.cells.begin(), stress.cells.end(), local.squares.begin(),
                   [](const StressTerms &cell) { return cell.sum() * cell.sum(); });
    for (const auto &[name, member] : {std::pair("flux", &StressTerms::flux),
                                       {"skew", &StressTerms::skew},
                                       {"oscillation", &StressTerms::oscillation},
                                       {"neumann", &StressTerms::neumann},
                                       {"integration", &StressTerms::integration}})
      local.terms[name] = std::sqrt(mesh.sum([&, term = member](const unsigned k)
                                             { return std::pow(stress.cells[k].*term, 2); }));
    return local;
  }

  Defect defect(const double negligible) const override
  {
    const RigidDefect rigid(body.supports, stress.cells, negligible);
    Defect result;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      const StressTerms &cell = stress.cells[k];
      const auto is_projected = [&](const FluxResiduals &row)
      { return row.rules[k].is_projected[source_datum] || row.neumann.is_projected(k); };
      result.is_rough.push_back(
          deformation.stress_errors[k] > 0.1 * cell.flux ||
          std::any_of(rows.residuals.begin(), rows.residuals.end(), is_projected));
      result.known_sizes.push_back(length(cell.defect.force));
      result.unknown_sizes.push_back(cell.unknown_force);
      result.loads.push_back(cell.roller_traction + rigid.tractions[k]);
    }
    // One bound covers both kinds of defect, so the forces part it.
    const double unknown = mesh.sum(result.unknown_sizes);
    result.unknown = rigid.value * quotient(unknown, unknown + mesh.sum(result.known_sizes));
    result.known = rigid.value - result.unknown;
    result.terms["defect"] = rigid.value;
    result.rounding = 1e-8 * stress.energy_norm;
    return result;
  }

  Misfit misfit(const std::vector<double> &eta_squared, double /*negligible*/) const override
  {
    return displacement_misfit(body, rows.residuals, reconstruction.patches, eta_squared);
  }

  Findings findings() const override
  {
    const std::string of_cells = check_jacobians(rows.residuals[0]);
    const Supports &supports = body.supports;
    const bool is_mended =
        supports.failure.empty() ? !body.korn.failure.empty() : supports.is_too_coarse;
    return {first_failure({of_cells, supports.failure, body.korn.failure}),
            of_cells.empty() && is_mended && !(mesh.kind.is_simplex && mesh.dim() == 3),
            body.korn.too_distorted};
  }

  /// The strain on a true cell differs in proportion to the whole gradient. Korn's inequality on
  /// the cell bounds that gradient except for its mean rotation, and the rotations are bounded as
  /// the work of moments is.
  TestChange test_change(const MetricChange &solution, const double eta) const override
  {
    const Material &material = body.material;
    if (!mesh.shape.has_remainders)
      return {};
    std::vector<StressTerms> moments(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      moments[k].centre = stress.cells[k].centre;
      moments[k].gradient_bound = stress.cells[k].gradient_bound;
    }
    TestChange change;
    for (const unsigned k : mesh.shape.inexact_cells())
    {
      const double share = solution.shares[change.factors.size()] *
                           std::sqrt(std::max(material.greatest[k][0], material.greatest[k][1]));
      change.factors.push_back(share * std::hypot(1., body.korn.values[k]) /
                               std::sqrt(material.weakest[k]));
      moments[k].unknown_moment = share * std::sqrt(2. * stress.cells[k].volume);
    }
    // The result multiplies both the bound and the greatest norm of the solution on a cell.
    double size = 0.;
    for (std::size_t i = 0; i < change.factors.size(); ++i)
      size = std::max(size, solution.norms[i] + solution.changes[i]);
    const double negligible = 1e-3 * quotient(eta, eta + mesh.ranks.max(size));
    change.of_rotations = RigidDefect(body.supports, moments, negligible).value;
    return change;
  }

  std::array<double, 2> combined_with(const UpperTerms &other,
                                      const std::array<double, 2> &weights) const override
  {
    const std::array both = {this, &static_cast<const TermsOfStress &>(other)};
    std::array<std::vector<double>, 2> squares;
    squares.fill(std::vector<double>(mesh.n_owned));
    deformation.columns[0]->rules.revisit(
        [&](const CellRule &rule, const Indices &cells)
        {
          StressDistance distance(deformation, reconstruction.spaces[mesh.degree], rule);
          std::array<LaneVector, 2> tensors;
          for (const Batch &batch : batches(cells))
          {
            distance.points.reinit(batch);
            Lanes of_data = 0.;
            for (unsigned i = 0; i < 2; ++i)
            {
              std::ignore =
                  distance.evaluate(both[i]->deformation, both[i]->rows.fluxes, tensors[i]);
              for (unsigned l = 0; l < n_lanes; ++l)
                of_data[l] += weights[i] * both[i]->stress.cells[batch.cells[l]].of_data();
            }
            take_sum_and_difference(weights, tensors);
            for (unsigned s = 0; s < 2; ++s)
            {
              const auto [flux, skew] = distance.terms(tensors[s]);
              scatter(batch, (flux + skew + of_data) * (flux + skew + of_data), squares[s]);
            }
          }
        });
    return {std::sqrt(mesh.sum(squares[0])), std::sqrt(mesh.sum(squares[1]))};
  }

private:
  const FluxReconstruction &reconstruction;
  const Deformation &deformation;
  const Body &body;
  const Mesh &mesh;
  const EquilibratedRows &rows;
  const MeasuredStress stress;
};
} // namespace

std::unique_ptr<const UpperTerms> make_stress_terms(const FluxReconstruction &reconstruction,
                                                    const Deformation &deformation,
                                                    const EquilibratedRows &rows)
{
  const HdivSpace &space = reconstruction.spaces[reconstruction.mesh.degree];
  MeasuredStress stress = measure_distances(deformation, space, rows.fluxes);
  stress = with_data_terms(reconstruction, deformation, rows, std::move(stress));
  stress = with_roller_terms(deformation.body->supports, space, rows.fluxes, std::move(stress));
  return std::make_unique<TermsOfStress>(reconstruction, deformation, rows, std::move(stress));
}
} // namespace hypercircle::internal
