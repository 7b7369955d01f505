#include "integration/rules/shared_enclosures.h"

namespace hypercircle::internal
{
SharedEnclosures::SharedEnclosures(const Expression &expression, const unsigned order,
                                   const double widest,
                                   std::function<bool(const Enclosure &)> is_sharp)
    : expression(expression), order(order), widest(widest), is_sharp(std::move(is_sharp)),
      formula(expression, false)
{
}

const Enclosure *SharedEnclosures::find(const Chart &chart)
{
  if (chart.x[0].n != 2 || !chart.drift.is_zero() || !expression.families.empty() ||
      expression.uses(variable::boundary, variable::count - variable::boundary))
    return nullptr;
  // Each coefficient of a multilinear map adds to the slope in each direction that it has.
  constexpr std::array<double, 8> n_directions = {0., 1., 1., 2., 1., 2., 2., 3.};
  double slope = 0.;
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    double own = 0.;
    for (unsigned i = 1; i < 1U << chart.dim(); ++i)
      own += n_directions[i] * std::abs(chart.x[d].coefficients[i]);
    slope = std::max(slope, own);
  }
  // Its ratio to the widest box is rounded up to three bits.
  int exponent = 0;
  const double mantissa = std::ceil(8.001 * std::frexp(slope / widest, &exponent)) / 8.;
  const double side = std::ldexp(8. * widest, exponent);
  if (side > widest)
    return nullptr;
  slope = mantissa * side / 8.;
  Key key = {slope, 1. * chart.labels.material};
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    const double place = chart.x[d].coefficients[0] / side;
    if (!(std::abs(place) < 1e12))
      return nullptr; // Rounding would exceed the margins of the box.
    key[2 + d] = side * std::floor(place + 0.01);
  }

  if (last == boxes.end() || last->first != key)
  {
    bool is_new = false;
    std::tie(last, is_new) = boxes.try_emplace(key);
    if (is_new)
    {
      formula.variables[variable::material] = chart.labels.material;
      for (unsigned d = 0; d < chart.dim(); ++d)
      {
        // The centre of a cell lies in the box, and the slope bounds how far the cell reaches.
        Enclosure &x = formula.variables[variable::x + d] = {key[2 + d] - 0.02 * side - slope,
                                                             key[2 + d] + side + slope};
        x.order = order;
        x.degree = 1;
        x.terms[1] = slope;
      }
      if (const Enclosure enclosure = formula(); is_sharp(enclosure))
        last->second = enclosure;
    }
  }
  return last->second ? &*last->second : nullptr;
}
} // namespace hypercircle::internal
