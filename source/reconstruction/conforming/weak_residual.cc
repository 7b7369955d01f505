#include "reconstruction/conforming/weak_residual.h"

namespace hypercircle::internal
{
WeakResidual::WeakResidual(const CellRules &rules, const NeumannData &neumann, const Space &space,
                           const unsigned face_degree, const CellRule &rule)
    : values(rule.values(rules.mesh, rules.problem, space)), residual(space.size()),
      solution(rules.solution), neumann(neumann),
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
  values.load(solution, field.data());
  load_norm = sqrt(values.integrate(field.data(), field.data()));
  weigh(1);
  table.values.apply_transpose(field.data(), residual.data());

  values.flux(solution, field.data());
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
} // namespace hypercircle::internal
