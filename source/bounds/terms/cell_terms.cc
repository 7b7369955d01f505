#include "bounds/terms/terms.h"

namespace hypercircle::internal
{
namespace
{
/// The terms of the data on one cell, in the notation of doc/bound.md.
class TermsOfCell
{
public:
  TermsOfCell(const FluxResiduals &residuals, const ReconstructedFlux &flux, const unsigned cell)
      : mesh(residuals.rules.mesh), cell(cell),
        has_other_load(!residuals.rules.problem.reaction.is_zero() ||
                       residuals.rules.transport_and_flux),
        summary(residuals.cells[cell]),
        data(residuals.rules.with_transport_and_flux(cell, summary.least_coefficient)),
        neumann(residuals.neumann), boundary(residuals.boundary), reconstructed(flux),
        sigma(flux.cells[cell]), root(std::sqrt(gradient_constant(summary)))
  {
  }

  /// Takes the flux term, the modes of g that the normal component of sigma meets, and all that it
  /// has.
  CellTerms operator()(const double flux, const Indices &face_modes,
                       const Indices &trace_modes) const
  {
    const CellTerms by_trace = all_terms(flux, face_modes, trace_modes, false);
    if (!neumann.has_robin_faces || !neumann.has_data(cell))
      return by_trace;
    const CellTerms by_robin = all_terms(flux, face_modes, trace_modes, true);
    return by_robin.squared() < by_trace.squared() ? by_robin : by_trace;
  }

private:
  /// The Robin term of the norm takes the residual on the stiff faces, or on all that it can.
  CellTerms all_terms(const double flux, const Indices &face_modes, const Indices &trace_modes,
                      const bool prefers_robin) const
  {
    CellTerms terms;
    terms.flux = flux;
    terms.of_coefficient = coefficient_integration_term(flux);
    terms.integration = terms.of_coefficient + far_position_error(mesh, cell) * sigma.size * root;
    for (unsigned face = 0; face < mesh.kind.n_faces() && neumann.has_data(cell); ++face)
      if (boundary.is_stiff(cell, face) || (prefers_robin && neumann.least_robin(cell, face) > 0.))
        terms.robin = std::hypot(terms.robin, robin_term(face, trace_modes));
      else
      {
        terms.neumann += neumann_term(face, face_modes);
        terms.integration += neumann_integration_term(face);
        terms.unknown_defect += neumann.mean_error(cell, face);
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

  /// The C in (r, v) <= C |r|' |a^(1/2) grad v| for any r of mean zero.
  double poincare_constant() const
  {
    const bool is_convex =
        mesh.cells[cell].affine || (mesh.dim() == 2 && mesh.geometry_degree_of(cell) == 1);
    return is_convex ? mesh.diameter(cell) / pi /
                           std::sqrt(summary.least_determinant * summary.least_coefficient)
                     : root * mesh.kind.poincare_constant();
  }

  /// |r_2|'. Without det J as a factor, and without another term beside it, what a projection
  /// leaves of f is orthogonal to all that the points hold.
  double remainder() const
  {
    return data.load_rest > 0. && mesh.cells[cell].affine && !has_other_load
               ? std::hypot(summary.remainder, data.load_rest)
               : summary.remainder + data.load_rest;
  }

  /// The part of the oscillation that r_1 causes.
  double divergence_term() const { return root * mesh.kind.poincare_constant() * sigma.rest; }

  double reaction_term(const double orthogonal, const double unresolved) const
  {
    return (std::sqrt(sigma.mean * sigma.mean + sigma.rest * sigma.rest + orthogonal * orthogonal) +
            unresolved) /
           std::sqrt(summary.least_reaction);
  }

  double neumann_term(const unsigned face, const Indices &face_modes) const
  {
    return mesh.kind.trace_constant() * root * neumann.remainder(cell, face, face_modes);
  }

  double neumann_integration_term(const unsigned face) const
  {
    return root * (mesh.kind.trace_constant() * neumann.error(cell, face) +
                   CellKind::mean_constant * neumann.mean_error(cell, face));
  }

  /// |alpha^(-1/2) (g - alpha u_h + sigma . n)|  on a face.
  double robin_term(const unsigned face, const Indices &trace_modes) const
  {
    double squared = std::pow(neumann.remainder(cell, face, trace_modes), 2);
    for (unsigned i = 0; i < trace_modes.size(); ++i)
      squared += std::pow(neumann.modes(cell, face)[trace_modes[i]] +
                              reconstructed.trace(cell, face * trace_modes.size() + i),
                          2);
    return (std::sqrt(squared) + neumann.error(cell, face)) /
           std::sqrt(neumann.least_robin(cell, face));
  }

  double coefficient_integration_term(const double flux) const
  {
    return flux * data.weight_error / 2. + data.flux_error;
  }

  const Mesh &mesh;
  const unsigned cell;
  const bool has_other_load;
  const CellSummary &summary;
  const DataOnCell data;
  const NeumannData &neumann;
  const Boundary &boundary;
  const ReconstructedFlux &reconstructed;
  const FluxOnCell &sigma;
  const double root; ///< Of L_K.
};
} // namespace

ZeroedVector<CellTerms> cell_terms(const FluxReconstruction &reconstruction,
                                   const FluxResiduals &residuals, const ReconstructedFlux &flux,
                                   const MakeFluxTerm &make_flux_term)
{
  const Mesh &mesh = reconstruction.mesh;
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  residuals.rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        const HdivSpace &of_tau = reconstruction.spaces[mesh.cells[cells[0]].degree];
        const Indices face_modes =
            residuals.neumann.space.places_of(of_tau.face_scalars, of_tau.face_modes);
        const HdivSpace &of_sigma = reconstruction.spaces[rule.degree];
        const Indices trace_modes =
            residuals.neumann.space.places_of(of_sigma.face_scalars, of_sigma.face_modes);
        const auto flux_term = make_flux_term ? make_flux_term(rule) : nullptr;
        for (const Batch &batch : batches(cells))
        {
          const Lanes distance = flux_term ? flux_term(batch) : 0.;
          for (unsigned l = 0; l < batch.size; ++l)
            terms[batch.cells[l]] =
                TermsOfCell(residuals, flux, batch.cells[l])(distance[l], face_modes, trace_modes);
        }
      });
  return terms;
}

std::string check_jacobians(const FluxResiduals &residuals)
{
  return residuals.rules.mesh.ranks.any(std::any_of(residuals.cells.begin(), residuals.cells.end(),
                                                    std::mem_fn(&CellSummary::degenerate)))
             ? "the Jacobian of a cell vanishes or changes sign, so its Poincare constant is "
               "unknown"
             : "";
}
} // namespace hypercircle::internal
