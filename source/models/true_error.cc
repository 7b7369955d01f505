#include "models/true_error.h"

#include "patch/extraction.h"
#include "patch/ladder.h"

#include <numeric>

namespace hypercircle::models
{
using namespace internal;

namespace
{
/// A descendant of the reference cell.
struct Box
{
  Box child(const CellKind kind, const unsigned i) const
  {
    return {part(kind.child(i)), size / 2.};
  }

  Part part;
  double size = 1.;
};

class ErrorIntegrator
{
public:
  ErrorIntegrator(const Mesh &mesh, const Problem &problem, std::optional<Datum> value,
                  std::vector<Datum> gradient)
      : mesh(mesh), problem(problem), value(std::move(value)), gradient(std::move(gradient))
  {
  }

  double error_squared(const double rounding) const
  {
    std::vector<double> coarse(mesh.n_owned);
    std::vector<double> fine(mesh.n_owned);
    Ladder(mesh, 2, false)
        .visit(
            [&](const Rung &rung, const Indices &cells)
            {
              CellValues low(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
              CellValues high(mesh, problem, Rule::gauss(mesh.kind, rung.n_points + 1));
              for_each_batch(cells,
                             [&](const Batch &batch)
                             {
                               scatter(batch, integrate(low, batch, 1.), coarse);
                               scatter(batch, integrate(high, batch, 1.), fine);
                             });
            });
    const auto total = [&]
    { return mesh.ranks.sum(std::accumulate(fine.begin(), fine.end(), 0.)); };
    const double share = total() / mesh.ranks.sum(mesh.n_owned);
    // Differences of the value carry a thousand rounding errors.
    const double noise =
        (gradient.empty() ? 1e4 : 10.) * rounding / std::sqrt(mesh.ranks.sum(mesh.n_owned));
    mesh.for_owned_cells(
        [&](const Indices &cells)
        {
          for (const unsigned cell : cells)
          {
            const double size = std::max(fine[cell], share);
            const double tolerance = 2e-6 * size + noise * (std::sqrt(size) + noise);
            if (std::abs(fine[cell] - coarse[cell]) > tolerance)
              fine[cell] = subdivide(cell, fine[cell], tolerance);
          }
        });
    return total();
  }

private:
  struct Piece
  {
    Box box;
    double value;
    double tail; ///< The value if the piece holds a point singularity.
  };

  /// Splits, level by level, the pieces on which two rules disagree.
  double subdivide(const unsigned cell, const double whole, const double tolerance) const
  {
    constexpr std::size_t most_pieces = 300;
    const double least_size =
        std::max(0x1p-20, 1e-8 * length(mesh.corner(cell, 0)) / mesh.diameter(cell));
    const Batch batch = Batch::from({cell}, 0);
    const auto gauss = [&](const Box &box, const unsigned n_points)
    {
      CellValues values(mesh, problem, Rule::gauss(mesh.kind, n_points).within(box.part));
      return integrate(values, batch, box.size)[0];
    };

    double sum = 0.;
    std::vector<Piece> open = {{Box(), whole, whole}};
    while (!open.empty() && open.size() <= most_pieces && open[0].box.size > least_size)
    {
      std::vector<Piece> next;
      for (const Piece &piece : open)
      {
        const std::size_t first = next.size();
        double settled = 0.;
        for (unsigned i = 0; i < mesh.kind.n_children(); ++i)
        {
          const Box box = piece.box.child(mesh.kind, i);
          const double result = gauss(box, mesh.cells[cell].degree + 4);
          if (std::abs(result - gauss(box, mesh.cells[cell].degree + 2)) > tolerance)
            next.push_back({box, result, result});
          else
            settled += result;
        }
        sum += settled;
        // Round a power of the distance the integrals form a geometric series.
        if (next.size() == first + 1 && next.back().value < 0.99 * piece.value)
          next.back().tail = settled * next.back().value / (piece.value - next.back().value);
      }
      open = std::move(next);
    }
    for (const Piece &piece : open)
      sum += open.size() <= mesh.kind.n_children() && piece.box.size < 0x1p-8 ? piece.tail
                                                                              : piece.value;
    return sum;
  }

  Lanes integrate(CellValues &values, const Batch &batch, const double box_size) const
  {
    values.reinit(batch);
    const unsigned n = values.size();
    LaneVector difference(std::size_t{mesh.dim} * n);
    values.solution_gradients(difference.data());
    for (unsigned l = 0; l < batch.size; ++l)
      for (unsigned q = 0; q < n; ++q)
      {
        const Coordinates exact = reference_gradient(values, q, l, 1e-3 * box_size);
        for (unsigned d = 0; d < mesh.dim; ++d)
          difference[d * n + q][l] -= exact[d];
      }
    Lanes sum = values.gradient_norm_squared(difference.data());
    if (values.reaction().empty() || !value)
      return sum;
    values.solution_values(difference.data());
    for (unsigned l = 0; l < batch.size; ++l)
      for (unsigned q = 0; q < n; ++q)
        sum[l] += values.rule.weights[q] * values.reaction()[q][l] *
                  std::pow(difference[q][l] - evaluate(*value, values.site(q, l)), 2);
    return sum;
  }

  Coordinates reference_gradient(CellValues &values, const unsigned q, const unsigned l,
                                 const double step) const
  {
    const Site site = values.site(q, l);
    const LaneMatrix &jacobian = values.jacobian(q);
    Coordinates result{};
    for (unsigned i = 0; i < gradient.size(); ++i)
    {
      const double component = evaluate(gradient[i], site);
      for (unsigned d = 0; d < mesh.dim; ++d)
        result[d] += component * jacobian[i][d][l];
    }
    for (unsigned d = 0; gradient.empty() && value && d < mesh.dim; ++d)
    {
      const auto at = [&](const double steps)
      {
        Site moved = site;
        for (unsigned i = 0; i < mesh.dim; ++i)
          moved.x[i] += steps * step * jacobian[i][d][l];
        return evaluate(*value, moved);
      };
      result[d] = (8. * (at(1.) - at(-1.)) - (at(2.) - at(-2.))) / (12. * step);
    }
    return result;
  }

  const Mesh &mesh;
  const Problem &problem;
  std::optional<Datum> value;
  std::vector<Datum> gradient;
};

std::vector<double> solution_energies(const Mesh &mesh, const Problem &problem)
{
  std::vector<double> result(mesh.n_owned);
  Ladder(mesh, 2, !problem.constant_coefficient || !problem.reaction.constant)
      .climb(
          [&](const Rung &rung, const Indices &cells)
          {
            CellValues values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
            Indices unsettled;
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch);
                             scatter(batch, values.solution_energy(), result);
                             rung.note_unresolved(values, unsettled);
                           });
            return unsettled;
          });
  return result;
}

double rounding_norm(const Mesh &mesh, const Problem &problem)
{
  std::vector<double> squares(mesh.n_owned);
  Ladder(mesh, 0, false)
      .visit(
          [&](const Rung &, const Indices &cells)
          {
            CellValues values(mesh, problem, Rule::gauss(mesh.kind, 2));
            LaneVector nodes(mesh.solution.width(cells[0]));
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch);
                             mesh.solution.gather(batch, nodes.data());
                             const Lanes size = norm(nodes.data(), nodes.size());
                             for (unsigned l = 0; l < batch.size; ++l)
                               squares[batch.cells[l]] = std::pow(size[l] * values.unit_norm(l), 2);
                           });
          });
  return std::numeric_limits<double>::epsilon() *
         std::sqrt(mesh.ranks.sum(std::accumulate(squares.begin(), squares.end(), 0.)));
}
} // namespace

template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact, const double work)
{
  const Mesh mesh = extract_mesh(solution, problem, Takes::any_element);
  const Problem data = extract_problem(problem);
  const std::vector<double> parts = solution_energies(mesh, data);

  Measures result;
  result.energy =
      mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
  result.rounding = rounding_norm(mesh, data);

  if (exact.value || !exact.gradient.empty())
  {
    std::optional<Datum> value;
    if (exact.value)
      value = extract_datum("exact solution", *exact.value);
    std::vector<Datum> gradient;
    for (const ScalarField<dim> &component : exact.gradient)
      gradient.push_back(extract_datum("exact gradient", component));
    result.error =
        std::sqrt(ErrorIntegrator(mesh, data, value, gradient).error_squared(result.rounding));
  }
  else if (exact.energy && *exact.energy - 2. * work + result.energy >= 0.)
    result.error = std::sqrt(*exact.energy - 2. * work + result.energy);
  return result;
}

template Measures measure(const Solution<2> &, const Diffusion<2> &, const ExactSolution<2> &,
                          double);
template Measures measure(const Solution<3> &, const Diffusion<3> &, const ExactSolution<3> &,
                          double);
} // namespace hypercircle::models
