#include "equilibration/terms.h"

namespace hypercircle::internal
{
namespace
{
/// |a^(-1/2) (a grad u_h + sigma)| on each cell of a batch.
Lanes flux_term(const CellRules &rules, const ReconstructedFlux &flux, const Batch &batch,
                const HdivTable &table, CellValues &values)
{
  Lanes squared;
  bool are_boxes = true;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    squared[l] = flux.cells[batch.cells[l]].correction_squared;
    are_boxes = are_boxes && flux.cells[batch.cells[l]].is_box;
  }
  if (are_boxes)
    return sqrt(squared);

  thread_local LaneVector modes, field;
  modes.resize(flux.sigma.width(batch.cells[0]));
  field.resize(std::size_t{rules.mesh.dim()} * values.size());
  flux.sigma.gather(batch, modes.data());
  values.reinit(batch);
  values.flux(rules.solution, field.data());
  table.evaluate(modes.data(), field.data(), Write::add);
  squared = values.flux_norm_squared(field.data());
  const LaneVector &margin = values.margin(coefficient_datum);
  if (margin.empty())
    return sqrt(squared);

  // Projections are right in terms that are linear in a or in its inverse.
  LaneVector sigma(field.size());
  table.evaluate(modes.data(), sigma.data());
  values.gradient(rules.solution, field.data());
  const Lanes expanded = values.gradient_norm_squared(field.data()) +
                         values.plain_norm_squared(field.data(), margin.data()) +
                         2. * values.integrate(field.data(), sigma.data(), rules.mesh.dim()) +
                         values.flux_norm_squared(sigma.data());
  for (unsigned l = 0; l < n_lanes; ++l)
    if (rules[batch.cells[l]].is_projected[coefficient_datum])
      squared[l] = std::abs(expanded[l]);
  return sqrt(squared);
}

/// The other terms of one cell, in the notation of doc/bound.md.
class TermsOfCell
{
public:
  TermsOfCell(const FluxResiduals &residuals, const ReconstructedFlux &flux, const unsigned cell)
      : mesh(residuals.rules.mesh), cell(cell),
        has_reaction(!residuals.rules.problem.reaction.is_zero()), summary(residuals.cells[cell]),
        data(residuals.rules[cell]), neumann(residuals.neumann), sigma(flux.cells[cell]),
        root(std::sqrt(gradient_constant(summary)))
  {
  }

  /// Takes the flux term, and the modes of g that the normal component of sigma has.
  CellTerms operator()(const double flux, const Indices &face_modes) const
  {
    CellTerms terms;
    terms.flux = flux;
    terms.integration = coefficient_integration_term(flux);
    if (neumann.has_data(cell))
    {
      terms.neumann = neumann_term(face_modes);
      terms.integration += neumann_integration_term();
      terms.unknown_defect = neumann.mean_error(cell);
    }

    // The load is bounded by Poincare's inequality or, if that gives less, by the reaction.
    CellTerms by_reaction = terms;
    const double poincare = poincare_constant();
    terms.oscillation = poincare * remainder();
    terms.integration += poincare * data.load_error;
    terms.unknown_defect += data.load_mean_error;
    if (!sigma.is_penalised)
    {
      terms.oscillation += divergence_term();
      terms.defect = sigma.mean;
      return terms;
    }
    terms.reaction = reaction_term(0., 0.);
    by_reaction.reaction = reaction_term(remainder(), data.load_error);
    return by_reaction.squared() < terms.squared() ? by_reaction : terms;
  }

private:
  /// The C in (r, v) <= C |r|' |a^(1/2) grad v| for any r of mean zero.
  double poincare_constant() const
  {
    const bool is_convex =
        mesh.cells[cell].affine || (mesh.dim() == 2 && mesh.geometry_degree == 1);
    return is_convex ? mesh.diameter(cell) / pi /
                           std::sqrt(summary.least_determinant * summary.least_coefficient)
                     : root * mesh.kind.poincare_constant();
  }

  /// |r_2|'. Without det J as a factor, and without c u_h beside it, what a projection leaves of f
  /// is orthogonal to all that the points hold.
  double remainder() const
  {
    return data.load_rest > 0. && mesh.cells[cell].affine && !has_reaction
               ? std::hypot(summary.remainder, data.load_rest)
               : summary.remainder + data.load_rest;
  }

  /// The part of the oscillation that r_1 causes.
  double divergence_term() const { return root * mesh.kind.poincare_constant() * sigma.rest; }

  double reaction_term(const double orthogonal, const double further) const
  {
    return (std::sqrt(sigma.mean * sigma.mean + sigma.rest * sigma.rest + orthogonal * orthogonal) +
            further) /
           std::sqrt(summary.least_reaction);
  }

  double neumann_term(const Indices &face_modes) const
  {
    double sum = 0.;
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      sum += neumann.remainder(cell, face, face_modes);
    return mesh.kind.trace_constant() * root * sum;
  }

  double neumann_integration_term() const
  {
    return root * (mesh.kind.trace_constant() * neumann.error(cell) +
                   CellKind::mean_constant * neumann.mean_error(cell));
  }

  double coefficient_integration_term(const double flux) const
  {
    return flux * data.weight_error / 2. + data.flux_error;
  }

  const Mesh &mesh;
  const unsigned cell;
  const bool has_reaction;
  const CellSummary &summary;
  const DataOnCell &data;
  const NeumannData &neumann;
  const FluxOnCell &sigma;
  const double root; ///< Of L_K.
};
} // namespace

ZeroedVector<CellTerms> cell_terms(const FluxReconstruction &reconstruction,
                                   FluxResiduals &residuals, const ReconstructedFlux &flux)
{
  const Mesh &mesh = reconstruction.mesh;
  Problem without_reaction = residuals.rules.problem; // The norm of the flux does not need it.
  without_reaction.reaction = Datum::number("reaction", 0.);
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  residuals.rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        const HdivSpace &of_tau = reconstruction.spaces[mesh.cells[cells[0]].degree];
        const Indices face_modes =
            residuals.neumann.space.places_of(of_tau.face_scalars, of_tau.face_modes);
        CellValues values = rule.values(mesh, without_reaction);
        const HdivTable table(reconstruction.spaces[rule.degree], values.rule);
        for (const Batch &batch : batches(cells))
        {
          const Lanes distance = flux_term(residuals.rules, flux, batch, table, values);
          for (unsigned l = 0; l < batch.size; ++l)
            terms[batch.cells[l]] =
                TermsOfCell(residuals, flux, batch.cells[l])(distance[l], face_modes);
        }
      });
  return terms;
}
} // namespace hypercircle::internal
