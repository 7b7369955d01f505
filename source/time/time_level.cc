#include "time/time_level.h"

#include "bounds/upper_bound.h"
#include "equations/diffusion/scalar_equation.h"

namespace hypercircle::internal
{
/// The terms of a stationary bound, for loads that need not balance. They keep the lifting.
class LevelResidual::Terms : public ScalarTerms
{
public:
  using ScalarTerms::ScalarTerms;

  Misfit misfit(const std::vector<double> &eta_squared, double /*negligible*/) const override
  {
    lifting = dirichlet_term(residuals, residuals.rules.problem, residuals.rules.solution,
                             reconstruction.patches, eta_squared);
    Misfit result;
    result.energies = lifting.energies;
    result.failure = lifting.failure;
    result.is_sampled = lifting.continuity_is_sampled;
    return result;
  }

  Findings findings() const override { return {check_jacobians(residuals)}; }

  mutable DirichletTerm lifting;
};

LevelResidual::LevelResidual(const HeatMesh &setting, const HeatData &data, const double time,
                             FEField solution, FEField rate)
    : setting(setting), mesh(setting.mesh),
      level(std::make_shared<TimeLevel>(TimeLevel{time, std::move(solution), std::move(rate)})),
      problem(data.at(mesh, time, level->rate.value()))
{
  forms.push_back(scalar_residual(setting.reconstruction, level->solution, problem));
  rows = std::move(equilibrate(setting.reconstruction, forms)[0]);
  if (data.problem.reaction.is_zero())
    for (CellSummary &cell : rows.residuals[0].cells)
      cell.least_reaction = 0.;

  const Terms terms(setting.reconstruction, rows.residuals[0], rows.fluxes[0]);
  UpperBound upper = bound_from_above(setting.reconstruction.patches, *forms[0], terms);
  bound = std::move(upper.bound);
  shape_factor = 1. + upper.metric.greatest_share(mesh);
  level->residual = {bound.residual, bound_imbalance(terms.cells)};
  level->lifting = to_lifting(terms.lifting);
  level->squares = bound.indicators_squared;
}

std::vector<bool> LevelResidual::floating_regions() const
{
  std::vector<bool> is_floating(mesh.n_regions);
  if (problem.boundary.fixes_constants)
    return is_floating;
  const std::vector<double> weights =
      mesh.region_sums([&](const unsigned k) { return mean_weight(residuals(), k); });
  for (unsigned r = 0; r < mesh.n_regions; ++r)
    is_floating[r] = !problem.boundary.has_dirichlet_face[r] && weights[r] == 0.;
  return is_floating;
}

bool LevelResidual::has_floating_region() const
{
  const std::vector<bool> is_floating = floating_regions();
  return std::count(is_floating.begin(), is_floating.end(), true) > 0;
}

// The stationary bound spreads that sum over the cells, by their least determinants, and leaves it
// out.
double LevelResidual::bound_imbalance(const ZeroedVector<CellTerms> &cells) const
{
  if (!has_floating_region())
    return 0.;
  const std::vector<bool> is_floating = floating_regions();
  const auto volume = [&](const unsigned k) { return residuals().cells[k].least_determinant; };
  const auto known = mesh.region_sums([&](const unsigned k) { return cells[k].defect; });
  const auto unknown = mesh.region_sums([&](const unsigned k) { return cells[k].unknown_defect; });
  const auto volumes = mesh.region_sums(volume);
  return std::sqrt(mesh.sum(
      [&](const unsigned k)
      {
        const unsigned r = mesh.cells[k].region;
        const double share = (std::abs(known[r]) + unknown[r]) * volume(k) / volumes[r];
        return is_floating[r] ? share * share / setting.least_mass(k, volume(k)) : 0.;
      }));
}

Lifting LevelResidual::to_lifting(const DirichletTerm &term) const
{
  std::vector<double> squares(2);
  for (const auto &[cell, own] : term.norms)
  {
    squares[0] += setting.mass(cell) * own[0] * own[0];
    squares[1] += setting.mass(cell) * own[2] * own[2];
  }
  squares = mesh.ranks.sum(squares);
  return {shape_factor * std::sqrt(mesh.sum(term.energies)), std::sqrt(squares[0]),
          std::sqrt(squares[1]), term.failure};
}

Lifting LevelResidual::lift(const Datum &values, const FEField &field) const
{
  Problem other = problem;
  other.dirichlet_value = values;
  other.dirichlet_value.name = problem.dirichlet_value.name;
  return to_lifting(
      dirichlet_term(residuals(), other, field, setting.reconstruction.patches, level->squares));
}

std::vector<LevelResidual::Norms> LevelResidual::norms(const std::vector<const FEField *> &fields,
                                                       const bool in_layer) const
{
  const std::optional<Indices> cells = in_layer ? std::optional(setting.layer) : std::nullopt;
  std::vector<Norms> result;
  for (const EnergyBounds &own :
       bound_energies(residuals().rules, residuals().neumann, fields, cells))
    result.push_back({shape_factor * std::sqrt(mesh.sum(own.energies)), setting.norm(own.sizes)});
  return result;
}

DualNorms LevelResidual::bound_loads(const std::vector<double> &in_cells,
                                     const std::vector<double> &on_faces) const
{
  double squared = 0.;
  for (unsigned k = 0; k < in_cells.size(); ++k)
    squared += in_cells[k] * in_cells[k] * setting.volumes[k] / setting.capacities[k][0];
  DualNorms result{0., std::sqrt(mesh.ranks.sum(squared))};
  if (mesh.ranks.sum(std::accumulate(on_faces.begin(), on_faces.end(), 0.)) == 0.)
    return result;

  // On a face, v is its mean on the cell plus a rest that the gradient bounds. The means count as
  // a defect of unknown sign or, where nothing fixes the constant, by the norm of v.
  std::vector<double> loads(mesh.n_owned);
  for (std::size_t i = 0; i < on_faces.size(); ++i)
    loads[setting.neumann_value.places[i].cell] += on_faces[i] * setting.areas[i];
  const std::vector<bool> is_floating = floating_regions();
  ZeroedVector<CellTerms> defects(mesh.n_owned);
  std::vector<double> squares(2);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const CellSummary &cell = residuals().cells[k];
    squares[0] += std::pow(mesh.kind.face_norm_constant() * loads[k], 2) * gradient_constant(cell);
    if (is_floating[mesh.cells[k].region])
      squares[1] += loads[k] * loads[k] / setting.least_mass(k, cell.least_determinant);
    else
      defects[k].unknown_defect = loads[k];
  }
  squares = mesh.ranks.sum(squares);
  result.eta =
      bound.norm_factor *
      (std::sqrt(squares[0]) + unknown_defect_term(residuals(), defects, 1e-2 * bound.residual));
  result.zeta += std::sqrt(squares[1]);
  return result;
}
} // namespace hypercircle::internal
