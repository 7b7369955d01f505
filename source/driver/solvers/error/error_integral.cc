#include "driver/solvers/error/error_integral.h"

#include "driver/solvers/error/hidden_switches.h"
#include "integration/rules/cell_groups.h"

namespace hypercircle::models
{
using namespace internal;

namespace
{
using MakeIntegrand = std::function<ErrorIntegrand(const Rule &)>;

/// A box in the unit cube, which for a simplex collapses.
struct Box
{
  Box half(const unsigned direction, const unsigned side) const
  {
    Box result = *this;
    result.part.axes[direction][direction] /= 2.;
    result.part.origin[direction] += side * result.part.axes[direction][direction];
    return result;
  }

  Rule gauss(const CellKind kind, const unsigned n_points) const
  {
    Rule cube = Rule::gauss({kind.dim, false}, n_points).within(part);
    if (!kind.is_simplex)
      return cube;
    std::vector<Coordinates> points = cube.points();
    for (unsigned q = 0; q < points.size(); ++q)
    {
      cube.weights[q] *= (1. - points[q][1]) * std::pow(1. - points[q][2], 2) / kind.volume();
      points[q] = kind.from_cube(points[q]);
    }
    Rule rule = Rule::at(kind, points);
    rule.weights = cube.weights;
    return rule;
  }

  /// Its least width in the reference cell.
  double size(const CellKind kind) const
  {
    double least = 1.;
    double shrinking = 1.;
    for (unsigned d = kind.dim; d-- > 0;)
    {
      least = std::min(least, shrinking * part.axes[d][d]);
      shrinking *= kind.is_simplex ? 1. - part.origin[d] - 0.9 * part.axes[d][d] : 1.;
    }
    return least;
  }

  Part part;
};

struct Piece
{
  Box box;
  double value;
  double tail;     ///< The value if the piece holds a singular point, edge or face.
  double doubt;    ///< About by how much its value may be off.
  unsigned hiding; ///< As HiddenSwitches::directions() gives it.
};

/// Splits, level by level, the pieces on which two rules disagree or miss a switch of the data,
/// across the directions in which the integrand is rough.
class AdaptiveIntegral
{
public:
  AdaptiveIntegral(const Mesh &mesh, const MakeIntegrand &make_integrand, const unsigned cell,
                   const double tolerance, HiddenSwitches &switches)
      : kind(mesh.kind), make_integrand(make_integrand), switches(switches),
        batch(batches({cell})[0]), n_points(mesh.cells[cell].degree + (kind.is_simplex ? 3 : 2)),
        tolerance(tolerance),
        least_size(std::max(0x1p-20, 1e-8 * length(mesh.corner(cell, 0)) / mesh.diameter(cell)))
  {
  }

  /// Whether the Gauss points of the cell miss a switch of the data that matters.
  bool hides_a_switch() const
  {
    const auto matters = [&](const Part &whole, const std::vector<Part> &parts)
    {
      double change = gauss({whole}, n_points);
      for (const Part &part : parts)
        change -= gauss({part}, n_points);
      return std::abs(change) > tolerance;
    };
    return switches.are_in_cell(n_points, matters);
  }

  double operator()(const bool hides_a_switch) const
  {
    constexpr std::size_t most_pieces = 300;
    const double whole = gauss(Box(), n_points + 2);
    double sum = 0.;
    std::vector<Piece> open = {
        {Box(), whole, whole, infinity, hides_a_switch ? switches.directions({}, n_points) : 0}};
    if (open[0].hiding == 0)
      open[0].doubt = std::abs(whole - gauss(Box(), n_points));
    while (!open.empty() && open.size() <= most_pieces)
      for (const Piece &piece : std::exchange(open, {}))
        if (const double size = piece.box.size(kind); size > least_size)
          sum += split(piece, open);
        else
          sum += size < 0x1p-8 ? piece.tail : piece.value;
    for (const Piece &piece : open)
      sum += piece.value;
    return sum;
  }

private:
  double gauss(const Box &box, const unsigned n) const
  {
    return make_integrand(box.gauss(kind, n))(batch, box.size(kind))[0];
  }

  std::vector<Box> children(const Box &box, const unsigned hiding) const
  {
    const double whole = gauss(box, n_points);
    Coordinates changes{};
    for (unsigned d = 0; d < kind.dim; ++d)
      changes[d] =
          std::abs(gauss(box.half(d, 0), n_points) + gauss(box.half(d, 1), n_points) - whole);
    std::vector<Box> result = {box};
    for (unsigned d = 0; d < kind.dim; ++d)
      if (bit(hiding, d) == 1 ||
          (!(changes[d] < 1e-3 * std::max({changes[0], changes[1], changes[2]})) &&
           (hiding == 0 || changes[d] > tolerance)))
        for (const Box &child : std::exchange(result, {}))
          result.insert(result.end(), {child.half(d, 0), child.half(d, 1)});
    return result;
  }

  /// Adds the children that are not yet accurate to a list, and returns the sum of the others.
  double split(const Piece &piece, std::vector<Piece> &open) const
  {
    double settled = 0.;
    double all = 0.;
    double worst_change = 0.;
    double all_changes = 0.;
    std::optional<std::size_t> worst;
    const std::vector<Box> parts = children(piece.box, piece.hiding);
    for (const Box &box : parts)
    {
      const double result = gauss(box, n_points + 2);
      const double change = std::abs(result - gauss(box, n_points));
      all += result;
      all_changes += change;
      if (change > std::max(tolerance, worst_change))
        std::tie(worst, worst_change) = std::pair(open.size(), change);
      // A switch that the points miss may matter as much as it did in the piece.
      const double inherited = piece.doubt / static_cast<double>(parts.size());
      const unsigned hiding = change <= tolerance && inherited > tolerance
                                  ? switches.directions(box.part, n_points)
                                  : 0;
      if (change > tolerance || hiding != 0)
        open.push_back({box, result, result, hiding != 0 ? inherited : change, hiding});
      else
        settled += result;
    }
    // Round a power of the distance the integrals form a geometric series.
    if (worst && worst_change > 0.9 * all_changes)
      if (Piece &child = open[*worst]; child.value < 0.99 * piece.value)
        child.tail = (all - child.value) * child.value / (piece.value - child.value);
    return settled;
  }

  const CellKind kind;
  const MakeIntegrand &make_integrand;
  HiddenSwitches &switches;
  const Batch batch;
  const unsigned n_points;
  const double tolerance;
  const double least_size;
};
} // namespace

double integrate_error(const Mesh &mesh, const MakeIntegrand &make_integrand, const double accuracy,
                       const double noise, const std::vector<Datum> &data)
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
  const auto improve = [&](const unsigned cell, HiddenSwitches &&switches)
  {
    const double size = std::max(fine[cell], share);
    const double tolerance = accuracy * size + cell_noise * (std::sqrt(size) + cell_noise);
    const AdaptiveIntegral integral(mesh, make_integrand, cell, tolerance, switches);
    const bool hides_a_switch = integral.hides_a_switch();
    if (hides_a_switch || std::abs(fine[cell] - coarse[cell]) > tolerance)
      fine[cell] = integral(hides_a_switch);
  };
  if (std::any_of(data.begin(), data.end(), HiddenSwitches::may_switch))
    for_each_chart(mesh, index_range(0, mesh.n_owned), {},
                   [&](const unsigned cell, const Chart &chart) {
                     improve(cell, {data, chart, mesh.diameter(cell) / length(mesh.extent)});
                   });
  else
    mesh.for_owned_cells(
        [&](const Indices &cells)
        {
          for (const unsigned cell : cells)
            improve(cell, {});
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
