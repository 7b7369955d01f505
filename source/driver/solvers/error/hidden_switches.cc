#include "driver/solvers/error/hidden_switches.h"

namespace hypercircle::models
{
using namespace internal;

namespace
{
/// The branch that each operation of a formula takes at a point.
std::vector<double> branches_at(const Expression &formula, const PlainLocation &location)
{
  std::vector<double> values(formula.nodes.size());
  std::vector<double> variables(formula.n_variables());
  formula.read_families(location.cell_point(), variables.data() + variable::count);
  std::copy(location.x.begin(), location.x.end(), &variables[variable::x]);
  variables[variable::material] = location.material;
  formula.evaluate<1>(variables.data(), values.data());
  std::vector<double> branches;
  for (std::size_t i = 0; i < values.size(); ++i)
    if (const Expression::Node &node = formula.nodes[i];
        node.operation == Operation::sign || node.operation == Operation::floor)
      branches.push_back(values[i]);
    else if (node.operation == Operation::abs || node.operation == Operation::min ||
             node.operation == Operation::max)
      branches.push_back(values[i] == values[node.arguments[0]] ? 1. : 0.);
  return branches;
}

/// The branches of a formula in a piece, if they are the same at all Gauss points.
std::optional<std::vector<double>>
common_branches(const LocalDatum &formula, const internal::Piece &piece, const unsigned n_points)
{
  std::optional<std::vector<double>> common;
  for (const Coordinates &x : Rule::gauss({formula.chart.dim(), false}, n_points).points())
    if (auto branches = branches_at(*formula.datum.formula, formula.location(piece.box(x)));
        !common)
      common = std::move(branches);
    else if (branches != *common)
      return {};
  return common;
}

/// Sets the directions of the piece too.
bool may_switch_in(LocalDatum &formula, internal::Piece &piece)
{
  formula.enclose(piece, 2);
  return !piece.enclosure.is_smooth();
}

Part part_of(const internal::Box &box, const unsigned dim)
{
  Part part;
  part.origin = box.lower;
  for (unsigned d = 0; d < dim; ++d)
    part.axes[d][d] = box.size[d];
  return part;
}

/// Bisects a chart where the formula may switch, until it finds a branch that the chart's Gauss
/// points miss and that matters. This costs far less than to integrate on the same boxes.
bool hides_a_branch(LocalDatum &formula, const unsigned n_points, const unsigned most_boxes,
                    const HiddenSwitches::Matters &matters)
{
  const unsigned dim = formula.chart.dim();
  std::vector<internal::Piece> open(1);
  const auto seen =
      may_switch_in(formula, open[0]) ? common_branches(formula, open[0], n_points) : std::nullopt;
  for (std::size_t i = 0; seen && i < std::min<std::size_t>(open.size(), most_boxes); ++i)
  {
    std::vector<internal::Piece> parts = {open[i]};
    for (unsigned d = 0; d < dim; ++d)
      if (bit(open[i].directions, d) == 1)
        for (const internal::Piece &part : std::exchange(parts, {}))
          parts.insert(parts.end(), {part.half(d, 0), part.half(d, 1)});
    bool has_found = false;
    std::vector<Part> boxes;
    for (internal::Piece &part : parts)
    {
      boxes.push_back(part_of(part.box, dim));
      if (common_branches(formula, part, n_points) != seen)
        has_found = true;
      else if (may_switch_in(formula, part))
        open.push_back(part);
    }
    if (has_found && matters(part_of(open[i].box, dim), boxes))
      return true;
  }
  return false;
}
} // namespace

HiddenSwitches::HiddenSwitches(const std::vector<Datum> &data, const Chart &chart,
                               const double relative_size)
    : most_boxes(static_cast<unsigned>(std::clamp(2000. * relative_size, 12., 100.)))
{
  for (const Datum &datum : data)
    if (may_switch(datum))
      formulas.emplace_back(datum, chart);
}

bool HiddenSwitches::may_switch(const Datum &datum)
{
  constexpr std::array switches = {Operation::sign, Operation::floor, Operation::abs,
                                   Operation::min, Operation::max};
  return datum.formula && datum.formula->families.empty() && datum.formula->uses(variable::x, 3) &&
         std::any_of(switches.begin(), switches.end(),
                     [&](const Operation operation) { return datum.formula->has(operation); });
}

unsigned HiddenSwitches::directions(const Part &box, const unsigned n_points)
{
  unsigned result = 0;
  for (auto formula = formulas.begin(); formula != formulas.end() && n_findings < most_boxes;
       ++formula)
  {
    internal::Piece piece;
    piece.box.lower = box.origin;
    for (unsigned d = 0; d < formula->chart.dim(); ++d)
      piece.box.size[d] = box.axes[d][d];
    if (may_switch_in(*formula, piece) && common_branches(*formula, piece, n_points))
      result |= piece.directions;
  }
  n_findings += result == 0 ? 0 : 1;
  return result;
}

bool HiddenSwitches::are_in_cell(const unsigned n_points, const Matters &matters)
{
  return std::any_of(formulas.begin(), formulas.end(),
                     [&](LocalDatum &formula)
                     { return hides_a_branch(formula, n_points, most_boxes, matters); });
}
} // namespace hypercircle::models
