#include "bounds/interval/integrals.h"

#include "bounds/interval/data_integrals.h"
#include "integration/rules/assumptions.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
namespace
{
/// Adds the integral over a face of a datum, as add_modes() leaves it, times a polynomial of this
/// degree.
void add_face(const Mesh &mesh, const unsigned cell, const double *datum,
              const std::vector<double> &test, const unsigned degree, Integrals &sum)
{
  const unsigned n = test.size();
  const double mean = std::abs(test[0]);
  const double rest =
      std::sqrt(std::inner_product(test.begin() + 1, test.end(), test.begin() + 1, 0.));
  sum.values[cell] += std::inner_product(test.begin(), test.end(), datum, 0.);
  // The greatest value of a polynomial is at most its norm times the degree plus one, for each
  // direction.
  sum.errors[cell] +=
      datum[n + 2] * mean +
      std::min(datum[n + 1], datum[n + 3] * power(degree + 1, mesh.dim() - 1)) * rest;
  sum.sizes[cell] += std::sqrt(std::inner_product(datum, datum + n, datum, 0.)) * (mean + rest);
}

/// The restrictions of a field to faces, by their modes in a space.
class FaceModes
{
public:
  FaceModes(const FEField &field, const Space &space)
      : field(field), degree(space.degree), modes(space.size())
  {
  }

  std::vector<double> operator()(const unsigned cell, const unsigned face)
  {
    const Space &own = field.space(cell);
    TensorProduct &table = tables[{own.degree, face}];
    if (table.factors.empty())
      table = own.face_moments(face, degree);
    const LaneVector nodes(field.values[cell], field.values[cell] + own.size());
    table.apply(nodes.data(), modes.data());
    std::vector<double> result(modes.size());
    std::transform(modes.begin(), modes.end(), result.begin(),
                   [](const Lanes &mode) { return mode[0]; });
    return result;
  }

private:
  const FEField &field;
  const unsigned degree;
  std::map<std::pair<unsigned, unsigned>, TensorProduct> tables;
  LaneVector modes;
};

void add_neumann_faces(const CellRules &rules, const NeumannData &neumann, Integrals &sum)
{
  const Mesh &mesh = rules.mesh;
  FaceModes test(*rules.demands.test, neumann.space);
  for (const unsigned cell : mesh.boundary_cells)
    for (const Link &link : mesh.links_of(cell))
      if (neumann.has_data(cell) && rules.problem.boundary.is_neumann(link))
        add_face(mesh, cell, neumann.modes(cell, link.face), test(cell, link.face),
                 mesh.cells[cell].degree, sum);
  sum.failure = first_failure({sum.failure, neumann.failure});
}

/// Adds (f - c u_h, v), and then either -(a grad u_h, grad v) or (c u_h, v).
void add_cells(const CellRules &rules, const bool is_residual, Integrals &sum)
{
  const unsigned dim = rules.mesh.dim();
  rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        CellValues values = rule.values(rules.mesh, rules.problem);
        LaneVector own(std::size_t{dim} * values.size());
        LaneVector test(own.size());
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          Lanes value = 0.;
          Lanes size = 0.;
          Lanes error = 0.;
          const auto add = [&](const double sign, const unsigned n_components)
          {
            value += sign * values.integrate(own.data(), test.data(), n_components);
            for (unsigned i = 0; i < n_components * values.size(); ++i)
              size += values.rule.weights[i % values.size()] * abs(own[i] * test[i]);
          };
          rules.load(values, own.data());
          values.function_values(*rules.demands.test, test.data());
          add(1., 1);
          if (is_residual)
          {
            values.gradient(rules.solution, own.data());
            values.gradient(*rules.demands.test, test.data());
            if (const LaneVector &margin = values.margin(coefficient_datum); !margin.empty())
              error = sqrt(values.plain_norm_squared(own.data(), margin.data())) *
                      sqrt(values.plain_norm_squared(test.data(), margin.data()));
            if (!values.all_affine())
            {
              const Lanes norms = sqrt(values.gradient_norm_squared(own.data())) *
                                  sqrt(values.gradient_norm_squared(test.data()));
              for (unsigned l = 0; l < batch.size; ++l)
                error[l] += rules.metric_error(batch.cells[l]) * norms[l];
            }
            values.apply_metric(own.data(), own.data());
            add(-1., dim);
          }
          else if (!values.reaction().empty())
          {
            values.function_values(rules.solution, own.data());
            error = sqrt(abs(values.reaction_margin_squared(own.data()))) *
                    sqrt(abs(values.reaction_margin_squared(test.data())));
            std::transform(values.reaction().begin(), values.reaction().end(), own.begin(),
                           own.begin(), std::multiplies<>());
            add(1., 1);
          }
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            sum.values[k] += value[l];
            sum.sizes[k] += size[l];
            sum.errors[k] += error[l] + rules[k].tested_source_error +
                             (is_residual ? rules[k].tested_form_error : 0.);
          }
        }
      });
}
} // namespace

Integrals &Integrals::operator+=(const Integrals &other)
{
  for (std::vector<double> Integrals::*list :
       {&Integrals::values, &Integrals::errors, &Integrals::sizes})
    std::transform((this->*list).begin(), (this->*list).end(), (other.*list).begin(),
                   (this->*list).begin(), std::plus<>());
  failure = first_failure({failure, other.failure});
  return *this;
}

double Integrals::total(const Mesh &mesh) const
{
  return mesh.ranks.sum(static_cast<double>(std::accumulate(values.begin(), values.end(), 0.L)));
}

double Integrals::rounding(const Mesh &mesh) const
{
  return mesh.sum([&](const unsigned k)
                  { return (rounding_share + position_error(mesh, k)) * sizes[k]; });
}

Integrals tested_residual(const ColumnData &data)
{
  Integrals sum(data.rules.mesh);
  add_cells(data.rules, true, sum);
  add_neumann_faces(data.rules, data.neumann, sum);
  return sum;
}

Integrals tested_loads(const ColumnData &data)
{
  const Problem &problem = data.rules.problem;
  Integrals sum =
      integrate_with_gradient(data.rules.mesh, problem.given_flux, *data.rules.demands.test);
  std::transform(sum.values.begin(), sum.values.end(), sum.values.begin(), std::negate<>());
  if (!problem.source.is_zero())
    add_cells(data.rules, false, sum);
  if (data.neumann.has_robin_faces)
    add_neumann_faces(data.rules,
                      NeumannData(data.rules.mesh, problem.boundary, problem.neumann_value,
                                  data.neumann.space.degree),
                      sum);
  else
    add_neumann_faces(data.rules, data.neumann, sum);
  return sum;
}

Integrals misfit_times_flux(const FluxReconstruction &reconstruction, const ColumnData &data,
                            const Problem &problem, const ReconstructedFlux &flux)
{
  const Mesh &mesh = reconstruction.mesh;
  Integrals sum(mesh);
  const Space &space = data.neumann.space;
  std::vector<SparseCellData> modes(mesh.kind.n_faces());
  std::vector<DatumOnCells> list(modes.size());
  for (unsigned face = 0; face < modes.size(); ++face)
  {
    DatumOnCells &item = list[face];
    item.datum = problem.dirichlet_value;
    item.cells = problem.boundary.cells_with(mesh, Condition::dirichlet, face);
    item.face = face;
    item.is_density = false;
    item.target = [&modes, face](const unsigned cell) { return modes[face].at(cell).data(); };
    for (const unsigned cell : item.cells)
      modes[face][cell].resize(space.size() + n_error_entries);
  }
  sum.failure = first_failure(
      {sum.failure, add_modes(mesh, list, [&](unsigned) { return space.degree; }).failure});

  const auto places = mesh.by_degree(
      [&](const unsigned k)
      {
        return space.places_of(reconstruction.spaces[k].face_scalars,
                               reconstruction.spaces[k].face_modes);
      });
  FaceModes solution(data.rules.solution, space);
  for (unsigned face = 0; face < modes.size(); ++face)
    for (const unsigned cell : list[face].cells)
    {
      const unsigned degree = reconstruction.degrees[cell];
      std::vector<double> trace(space.size());
      for (unsigned i = 0; i < places[degree].size(); ++i)
        trace[places[degree][i]] = flux.trace(cell, face * places[degree].size() + i);
      add_face(mesh, cell, modes[face].at(cell).data(), trace, reconstruction.spaces[degree].degree,
               sum);
      sum.values[cell] -=
          std::inner_product(trace.begin(), trace.end(), solution(cell, face).begin(), 0.);
    }
  return sum;
}
} // namespace hypercircle::internal
