#include "equations/elasticity/stress_bound.h"

#include "equations/elasticity/defect_lifting.h"
#include "equations/elasticity/stress_distance.h"

namespace hypercircle::internal
{
namespace
{
/// The terms of the owned cells, with the energy norm of u_h.
struct MeasuredStress
{
  std::vector<StressTerms> cells;
  double energy_norm;
};

/// Computes the terms `flux` and `skew`, and the defects.
MeasuredStress measure_distances(const Deformation &deformation,
                                 const std::vector<ReconstructedFlux> &rows)
{
  const Mesh &mesh = deformation.mesh();
  std::vector<StressTerms> result(mesh.n_owned);
  std::vector<double> squares(mesh.n_owned);
  const std::vector<CellDefect> defects = cell_defects(deformation.body->positions(), rows);
  deformation.columns[0]->rules.revisit_for_norms(
      [&](const CellRule &rule, const Indices &cells)
      {
        StressDistance distance(deformation, rule);
        for (const Batch &batch : batches(cells))
        {
          distance.reinit(batch);
          distance.evaluate(0, deformation, rows);
          const std::array<Lanes, 3> own = distance.stress_squares();
          scatter(batch, dot(own.data(), deformation.body->material.compliance(batch).data(), 2),
                  squares);
          const auto [flux, skew, spherical] = distance.terms(0);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            StressTerms &terms = result[batch.cells[l]];
            terms.flux = flux[l];
            terms.skew = skew[l];
            terms.spherical = spherical[l];
            terms.stress_norm = std::sqrt(own[0][l] + own[1][l]);
            terms.centre = defects[batch.cells[l]].centre;
            terms.defect = defects[batch.cells[l]].load;
          }
        }
      });
  return {std::move(result), std::sqrt(mesh.sum(squares))};
}

/// At least the distance of any point of a cell from its centre.
double reach(const Mesh &mesh, const unsigned cell, const CellSummary &summary)
{
  if (mesh.geometry_degree_of(cell) == 1)
    return mesh.diameter(cell);
  return std::sqrt(summary.stretch_squared * (mesh.kind.is_simplex ? 2. : mesh.dim()));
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
  const auto split = mesh.kind.is_tetrahedron() ? SplitStresses::of(space) : nullptr;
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
      double missed = residuals[i].rules[k].load_moment_error;
      for (unsigned face = 0; face < mesh.kind.n_faces() && residuals[i].neumann.has_data(k);
           ++face)
        missed += residuals[i].neumann.moment_error(k, face);
      terms.reach = reach(mesh, k, residuals[i].cells[k]);
      double moment = missed * terms.reach;
      if (const std::vector<double> arms = high_arms(k); !arms.empty())
      {
        moment += arms.back() * (residuals[i].cells[k].remainder + residuals[i].rules[k].load_rest);
        for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
          moment += arms[face] * (residuals[i].neumann.remainder(k, face, face_modes) +
                                  residuals[i].neumann.error(k, face));
      }
      terms.unknown_moment = std::hypot(terms.unknown_moment, moment);
      const double root = std::sqrt(gradient_constant(residuals[0].cells[k]));
      terms.gradient_bound = terms.face_bound = factor * root;
      if (split && mesh.cells[k].affine && mesh.shape.remainder(k) == nullptr)
        terms.face_bound = M_SQRT2 * split->traction_constant / mesh.kind.trace_constant() *
                           korn.distortions[k] * root;
    }
  }
  const std::vector<double> on_cut_cells = deformation.body->cut_cells.distances(
      residuals[0].rules, {{1., deformation.fields, equilibrated.fluxes}});
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    StressTerms &terms = stress.cells[k];
    if (on_cut_cells[k] < terms.flux + deformation.stress_errors[k])
      terms.flux = on_cut_cells[k];
    else
      terms.of_material = deformation.stress_errors[k];
    terms.integration += terms.of_material + stress_rounding * terms.stress_norm /
                                                 std::sqrt(deformation.body->material.weakest[k]);
  }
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
  terms.unknown_moment += of_normal * terms.reach;
  return std::sqrt(squared) + of_normal;
}

/// The same on a roller that holds fixed directions. @p of_nodes takes the nodes of the geometry to
/// the modes on the face.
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
    if (face.directions.empty() && !face.is_curved())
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
    terms.support_traction += face.is_curved() ? norm : 0.;
    if (const ShapeRemainder *remainder = mesh.shape.remainder(face.cell))
      terms.unknown_moment += norm * length(remainder->faces[face.number].shift);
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
    for (unsigned k = 0; k < mesh.n_owned && body.material.is_incompressible; ++k)
      local.multipliers.push_back(stress.cells[k].spherical);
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
      result.known_sizes.push_back(length(cell.defect.force) + rows.lifted.sizes[k]);
      result.unknown_sizes.push_back(cell.unknown_force);
      result.loads.push_back(cell.support_traction + rigid.tractions[k]);
    }
    // One bound covers both kinds of defect, so the forces part it.
    const double unknown = mesh.sum(result.unknown_sizes);
    const double known =
        mesh.sum([&](const unsigned k) { return length(stress.cells[k].defect.force); });
    result.unknown = rigid.value * quotient(unknown, unknown + known);
    result.lifted = rows.lifted.norm;
    result.known = rigid.value - result.unknown;
    result.terms["defect"] = rigid.value;
    result.rounding = 1e-8 * stress.energy_norm;
    return result;
  }

  Misfit misfit(const std::vector<double> &eta_squared, const double negligible) const override
  {
    return deformation.misfit(rows.residuals, reconstruction.patches, eta_squared, negligible);
  }

  Findings findings() const override
  {
    const std::string of_cells = check_jacobians(rows.residuals[0]);
    return of_cells.empty() ? deformation.findings() : Findings{of_cells};
  }

  ResidualChange change_by_shape(const MetricChange &solution) const override
  {
    ResidualChange change{solution.changes, {}, true};
    for (const unsigned k : mesh.shape.inexact_cells())
    {
      change.loads[change.shares.size()] += stress.cells[k].shape;
      change.shares.push_back(stress.cells[k].norm_share);
    }
    return change;
  }

  std::array<double, 2> combined_with(const UpperTerms &other,
                                      const std::array<double, 2> &weights) const override
  {
    const std::array both = {this, &static_cast<const TermsOfStress &>(other)};
    std::array<std::vector<double>, 2> squares;
    squares.fill(std::vector<double>(mesh.n_owned));
    const auto on_cut_cells = [&](const double sign)
    {
      return body.cut_cells.distances(
          deformation.columns[0]->rules,
          {{weights[0], deformation.fields, rows.fluxes},
           {sign * weights[1], both[1]->deformation.fields, both[1]->rows.fluxes}});
    };
    const std::array<std::vector<double>, 2> expanded = {on_cut_cells(1.), on_cut_cells(-1.)};
    deformation.columns[0]->rules.revisit_for_norms(
        [&](const CellRule &rule, const Indices &cells)
        {
          StressDistance distance(deformation, rule);
          for (const Batch &batch : batches(cells))
          {
            distance.reinit(batch);
            Lanes of_data = 0.;
            Lanes of_material = 0.;
            for (unsigned i = 0; i < 2; ++i)
            {
              distance.evaluate(i, both[i]->deformation, both[i]->rows.fluxes);
              for (unsigned l = 0; l < n_lanes; ++l)
              {
                const StressTerms &terms = both[i]->stress.cells[batch.cells[l]];
                of_data[l] += weights[i] * (terms.of_data() - terms.of_material);
                of_material[l] += weights[i] * both[i]->deformation.stress_errors[batch.cells[l]];
              }
            }
            distance.combine(weights);
            for (unsigned s = 0; s < 2; ++s)
            {
              const auto [flux, skew, spherical] = distance.terms(s);
              for (unsigned l = 0; l < batch.size; ++l)
                squares[s][batch.cells[l]] =
                    std::pow(std::min(flux[l] + of_material[l], expanded[s][batch.cells[l]]) +
                                 skew[l] + of_data[l],
                             2);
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
  MeasuredStress stress = measure_distances(deformation, rows.fluxes);
  stress = with_data_terms(reconstruction, deformation, rows, std::move(stress));
  stress = with_roller_terms(deformation.body->supports, space, rows.fluxes, std::move(stress));
  stress.cells = on_true_cells(deformation, rows, std::move(stress.cells));
  return std::make_unique<TermsOfStress>(reconstruction, deformation, rows, std::move(stress));
}
} // namespace hypercircle::internal
