#include "models/error/hidden_switches.h"

namespace hypercircle::models
{
using namespace internal;

namespace
{
/// The branch that each operation of a formula takes at a point.
std::vector<double> branches_at(const Expression &formula, const PlainLocation &location)
{
  std::vector<double> values(formula.nodes.size());
  std::array<double, variable::count> variables{};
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
} // namespace

HiddenSwitches::HiddenSwitches(const std::vector<Datum> &data, const Chart &chart)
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
  for (auto formula = formulas.begin(); formula != formulas.end() && n_findings < 100; ++formula)
  {
    const unsigned dim = formula->chart.dim();
    internal::Piece piece;
    piece.box.lower = box.origin;
    for (unsigned d = 0; d < dim; ++d)
      piece.box.size[d] = box.axes[d][d];
    formula->enclose(piece, 2);
    if (piece.enclosure.is_smooth())
      continue;
    const auto branches = [&](const Coordinates &x)
    { return branches_at(*formula->datum.formula, formula->location(piece.box(x))); };
    const std::vector<Coordinates> points = Rule::gauss({dim, false}, n_points).points();
    if (std::all_of(points.begin() + 1, points.end(),
                    [&, first = branches(points[0])](const Coordinates &x)
                    { return branches(x) == first; }))
      result |= piece.directions;
  }
  n_findings += result == 0 ? 0 : 1;
  return result;
}
} // namespace hypercircle::models
