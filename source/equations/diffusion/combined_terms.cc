#include "equations/diffusion/scalar_terms.h"

#include "equations/diffusion/flux_term.h"

namespace hypercircle::internal
{
namespace
{
constexpr std::array<double, 2> signs = {1., -1.};

/// Of two terms, the parts whose modes are known.
struct KnownParts
{
  /// The square of the combination of terms with these sizes. Cauchy and Schwarz bound the product
  /// of the other parts.
  double combine(const double first, const double second, const std::array<double, 2> &w,
                 const double sign) const
  {
    return std::max(0., std::pow(w[0] * first + w[1] * second, 2) +
                            2. * w[0] * w[1] * (sign * product - sizes));
  }

  /// Takes mode(column, i) for so many modes, and the weight of the norm.
  template <typename Mode>
  void add(const unsigned n, const Mode &mode, const double weight)
  {
    std::array<double, 2> squares{};
    for (unsigned i = 0; i < n; ++i)
    {
      const std::array<double, 2> x = {mode(0, i), mode(1, i)};
      squares = {squares[0] + x[0] * x[0], squares[1] + x[1] * x[1]};
      product += weight * x[0] * x[1];
    }
    sizes += weight * std::sqrt(squares[0]) * std::sqrt(squares[1]);
  }

  double product = 0.; ///< Their inner product.
  double sizes = 0.;   ///< The product of their norms.
};

/// The terms for the sum and the difference of two residuals, on a chunk of cells.
class Combination
{
public:
  Combination(const std::array<const ScalarTerms *, 2> &columns,
              const std::array<double, 2> &weights, const HdivSpace &space, const CellRule &rule)
      : columns(columns), w(weights), rules(columns[0]->residuals.rules), space(space),
        term(rules, space, rule), trace_modes(columns[0]->residuals.neumann.space.places_of(
                                      space.face_scalars, space.face_modes))
  {
  }

  /// For both signs.
  std::array<Lanes, 2> flux_terms(const Batch &batch)
  {
    std::array<Lanes, 2> result;
    bool are_boxes = true;
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const FluxOnCell &a = columns[0]->flux.cells[batch.cells[l]];
      const FluxOnCell &b = columns[1]->flux.cells[batch.cells[l]];
      are_boxes = are_boxes && a.is_box && b.is_box;
      for (unsigned s = 0; s < 2; ++s)
        result[s][l] = w[0] * w[0] * a.correction_squared + w[1] * w[1] * b.correction_squared +
                       2. * signs[s] * w[0] * w[1] * b.correction_product;
    }
    if (are_boxes)
      return {sqrt(abs(result[0])), sqrt(abs(result[1]))};

    term.reinit(batch);
    for (unsigned i = 0; i < 2; ++i)
      term.evaluate(columns[i]->residuals.rules, columns[i]->flux.sigma, fields[i]);
    take_sum_and_difference(w, fields);
    return {term(fields[0]), term(fields[1])};
  }

  /// eta_K^2, from the flux term.
  double squared(const unsigned cell, const double flux, const double sign) const
  {
    const CellTerms &a = columns[0]->cells[cell];
    const CellTerms &b = columns[1]->cells[cell];
    const auto of_data = [](const CellTerms &t)
    { return t.oscillation + t.neumann + (t.integration - t.of_coefficient); };
    const DataOnCell &data = rules[cell];
    const FluxResiduals &second = columns[1]->residuals;
    const double of_given_flux =
        second.rules.with_transport_and_flux(cell, second.cells[cell].least_coefficient)
            .flux_error -
        second.rules[cell].flux_error;
    const double gradient = flux * (1. + data.weight_error / 2.) +
                            w[0] * (data.flux_error + of_data(a)) +
                            w[1] * (data.test_flux_error + of_given_flux + of_data(b));
    return gradient * gradient + known_imbalances(cell).combine(a.reaction, b.reaction, w, sign) +
           known_robin_misfits(cell).combine(a.robin, b.robin, w, sign);
  }

private:
  KnownParts known_imbalances(const unsigned cell) const
  {
    KnownParts known;
    if (columns[0]->flux.cells[cell].is_penalised && columns[1]->flux.cells[cell].is_penalised)
      known.add(
          space.scalars.size(),
          [&](const unsigned column, const unsigned i)
          { return columns[column]->flux.imbalances[cell][i]; },
          1. / std::max(columns[0]->residuals.cells[cell].least_reaction,
                        columns[1]->residuals.cells[cell].least_reaction));
    return known;
  }

  KnownParts known_robin_misfits(const unsigned cell) const
  {
    KnownParts known;
    const FluxResiduals &first = columns[0]->residuals;
    for (unsigned face = 0; face < space.kind.n_faces() && first.neumann.has_robin_faces; ++face)
      if (first.boundary.is_stiff(cell, face))
        known.add(
            trace_modes.size(),
            [&](const unsigned column, const unsigned i)
            {
              return columns[column]->residuals.neumann.modes(cell, face)[trace_modes[i]] +
                     columns[column]->flux.trace(cell, face * trace_modes.size() + i);
            },
            1. / first.neumann.least_robin(cell, face));
    return known;
  }

  const std::array<const ScalarTerms *, 2> &columns;
  const std::array<double, 2> w;
  const CellRules &rules;
  const HdivSpace &space;
  FluxTerm term;
  const Indices trace_modes;
  std::array<LaneVector, 2> fields;
};
} // namespace

std::array<double, 2> ScalarTerms::combined_with(const UpperTerms &other,
                                                 const std::array<double, 2> &weights) const
{
  const std::array columns = {this, &static_cast<const ScalarTerms &>(other)};
  const Mesh &mesh = reconstruction.mesh;
  std::vector<std::array<double, 2>> squares(mesh.n_owned);
  residuals.rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        Combination combination(columns, weights, reconstruction.spaces[rule.degree], rule);
        for (const Batch &batch : batches(cells))
        {
          const std::array<Lanes, 2> flux = combination.flux_terms(batch);
          for (unsigned l = 0; l < batch.size; ++l)
            for (unsigned s = 0; s < 2; ++s)
              squares[batch.cells[l]][s] =
                  combination.squared(batch.cells[l], flux[s][l], signs[s]);
        }
      });
  return {std::sqrt(mesh.sum([&](const unsigned k) { return squares[k][0]; })),
          std::sqrt(mesh.sum([&](const unsigned k) { return squares[k][1]; }))};
}
} // namespace hypercircle::internal
