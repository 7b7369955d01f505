#include <hypercircle/residual/residual.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "integration/rules/neumann_data.h"
#include "reconstruction/face_fluxes.h"
#include <hypercircle/core/registry.h>

#include <numeric>

namespace hypercircle
{
using namespace internal;

namespace
{
/// The squared terms of each owned cell.
struct ResidualTerms
{
  ResidualTerms(const Mesh &mesh, const FEField &solution, const Problem &problem)
      : volume(mesh.n_owned), jumps(mesh.n_owned), mesh(mesh), reactions(mesh.n_owned)
  {
    CellRules rules(mesh, solution, problem, 2);
    FaceFluxes fluxes(rules, nullptr);
    rules.visit([&](const CellRule &rule, const Indices &cells)
                { add_cells(rules, fluxes, rule, cells); });
    add_inner_faces(fluxes);
    add_neumann_faces(problem, fluxes);
  }

  std::vector<double> volume;
  std::vector<double> jumps;

private:
  void add_cells(const CellRules &rules, const FaceFluxes &fluxes, const CellRule &rule,
                 const Indices &cells)
  {
    CellValues values = rule.values(mesh, rules.problem);
    const HdivSpace &space = fluxes.spaces[rule.degree];
    const TensorProduct to_values = space.scalars.values(values.rule);
    LaneVector flux(space.size());
    LaneVector divergence(to_values.columns());
    LaneVector residual(values.size());
    for (const Batch &batch : batches(cells))
    {
      values.reinit(batch);
      values.load(rules.solution, residual.data());
      fluxes.fluxes.gather(batch, flux.data());
      space.divergence(flux.data(), divergence.data());
      to_values.apply(divergence.data(), residual.data(), Write::add);
      const Lanes squared = values.mapped_norm_squared(residual.data());
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned cell = batch.cells[l];
        reactions[cell] = values.least_reaction[l] / values.least_determinant[l];
        const double rest = rules[cell].load_rest;
        volume[cell] =
            (squared[l] + rest * rest / values.least_determinant[l]) /
            std::max(values.least_coefficient[l] * std::pow(rule.degree / mesh.diameter(cell), 2),
                     reactions[cell]);
      }
    }
  }

  /// What the squared norm of a flux per reference area counts on a face.
  double face_weight(const unsigned cell, const unsigned face, const unsigned degree,
                     const double a, const double c) const
  {
    return 1. / (mesh.face_area(cell, face) *
                 std::max(a * degree / mesh.face_diameter(cell, face), std::sqrt(a * c)));
  }

  void add_inner_faces(FaceFluxes &fluxes)
  {
    fluxes.for_each_jump(
        [&](const FaceFluxes::Jump &jump)
        {
          const double a =
              std::max(*fluxes.coefficients[jump.cell], *fluxes.coefficients[jump.link.neighbor]);
          jumps[jump.cell] +=
              face_weight(jump.fine_cell, jump.fine_face, jump.degree, a, reactions[jump.cell]) /
              2. * std::inner_product(jump.modes.begin(), jump.modes.end(), jump.modes.begin(), 0.);
        });
  }

  void add_neumann_faces(const Problem &problem, const FaceFluxes &fluxes)
  {
    const NeumannData neumann(mesh, problem.boundary, problem.neumann_value, mesh.degree);
    const auto places = mesh.by_degree(
        [&](const unsigned k) { return neumann.space.places_of(fluxes.spaces[k].face_scalars); });
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      for (const unsigned cell : problem.boundary.cells_with(mesh, Condition::neumann, face))
      {
        const unsigned degree = mesh.cells[cell].degree;
        const Indices &own = places[degree];
        const double *g = neumann.modes(cell, face);
        double squared = std::pow(neumann.remainder(cell, face, own), 2);
        for (std::size_t i = 0; i < own.size(); ++i)
          squared += std::pow(g[own[i]] - fluxes.traces[cell][face * own.size() + i], 2);
        jumps[cell] +=
            face_weight(cell, face, degree, *fluxes.coefficients[cell], reactions[cell]) * squared;
      }
  }

  const Mesh &mesh;
  std::vector<double> reactions;
};
} // namespace

template <int dim>
Estimate<dim> Residual<dim>::estimate(const Solution<dim> &solution,
                                      const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Input input(checked_elements(*this, solution, problem), problem);
  const Mesh &mesh = input.mesh;
  const ResidualTerms terms(mesh, input.solution, input.problem);
  const double volume = std::sqrt(mesh.sum(terms.volume));
  const double jumps = std::sqrt(mesh.sum(terms.jumps));

  const double scale =
      volume + jumps == 0. ? 0. : std::pow((volume + jumps) / std::hypot(volume, jumps), 2);
  std::vector<double> squares(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    squares[cell] = scale * (terms.volume[cell] + terms.jumps[cell]);
  Estimate<dim> result = make_estimate<dim>(mesh, squares);
  result.terms = {{"volume", volume}, {"jumps", jumps}};
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Residual, "residual",
                               "The weighted norms of the residuals on cells and faces.");
} // namespace hypercircle
