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

void WeakResidual::weigh(const unsigned n_components)
{
  Lanes *value = field.data();
  for (unsigned c = 0; c < n_components; ++c)
    for (const double weight : values.rule.weights)
      *value++ *= weight;
}

void WeakResidual::reinit(const Batch &batch)
{
  const unsigned dim = values.mesh.dim();
  values.reinit(batch);
  rules.load(values, field.data());
  load_norm = sqrt(values.integrate(field.data(), field.data()));
  weigh(1);
  table.values.apply_transpose(field.data(), residual.data());

  rules.flux(values, field.data());
  flux_norm = sqrt(values.integrate(field.data(), field.data(), dim));
  weigh(dim);
  table.test_gradients(field.data(), residual.data(), Write::subtract);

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

NodalResiduals::NodalResiduals(const Mesh &mesh, const FEField &solution, const Problem &problem,
                               const Patches &patches,
                               const std::function<Space(unsigned)> &make_space,
                               const Rounding rounding, const CellRules::Purpose purpose)
    : spaces(mesh.by_degree(make_space)), degrees(patches.cell_degrees(mesh)),
      rules(mesh, solution, problem, std::max(spaces[mesh.degree].degree - mesh.degree, 1U) + 1,
            degrees, purpose),
      neumann(mesh, problem, rules.in_flux, face_degree(mesh.degree)),
      values(mesh.make_data(mesh.n_cells(), degrees,
                            [&](const unsigned k) { return spaces[k].size(); })),
      norms(mesh.n_owned), balances(mesh.n_owned)
{
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(rules, neumann, spaces[rule.degree], face_degree(rule.degree), rule);
        for (const Batch &batch : batches(cells))
        {
          local.reinit(batch);
          values.scatter(batch, local.residual.data());
          const Lanes imbalance =
              std::accumulate(local.residual.begin(), local.residual.end(), Lanes(0.));
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned cell = batch.cells[l];
            norms[cell] = RoundedNorm(local.values, l, rounding);
            // Any reaction at all gives the problem a solution.
            balances[cell] = {
                imbalance[l],
                balance_tolerance(local.load_norm[l] + neumann.size(cell), local.flux_norm[l]) +
                    rules.with_further_terms(cell, 1.).load_mean_error + neumann.mean_error(cell),
                local.values.least_reaction[l] + rules[cell].reaction_width +
                    neumann.greatest_robin(cell)};
          }
        }
      });
  mesh.import(values);
  boundary = with_stiff_faces(mesh, problem.boundary, neumann, norms);
}

double NodalResiduals::tested_with(const FEField &v) const
{
  return rules.mesh.sum(
      [&](const unsigned k)
      { return std::inner_product(values[k], values[k] + values.width(k), v.values[k], 0.); });
}
} // namespace hypercircle::internal
