#include "driver/models/boundary_elements/data.h"

#include "reference/polynomials.h"

#include <numeric>

namespace hypercircle::bem
{
namespace
{
double root_of_squares(const double *begin, const double *end)
{
  return std::sqrt(std::inner_product(begin, end, begin, 0.));
}
} // namespace

double evaluate(const ScalarField<2> &field, const Segment &segment, const double t)
{
  const Complex x = segment.point(t);
  const Complex n = segment.normal();
  return field({{x.real(), x.imag()}, 0, segment.edge, dealii::Point<2>(n.real(), n.imag())});
}

Panel::Panel(const ScalarField<2> &field, const Segment &segment) : segment(segment)
{
  static const internal::LineRule rule = internal::LineRule::gauss(degree + 1);
  std::array<double, degree + 1> basis{};
  for (unsigned q = 0; q <= degree; ++q)
  {
    internal::legendre_values(degree, rule.points[q], basis.data());
    const double value = rule.weights[q] * evaluate(field, segment, rule.points[q]);
    for (unsigned k = 0; k <= degree; ++k)
      modes[k] += value * basis[k];
  }
}

double Panel::operator()(const double t) const
{
  std::array<double, degree + 1> basis{};
  internal::legendre_values(degree, t, basis.data());
  return std::inner_product(modes.begin(), modes.end(), basis.begin(), 0.);
}

Data::Data(const ScalarField<2> &field, const Segments &edges, std::string name)
    : field(field), name(std::move(name))
{
  if (field.constant() == 0.)
    return;
  for (const Segment &edge : edges)
  {
    const Panel panel(field, edge);
    size = std::max(size, root_of_squares(panel.modes.begin(), panel.modes.end()));
  }
  for (const Segment &edge : edges)
    for (const unsigned i : {0, 1})
      resolve(edge.half(i), [&](const Panel &panel, double, double) { panels.push_back(panel); });
}

void Data::resolve(const Segment &segment,
                   const std::function<void(const Panel &, double, double)> &visit) const
{
  unsigned count = 0;
  const std::function<void(const Segment &, double, double)> descend =
      [&](const Segment &piece, const double start, const double share)
  {
    const Panel panel(field, piece);
    const double own = root_of_squares(panel.modes.begin(), panel.modes.end());
    AssertThrow(++count < 5000 && std::isfinite(own),
                InvalidInput(name + " is too rough or too large to integrate on the edge " +
                             std::to_string(piece.edge) + "."));
    // The rounding of the coordinates shows in the values.
    const double noise = 1e-14 * std::abs(piece.point(0.5)) / piece.length() *
                         root_of_squares(&panel.modes[1], panel.modes.end());
    if (root_of_squares(&panel.modes[Panel::degree - 1], panel.modes.end()) <=
            1e-13 * std::max(own, size) + noise ||
        share < 1e-30 || !piece.is_resolved(1e3))
      visit(panel, start, share);
    else
      for (const unsigned i : {0, 1})
        descend(piece.half(i), start + 0.5 * i * share, 0.5 * share);
  };
  descend(segment, 0., 1.);
}

std::array<double, 2> Data::means(const Segment &segment) const
{
  std::array<double, 2> result{};
  if (!panels.empty())
    resolve(segment,
            [&](const Panel &panel, const double start, const double share)
            {
              result[0] += share * panel.modes[0];
              result[1] += share * ((2. * start + share - 1.) * panel.modes[0] +
                                    share * panel.modes[1] / std::sqrt(3.));
            });
  return result;
}

bool Data::is_balanced() const
{
  double sum = 0.;
  double total = 0.;
  for (const Panel &panel : panels)
  {
    sum += panel.segment.length() * panel.modes[0];
    total += panel.segment.length() * root_of_squares(panel.modes.begin(), panel.modes.end());
  }
  return std::abs(sum) <= 1e-6 * total;
}
} // namespace hypercircle::bem
