#include "models/error/error_integral.h"

#include "integration/rules/cell_groups.h"

namespace hypercircle::models
{
using namespace internal;

namespace
{
using MakeIntegrand = std::function<ErrorIntegrand(const Rule &)>;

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

struct Piece
{
  Box box;
  double value;
  double tail; ///< The value if the piece holds a point singularity.
};

/// Splits, level by level, the pieces on which two rules disagree.
double subdivide(const Mesh &mesh, const MakeIntegrand &make_integrand, const unsigned cell,
                 const double whole, const double tolerance)
{
  constexpr std::size_t most_pieces = 300;
  const double least_size =
      std::max(0x1p-20, 1e-8 * length(mesh.corner(cell, 0)) / mesh.diameter(cell));
  const Batch batch = batches({cell})[0];
  const auto gauss = [&](const Box &box, const unsigned n_points)
  { return make_integrand(Rule::gauss(mesh.kind, n_points).within(box.part))(batch, box.size)[0]; };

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
    sum +=
        open.size() <= mesh.kind.n_children() && piece.box.size < 0x1p-8 ? piece.tail : piece.value;
  return sum;
}

} // namespace

double integrate_error(const Mesh &mesh, const MakeIntegrand &make_integrand, const double accuracy,
                       const double noise)
{
  std::vector<double> coarse(mesh.n_owned);
  std::vector<double> fine(mesh.n_owned);
  const auto integrate = [&](const CellRule &rule, const Indices &cells)
  {
    const ErrorIntegrand low = make_integrand(Rule::gauss(mesh.kind, rule.n_points));
    const ErrorIntegrand high = make_integrand(Rule::gauss(mesh.kind, rule.n_points + 1));
    for (const Batch &batch : batches(cells))
    {
      scatter(batch, low(batch, 1.), coarse);
      scatter(batch, high(batch, 1.), fine);
    }
  };
  for_each_degree(mesh, 2, integrate);

  const double n_cells = mesh.ranks.sum(mesh.n_owned);
  const double share = mesh.sum(fine) / n_cells;
  const double cell_noise = noise / std::sqrt(n_cells);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        for (const unsigned cell : cells)
        {
          const double size = std::max(fine[cell], share);
          const double tolerance = accuracy * size + cell_noise * (std::sqrt(size) + cell_noise);
          if (std::abs(fine[cell] - coarse[cell]) > tolerance)
            fine[cell] = subdivide(mesh, make_integrand, cell, fine[cell], tolerance);
        }
      });
  return mesh.sum(fine);
}

Coordinates reference_gradient(const Datum &datum, MappedPoints &points, const unsigned q,
                               const unsigned lane, const double box_size)
{
  const double step = 1e-3 * box_size;
  const PlainLocation location = points.location(q, lane);
  Coordinates result{};
  for (unsigned d = 0; d < points.mesh.dim(); ++d)
  {
    const auto at = [&](const double steps)
    {
      PlainLocation moved = location;
      for (unsigned i = 0; i < points.mesh.dim(); ++i)
        moved.x[i] += steps * step * points.jacobian(q)[i][d][lane];
      return evaluate(datum, moved);
    };
    result[d] = (8. * (at(1.) - at(-1.)) - (at(2.) - at(-2.))) / (12. * step);
  }
  return result;
}
} // namespace hypercircle::models
