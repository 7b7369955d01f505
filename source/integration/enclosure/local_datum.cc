#include "integration/enclosure/local_datum.h"

#include <utility>

namespace hypercircle::internal
{
namespace
{
Enclosure with_drift(const Enclosure &function, const double value, const double slope = 0.)
{
  return value == 0. ? function : function + drifting_zero({value, slope});
}

/// Markov's inequality bounds the slope, since the remainder of the shape has a degree of at
/// most 12.
Enclosure drifting_normal(const Enclosure &component, const Chart &chart)
{
  return with_drift(component, chart.drift.normal, 2. * 144. * chart.drift.normal);
}

std::optional<Chart> chart_with_families(const Datum &datum, const Chart &chart)
{
  if (!datum.formula || datum.formula->families.empty())
    return {};
  std::optional<Chart> copy = chart;
  copy->read_families(*datum.formula);
  return copy;
}

/// One of Chart::cell_functions. On the true cell a gradient gains a share of its length.
Enclosure enclose_cell_function(const Expression &formula, const unsigned variable,
                                const Chart &chart, const unsigned order)
{
  const CubePolynomial *own = &chart.cell_functions[variable - variable::count];
  const auto [family, index] = formula.family_of(variable);
  const unsigned dim = chart.part->cell.dim;
  const unsigned n_numerators = family->size() / 2;
  double length = 0.;
  if (chart.drift.tilt > 0. && family->depends_on_shape() && index < n_numerators)
  {
    const auto size = [first = own - index](const unsigned i)
    { return first[i].enclose(2).magnitude(); };
    for (unsigned i = index - index % dim; i < index - index % dim + dim; ++i)
      length = std::hypot(length, size(i) + size(n_numerators + i) * size(2 * n_numerators));
  }
  return with_drift(own->enclose(order), chart.drift.tilt * length);
}
} // namespace

Piece Piece::half(const unsigned direction, const unsigned side) const
{
  Piece result;
  result.box = box.half(direction, side);
  result.outliers = outliers;
  // The other half samples the same place across, where a layer would go on.
  for (Coordinates &x : result.outliers)
    if (const double offset = x[direction] - result.box.lower[direction];
        offset < 0. || offset > result.box.size[direction])
      x[direction] += offset < 0. ? result.box.size[direction] : -result.box.size[direction];
  return result;
}

Indices LocalDatum::split_directions(const Piece &piece) const
{
  Indices result;
  for (unsigned d = 0; d < chart.dim(); ++d)
    if (bit(piece.directions, d) == 1 && piece.box.size[d] > least_size(d))
      result.push_back(d);
  std::sort(result.begin(), result.end(),
            [&](const unsigned a, const unsigned b)
            { return std::pair(-piece.box.size[a], a) < std::pair(-piece.box.size[b], b); });
  return result;
}

bool LocalDatum::is_at_resolution(const Piece &piece, const double factor) const
{
  for (unsigned d = 0; d < chart.dim(); ++d)
    if (piece.box.size[d] <= std::min(factor * least_size(d), 0x1p-8))
      return true;
  return false;
}

void enclose_variables(const Expression &expression, const Chart &chart, const unsigned order,
                       FormulaEnclosure &formula)
{
  for (unsigned d = 0; d < 3; ++d)
  {
    if (expression.uses(variable::x + d))
      formula.variables[variable::x + d] =
          with_drift(chart.x[d].enclose(order), chart.drift.shift[d], chart.drift.slope);
    if (expression.uses(variable::normal + d))
      formula.variables[variable::normal + d] = drifting_normal(chart.labels.normal[d], chart);
  }
  if (expression.uses(variable::solution))
    formula.variables[variable::solution] =
        with_drift(chart.solution.enclose(order), chart.drift.solution);
  if (expression.uses(variable::material, 2))
  {
    formula.variables[variable::material] = chart.labels.material;
    formula.variables[variable::boundary] = chart.labels.boundary;
  }
  if (!expression.families.empty())
    for (const Expression::Node &node : expression.nodes)
      if (const unsigned i = node.arguments[0];
          node.operation == Operation::variable && i >= variable::count)
        formula.variables[i] = enclose_cell_function(expression, i, chart, order);
}

LocalDatum::LocalDatum(const Datum &datum, const Chart &given, const Sort sort)
    : with_families(chart_with_families(datum, given)), datum(datum),
      chart(with_families ? *with_families : given), sort(sort),
      number(datum.vanishes_towards_fe_nothing && chart.labels.boundary == nothing_face_id
                 ? 0.
                 : datum.constant)
{
  for (unsigned d = 0; d < chart.dim(); ++d)
    resolution[d] = chart.resolution(d);
  if (!chart.normal.empty())
    directions = 7;
  if (!number && !datum.formula && !chart.drift.is_zero())
    sampled_drift = probe_drift();
  if (number || !datum.formula)
    return;
  formula.emplace(*datum.formula, sort == Sort::trace);
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned d = 0; d < chart.dim(); ++d)
      if ((datum.formula->uses(variable::x + i) && chart.x[i].variation(d) > 0.) ||
          (datum.formula->uses(variable::solution) && chart.solution.variation(d) > 0.))
        directions |= 1U << d;
  for (const CubePolynomial &function : chart.cell_functions)
    for (unsigned d = 0; d < chart.dim(); ++d)
      if (function.variation(d) > 0.)
        directions |= 1U << d;
  for (const Expression::Node &node : datum.formula->nodes)
    if (node.operation == Operation::divide)
      if (const Expression::Node &divisor = datum.formula->nodes[node.arguments[1]];
          divisor.operation == Operation::variable && divisor.arguments[0] >= variable::count)
        has_varying_divisor = has_varying_divisor ||
                              chart.cell_functions[divisor.arguments[0] - variable::count].n > 1;
}

void LocalDatum::add_drift(Piece &piece) const
{
  if (chart.drift.is_zero())
    return;
  Enclosure &datum_there = piece.enclosure;
  const double size =
      *std::max_element(piece.box.size.begin(), piece.box.size.begin() + chart.dim());
  const double of_area = sort == Sort::density && datum_there.is_bounded()
                             ? chart.drift.area * (datum_there.magnitude() + sampled_drift)
                             : 0.;
  datum_there =
      with_drift(datum_there, sampled_drift + of_area,
                 size * sampled_drift * (1. + chart.drift.slope / length(chart.drift.shift)));
  if (sampled_drift > 0. && datum.sign == Datum::Sign::positive && datum_there.lower > 0.)
    piece.inverse =
        with_drift(piece.inverse, sampled_drift / datum_there.lower / datum_there.lower);
}

void LocalDatum::set_variables(const Chart &part, const unsigned order, Enclosure &area)
{
  corners.assign(variable::count + part.cell_functions.size(), 0.);
  for (std::size_t i = 0; i < part.cell_functions.size(); ++i)
    corners[variable::count + i] = part.cell_functions[i].corners();
  corners[variable::material] = part.labels.material;
  corners[variable::boundary] = part.labels.boundary;
  corners[variable::solution] = part.solution.corners();
  for (unsigned d = 0; d < 3; ++d)
  {
    if (formula && datum.formula->uses(variable::x + d))
      corners[variable::x + d] = part.x[d].corners();
    corners[variable::normal + d] = part.labels.normal[d];
  }
  if (formula)
    enclose_variables(*datum.formula, part, order, *formula);
  area = part.area;
  if (part.normal.empty())
    return;

  // Dividing by the mean area keeps the squares within the range of a double.
  std::array<Enclosure, 3> components;
  Enclosure squared;
  Lanes *normal = &corners[variable::normal];
  for (unsigned d = 0; d < part.normal.size(); ++d)
  {
    components[d] = (1. / part.area) * part.normal[d].enclose(order);
    squared = squared + power(components[d], 2.);
    normal[d] = part.normal[d].corners() / part.area;
  }
  const Lanes length = norm(normal, 3);
  for (unsigned d = 0; formula && d < part.normal.size(); ++d)
  {
    normal[d] = normal[d] / length;
    if (datum.formula->uses(variable::normal + d))
      formula->variables[variable::normal + d] =
          drifting_normal(components[d] * power(squared, -0.5), part);
  }
  area = part.area * power(squared, 0.5);
}

void LocalDatum::enclose(Piece &piece, const unsigned n, const unsigned order, const bool collapsed)
{
  if (is_sampled())
  {
    enclose_callable(piece, SampleTable::get(chart.dim(), n, collapsed, sort == Sort::trace));
    add_drift(piece);
    return;
  }
  // A singularity on the rim must not hide behind the rounding of the coordinates.
  Box box = piece.box;
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    box.lower[d] -= resolution[d];
    box.size[d] += 2. * resolution[d];
  }
  Enclosure area;
  const Chart part = chart.on(box);
  set_variables(part, order, area);
  piece.enclosure = formula ? (*formula)(corners) : *number;
  if (formula && has_varying_divisor && piece.enclosure.is_smooth())
    piece.enclosure = formula->by_direction(
        chart.dim(),
        [&](const unsigned i, const unsigned direction)
        {
          const Enclosure &whole = formula.value().variables[i];
          return i >= variable::count
                     ? part.cell_functions[i - variable::count].along(direction, whole)
                 : i - variable::x < 3 ? part.x[i - variable::x].along(direction, whole)
                                       : whole;
        });
  if (formula && sort != Sort::trace && !piece.enclosure.is_smooth() && !has_kept_branches)
  {
    keep_branches();
    enclose(piece, n, order, collapsed);
    return;
  }
  piece.cut.reset();
  if (formula && formula->cut && piece.enclosure.is_bounded())
    piece.cut = cut_of(piece, area);
  if (sort == Sort::density)
    piece.enclosure = area * piece.enclosure;
  add_drift(piece);
  piece.directions = directions;
  if (datum.sign != Datum::Sign::positive)
    return;
  piece.inverse = power(piece.enclosure, -1.);
  if (datum.tensor && piece.enclosure.is_smooth())
    if (const Enclosure inverse = formula->inverse_tensor();
        inverse.term(n) < piece.inverse.term(n))
      piece.inverse = inverse;
}

CutBox LocalDatum::cut_of(const Piece &piece, const Enclosure &area) const
{
  CutBox cut = formula.value().cut.value();
  for (unsigned d = 0; d < chart.dim(); ++d)
    cut.slopes[d] *= piece.box.size[d] / (piece.box.size[d] + 2. * resolution[d]);
  for (auto &[lower, upper] : cut.sides)
    if (sort == Sort::density)
    {
      const Enclosure density = area * Enclosure(lower, upper);
      lower = density.lower - chart.drift.area * density.magnitude();
      upper = density.upper + chart.drift.area * density.magnitude();
    }
  return cut;
}

void LocalDatum::keep_branches()
{
  Enclosure area;
  set_variables(chart.shrunk(), 2, area);
  formula.value().keep_branches(corners);
  has_kept_branches = true;
}

Expression LocalDatum::branches_inside()
{
  Expression result;
  if (number)
    result.outputs = {result.number(*number)};
  else
  {
    keep_branches();
    const Expression kept = formula.value().on_kept_branches();
    result.outputs =
        result.substitute(kept, {{variable::boundary, result.number(chart.labels.boundary)}});
  }
  return result;
}

PlainLocation LocalDatum::location(const Coordinates &point) const
{
  double area = 0.;
  return chart.location(point, area);
}
} // namespace hypercircle::internal
