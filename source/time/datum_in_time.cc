#include "time/datum_in_time.h"

#include "integration/enclosure/local_datum.h"
#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
namespace
{
/// Reserves variables in a formula. They are only enclosed, and have no values at points.
class Placeholders : public CellFunctions
{
public:
  explicit Placeholders(const unsigned count) : count(count) {}

  unsigned size() const override { return count; }
  void evaluate(const CellPoint & /*point*/, double *values) const override
  {
    std::fill_n(values, count, NAN);
  }

private:
  const unsigned count;
};

/// For each node, whether it depends on the time.
std::vector<bool> find_timed_nodes(const Expression &formula)
{
  std::vector<bool> is_timed(formula.nodes.size());
  for (std::size_t i = 0; i < is_timed.size(); ++i)
  {
    const Expression::Node &node = formula.nodes[i];
    const auto [a, b, c] = node.arguments;
    is_timed[i] = has_arguments(node)
                      ? is_timed[a] || is_timed[b] || is_timed[c]
                      : node.operation == Operation::variable && a == variable::time;
  }
  return is_timed;
}

/// The nodes without the time that are arguments of nodes with it, except the numbers.
Indices find_parts(const Expression &formula, const std::vector<bool> &is_timed)
{
  std::set<unsigned> parts;
  for (std::size_t i = 0; i < is_timed.size(); ++i)
    for (const unsigned argument : formula.nodes[i].arguments)
      if (is_timed[i] && has_arguments(formula.nodes[i]) && !is_timed[argument] &&
          !formula.constant(argument))
        parts.insert(argument);
  return {parts.begin(), parts.end()};
}

/// The formula with a variable in place of each part.
Expression with_variable_parts(const Expression &formula, const std::vector<bool> &is_timed,
                               const Indices &parts)
{
  Expression result;
  const auto family = std::make_shared<const Placeholders>(parts.size());
  std::map<unsigned, unsigned> known;
  for (unsigned i = 0; i < parts.size(); ++i)
    known[parts[i]] = result.cell_function(family, i);
  const auto replacement = [&](const unsigned node) -> std::optional<unsigned>
  {
    if (known.count(node) > 0)
      return known[node];
    return is_timed[node] ? std::nullopt
                          : std::optional(result.number(formula.constant(node).value_or(0.)));
  };
  Expression some = formula;
  const auto copy = [&](const unsigned node)
  {
    some.outputs = {node};
    return result.insert(some, replacement)[0];
  };
  // At a fixed point, a choice that the time has no part in is a sum with the weights 0 and 1.
  for (unsigned i = 0; i < formula.nodes.size(); ++i)
    if (const auto [condition, a, b] = formula.nodes[i].arguments;
        formula.nodes[i].operation == Operation::select && is_timed[i] && !is_timed[condition])
    {
      const unsigned other = result.apply(Operation::subtract, result.number(1.), copy(condition));
      const unsigned first = result.simplify(Operation::multiply, copy(condition), copy(a));
      known[i] = result.simplify(Operation::add, first,
                                 result.simplify(Operation::multiply, other, copy(b)));
    }
  result.outputs = {copy(formula.outputs[0])};
  return result;
}

/// The range of a datum on a piece. If that has no bound, as with the normal of a large curved
/// face, the piece is halved up to so many times.
std::array<double, 2> range_of(LocalDatum &datum, Piece piece, const unsigned n_halvings)
{
  datum.enclose(piece, 4);
  if (piece.enclosure.is_bounded() || n_halvings == 0)
    return {piece.enclosure.lower, piece.enclosure.upper};
  const unsigned direction = n_halvings % datum.chart.dim();
  const std::array<double, 2> first = range_of(datum, piece.half(direction, 0), n_halvings - 1);
  const std::array<double, 2> second = range_of(datum, piece.half(direction, 1), n_halvings - 1);
  return {std::min(first[0], second[0]), std::max(first[1], second[1])};
}

/// A number that is only known to lie in a range.
Enclosure unknown_number(const std::array<double, 2> &range)
{
  Enclosure result(range[0], range[1]);
  result.order = result.is_bounded() ? Enclosure::max_order : 0;
  return result;
}

/// A part of a step, with an enclosure on it.
struct Span
{
  double begin, end;
  Enclosure enclosure;
};

Span enclose_span(FormulaEnclosure &formula, const double begin, const double end)
{
  Enclosure &time = formula.variables[variable::time] = {begin, end};
  time.order = 4;
  time.degree = 1;
  time.terms[1] = (end - begin) / 2.;
  return {begin, end, formula()};
}

/// Interval arithmetic overstates a narrow pulse by many digits. So the part of the step with the
/// greatest values is halved until the formula varies little on it. The halves overlap, so that a
/// kink between them is seen.
Enclosure enclose_step(FormulaEnclosure &formula, const double begin, const double end)
{
  // Near the overflow, a smooth formula loses its terms.
  const auto is_resolved = [](const Enclosure &g)
  { return g.magnitude() < 1e100 && !(g.is_smooth() && g.term(2) > 4. * g.magnitude()); };
  const Span whole = enclose_span(formula, begin, end);
  if (is_resolved(whole.enclosure))
    return whole.enclosure;
  std::vector<Span> spans = {whole};
  while (spans.size() < 32)
  {
    Span &greatest = *std::max_element(spans.begin(), spans.end(),
                                       [](const Span &a, const Span &b) {
                                         return a.enclosure.magnitude() < b.enclosure.magnitude();
                                       });
    if (is_resolved(greatest.enclosure))
      break;
    const double part = 0.501 * (greatest.end - greatest.begin);
    const Span second = enclose_span(formula, greatest.end - part, greatest.end);
    greatest = enclose_span(formula, greatest.begin, greatest.begin + part);
    spans.push_back(second);
  }

  Enclosure result = spans[0].enclosure;
  result.degree = result.order = 4;
  std::fill_n(result.terms.begin(), result.order + 1, 0.);
  for (const auto &[first, last, own] : spans)
  {
    result.lower = std::min(result.lower, own.lower);
    result.upper = std::max(result.upper, own.upper);
    result.may_jump = result.may_jump || own.may_jump;
    for (unsigned k = 1; k <= result.order; ++k)
      result.terms[k] =
          std::max(result.terms[k], own.term(k) * std::pow((end - begin) / (last - first), k));
  }
  result.check_terms();
  return result;
}
} // namespace

bool depends_on_time(const Datum &datum)
{
  return datum.formula && datum.formula->uses(variable::time);
}

Datum at_time(const Datum &datum, const double time)
{
  if (!depends_on_time(datum))
    return datum;
  Expression e;
  const unsigned node = e.substitute(*datum.formula, {{variable::time, e.number(time)}})[0];
  return formula_datum(datum.name, e, node);
}

DatumInTime::DatumInTime(const Mesh &mesh, const Datum &datum, std::vector<Place> given)
    : places(depends_on_time(datum) ? std::move(given) : std::vector<Place>())
{
  if (!depends_on_time(datum))
    return;
  const std::vector<bool> is_timed = find_timed_nodes(*datum.formula);
  const Indices nodes = find_parts(*datum.formula, is_timed);
  of_time = with_variable_parts(*datum.formula, is_timed, nodes);
  n_parts = nodes.size();
  ranges.resize(n_parts * places.size());

  std::vector<Datum> parts;
  for (const unsigned node : nodes)
    parts.push_back(formula_datum(datum.name, *datum.formula, node));
  for (unsigned side = 0; side <= mesh.kind.n_faces(); ++side)
  {
    const auto face = side < mesh.kind.n_faces() ? std::optional(side) : std::nullopt;
    Indices cells;
    std::unordered_map<unsigned, std::size_t> place_of;
    for (std::size_t i = 0; i < places.size(); ++i)
      if (places[i].face == face)
        place_of[cells.emplace_back(places[i].cell)] = i;
    for_each_chart(mesh, cells, face,
                   [&](const unsigned cell, const Chart &chart)
                   {
                     for (std::size_t j = 0; j < n_parts; ++j)
                     {
                       LocalDatum local(parts[j], chart);
                       ranges[place_of.at(cell) * n_parts + j] = range_of(local, {}, 6);
                     }
                   });
  }
}

void DatumInTime::enclose(const double begin, const double end,
                          const std::function<void(std::size_t, const Enclosure &)> &work) const
{
  if (places.empty())
    return;
  FormulaEnclosure formula(of_time, true);
  Enclosure enclosure;
  for (std::size_t i = 0; i < places.size(); ++i)
  {
    if (const std::array<double, 2> *own = ranges.data() + i * n_parts;
        i == 0 || !std::equal(own, own + n_parts, own - n_parts))
    {
      std::transform(own, own + n_parts, formula.variables.begin() + variable::count,
                     unknown_number);
      enclosure = enclose_step(formula, begin, end);
    }
    work(i, enclosure);
  }
}
} // namespace hypercircle::internal
