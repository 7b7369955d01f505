#include "reconstruction/conforming/weak_residual.h"

#include <numeric>

namespace hypercircle::internal
{
WeakResidual::WeakResidual(const CellRules &rules, const NeumannData &neumann, const Space &space,
                           const unsigned face_degree, const CellRule &rule)
    : values(rule.values(rules.mesh, rules.problem, space)), residual(space.size()), rules(rules),
      neumann(neumann),
      neumann_modes(neumann.space.places_of(Space::modal(space.kind.face(), face_degree))),
      table(space, values.rule), field(std::max(space.kind.dim * values.size(), neumann.n_modes))
{
  for (unsigned face = 0; face < space.kind.n_faces(); ++face)
    face_values.push_back(space.face_moments(face, face_degree));
}

HYPERCIRCLE_VECTORIZED void WeakResidual::weigh(const unsigned n_components, const Lanes &factor)
{
  const Lanes own = factor;
  Lanes *value = field.data();
  for (unsigned c = 0; c < n_components; ++c)
    for (const double weight : values.rule.weights)
      *value++ *= weight * own;
}

void WeakResidual::subtract_flux(const Lanes &factor)
{
  const unsigned dim = values.mesh.dim();
  product_error = 0.;
  rules.flux(values, field.data());
  flux_norm = factor * sqrt(values.integrate(field.data(), field.data(), dim));
  for (unsigned l = 0; l < values.batch.size && rules.is_for_bound(); ++l)
    product_error[l] =
        factor[l] == 0. ? 0.
                        : rules.product_error(values.batch.cells[l]) + rules.demands.rounding_share;
  if (!is_zero(product_error))
    product_error *= sqrt(values.flux_norm_squared(field.data()));
  weigh(dim, factor);
  table.test_gradients(field.data(), residual.data(), Write::subtract);
}

void WeakResidual::reinit(const Batch &batch, const Lanes &with_flux)
{
  values.reinit(batch);
  rules.load(values, field.data());
  load_norm = sqrt(values.integrate(field.data(), field.data()));
  weigh(1);
  table.values.apply_transpose(field.data(), residual.data());
  flux_norm = product_error = 0.;
  if (!is_zero(with_flux))
    subtract_flux(with_flux);

  if (std::any_of(batch.cells.begin(), batch.cells.end(),
                  [&](const unsigned cell) { return neumann.has_data(cell); }))
    for (unsigned face = 0; face < face_values.size(); ++face)
    {
      neumann.gather(batch, face, neumann_modes, field.data());
      add_face_term(face, field.data());
    }
}

void WeakResidual::add_face_term(const unsigned face, const Lanes *modes)
{
  face_values[face].apply_transpose(modes, residual.data(), Write::add);
}

void WeakResidual::apply_form(const Lanes *w, Lanes *out)
{
  table.gradients(w, field.data());
  values.apply_metric(field.data(), field.data());
  weigh(values.mesh.dim());
  table.test_gradients(field.data(), out, Write::assign);
  if (values.reaction().empty())
    return;
  table.values.apply(w, field.data());
  for (unsigned q = 0; q < values.size(); ++q)
    field[q] *= values.rule.weights[q] * values.reaction()[q];
  table.values.apply_transpose(field.data(), out, Write::add);
}

void WeakResidual::add_robin_term(const Lanes *w, Lanes *out)
{
  for (unsigned face = 0; face < face_values.size() && neumann.has_robin_faces; ++face)
  {
    Lanes alpha;
    for (unsigned l = 0; l < n_lanes; ++l)
      alpha[l] = neumann.greatest_robin(values.batch.cells[l], face);
    if (is_zero(alpha))
      continue;
    face_values[face].apply(w, field.data());
    for (unsigned i = 0; i < face_values[face].rows(); ++i)
      field[i] *= alpha;
    face_values[face].apply_transpose(field.data(), out, Write::add);
  }
}

NodalResiduals::NodalResiduals(const Mesh &mesh, const FEField &solution, const Problem &problem,
                               const Patches &patches,
                               const std::function<Space(unsigned)> &make_space,
                               const Rounding rounding)
    : NodalResiduals(
          [&]
          {
            const unsigned extra = std::max(make_space(mesh.degree).degree - mesh.degree, 1U);
            return std::make_shared<ColumnData>(mesh, solution, problem, extra + 1,
                                                patches.cell_degrees(mesh), RuleDemands(),
                                                mesh.degree + extra);
          }(),
          make_space, rounding)
{
}

NodalResiduals::NodalResiduals(std::shared_ptr<ColumnData> given,
                               const std::function<Space(unsigned)> &make_space,
                               const Rounding rounding)
    : spaces(given->rules.mesh.by_degree(make_space)), degrees(given->rules.degrees),
      data(std::move(given)), rules(data->rules), neumann(data->neumann),
      values(rules.mesh.make_data(rules.mesh.n_cells(), degrees,
                                  [&](const unsigned k) { return spaces[k].size(); })),
      metrics(rules.mesh.n_owned, rules.mesh.dim() * (rules.mesh.dim() + 1) / 2 + 1),
      norms(rules.mesh.n_owned), balances(rules.mesh.n_owned), product_errors(rules.mesh.n_owned)
{
  const Mesh &mesh = rules.mesh;
  const bool defers = rules.defers_determinants();
  data->rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(rules, neumann, spaces[rule.degree], face_degree(rule.degree), rule);
        for (const Batch &batch : batches(cells))
        {
          Lanes with_flux;
          for (unsigned l = 0; l < n_lanes; ++l)
            with_flux[l] = !defers || mesh.cells[batch.cells[l]].affine ? 1. : 0.;
          local.reinit(batch, with_flux);
          scatter(batch, local.product_error, product_errors);
          values.scatter(batch, local.residual.data());
          const Lanes imbalance =
              std::accumulate(local.residual.begin(), local.residual.end(), Lanes(0.));
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned cell = batch.cells[l];
            store_norm(local.values, l, rounding);
            // Any reaction at all gives the problem a solution.
            balances[cell] = {
                imbalance[l],
                balance_tolerance(local.load_norm[l] + neumann.size(cell), local.flux_norm[l]) +
                    rules.with_transport_and_flux(cell, 1.).load_mean_error +
                    neumann.mean_error(cell),
                local.values.least_reaction[l] + rules[cell].reaction_width +
                    neumann.greatest_robin(cell)};
          }
        }
      });
  if (defers)
    subtract_deferred_fluxes();
  mesh.import(values);
  mesh.import(metrics);
  boundary = with_stiff_faces(mesh, rules.problem.boundary, neumann, norms);
}

double NodalResiduals::product_error(const std::vector<double> &energies) const
{
  return rules.mesh.sum([&](const unsigned k)
                        { return product_errors[k] * std::sqrt(energies[k]); });
}

void NodalResiduals::store_norm(const CellValues &cell_values, const unsigned lane,
                                const Rounding rounding)
{
  const unsigned cell = cell_values.batch.cells[lane];
  norms[cell] = RoundedNorm(cell_values, lane, rounding);
  const SmallMatrix<double> metric = cell_values.mean_metric(lane);
  double *out = metrics[cell];
  for (unsigned i = 0; i < rules.mesh.dim(); ++i)
    out = std::copy_n(metric[i].begin(), i + 1, out);
  *out = norms[cell].has_reaction() ? cell_values.least_reaction[lane] : 0.;
}

void NodalResiduals::subtract_deferred_fluxes()
{
  Indices deferred;
  for (unsigned cell = 0; cell < rules.mesh.n_owned; ++cell)
    if (!rules.mesh.cells[cell].affine)
      deferred.push_back(cell);
  rules.revisit(deferred,
                [&](const CellRule &rule, const Indices &cells)
                {
                  WeakResidual local(rules, neumann, spaces[rule.degree], face_degree(rule.degree),
                                     rule);
                  for (const Batch &batch : batches(cells))
                  {
                    local.values.reinit(batch);
                    values.gather(batch, local.residual.data());
                    local.subtract_flux();
                    scatter(batch, local.product_error, product_errors);
                    values.scatter(batch, local.residual.data());
                  }
                });
}

void integrate_residuals(CellRules &rules, const NeumannData &neumann,
                         const ByDegree<Space> &spaces, CellData &residuals)
{
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(rules, neumann, spaces[rule.degree], rule.degree, rule);
        for (const Batch &batch : batches(cells))
        {
          local.reinit(batch);
          residuals.scatter(batch, local.residual.data());
        }
      });
}
} // namespace hypercircle::internal
