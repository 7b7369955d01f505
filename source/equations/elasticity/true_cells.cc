#include "equations/elasticity/face_spreads.h"
#include "equations/elasticity/stress_bound.h"

/// @file
/// A rigid motion of a true cell strains the polynomial one, by its rotation times the difference D
/// of their maps. So each cell's own rigid motion is taken from v first. The loads and the
/// tractions then gain their moments with the arm D. doc/shape.md has the derivation.

namespace hypercircle::internal
{
namespace
{
/// The norm on a reference face of the traction that the rows have there.
double traction_norm(const EquilibratedRows &rows, const unsigned cell, const unsigned face)
{
  double square = 0.;
  for (const ReconstructedFlux &row : rows.fluxes)
  {
    const unsigned m = row.origin->spaces[row.origin->degrees[cell]].face_size();
    for (unsigned i = 0; i < m; ++i)
      square += std::pow(row.trace(cell, face * m + i), 2);
  }
  return std::sqrt(square);
}

/// Adds what the change of the strain of a test function costs, and returns the factor by which
/// that strain may grow.
double add_change_of_strain(const Deformation &deformation, const unsigned k,
                            const ShapeRemainder &remainder, StressTerms &terms)
{
  const Body &body = *deformation.body;
  const Material &material = body.material;
  const double of_measure = remainder.measure_change(material.mesh.dim() / 2.);
  const double of_gradient = remainder.gradient_change() * std::hypot(1., body.korn.values[k]);
  const double kept = std::max(1. - of_measure, 0.) * std::max(1. - of_gradient, 0.);
  terms.norm_share = 1. - kept;
  const double of_strain = 1. / std::max(kept, 1. - greatest_norm_change);
  const double stiffest = std::sqrt(std::max(material.greatest[k][0], material.greatest[k][1]));
  // The other terms of eta_K multiply the plain strain.
  terms.shape = of_strain * (of_measure + of_gradient) / std::sqrt(material.weakest[k]) *
                    (terms.stress_norm + terms.spherical +
                     stiffest * (terms.flux + deformation.stress_errors[k])) +
                (of_strain - 1.) * (terms.skew + terms.of_data());
  return of_strain;
}

/// Adds the moments of the loads, and those of the tractions that no neighbour and no support takes
/// back.
void add_moments(const Body &body, const EquilibratedRows &rows, const FaceSpreads &spreads,
                 const unsigned k, const ShapeRemainder &remainder, StressTerms &terms)
{
  const Mesh &mesh = body.material.mesh;
  const Boundary &boundary = body.supports.boundary;
  for (const FluxResiduals &row : rows.residuals)
    terms.unknown_moment += length(remainder.shift) *
                            (row.cells[k].load + row.rules[k].load_rest + row.rules[k].load_error);
  std::array<double, 6> turns{};
  for (const Link &link : mesh.links_of(k))
    turns[link.face] = std::max(turns[link.face], spreads.turn(k, link));
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    const double shift = length(remainder.faces[face].shift);
    const double moment = shift * traction_norm(rows, k, face);
    const Link &link = mesh.link(k, face);
    const Condition condition = boundary.condition(link);
    if (condition == Condition::neumann)
      for (const FluxResiduals &row : rows.residuals)
        terms.unknown_moment +=
            shift * (row.neumann.remainder(k, face, {}) + row.neumann.error(k, face));
    else if (condition == Condition::roller &&
             (remainder.faces[face].turns || body.supports.quadrics.count(link.id) > 0))
      terms.unknown_moment += moment;
    else
    {
      terms.shape += moment * turns[face] * terms.gradient_bound;
      terms.support_traction += link.at_boundary() ? moment / spreads.radius(k, link) : 0.;
    }
  }
}
} // namespace

std::vector<StressTerms> on_true_cells(const Deformation &deformation, const EquilibratedRows &rows,
                                       std::vector<StressTerms> cells)
{
  const Mesh &mesh = deformation.mesh();
  if (!mesh.shape.has_remainders)
    return cells;
  const FaceSpreads spreads(mesh);
  for (const auto &[k, remainder] : mesh.shape.remainders)
  {
    StressTerms &terms = cells[k];
    double of_faces = 0.;
    for (const Link &link : mesh.links_of(k))
      of_faces =
          std::max(of_faces, length(remainder.faces[link.face].shift) / spreads.radius(k, link));
    terms.gradient_bound *= add_change_of_strain(deformation, k, remainder, terms) /
                            (1. - std::min(of_faces, greatest_norm_change));
    terms.face_bound = terms.gradient_bound;
    terms.norm_share = std::max(terms.norm_share, of_faces);
    add_moments(*deformation.body, rows, spreads, k, remainder, terms);
  }
  return cells;
}
} // namespace hypercircle::internal
