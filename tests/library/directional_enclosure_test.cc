// A quotient of polynomials on a box is enclosed direction by direction.

#include "integration/enclosure/cube_polynomial.h"
#include "integration/enclosure/formula_enclosure.h"
#include "reference/cube.h"
#include "support/random.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::directional_enclosure
{
namespace
{
using internal::Coordinates;
using internal::Enclosure;

/// The quotient of two trilinear functions is a Moebius transformation along each line, whose
/// Taylor coefficients are known.
TEST(ByDirection, HoldsTheTaylorCoefficientsOfAQuotient)
{
  internal::Expression formula;
  formula.outputs = {
      formula.apply(internal::Operation::divide, formula.variable(0), formula.variable(1))};
  constexpr unsigned order = 6;
  Random random(1);
  for (unsigned i = 0; i < 50; ++i)
  {
    std::array<internal::CubePolynomial, 2> parts;
    internal::FormulaEnclosure enclosure(formula, false);
    internal::LaneVector corners(internal::variable::count, 0.);
    for (unsigned v = 0; v < 2; ++v)
    {
      parts[v] = {3, 2, {1. * v}};
      for (unsigned k = 1; k < 8; ++k)
        parts[v].coefficients.push_back(random.between(-1., 1.) *
                                        ((k & (k - 1)) == 0 ? 0.2 : 0.03));
      enclosure.variables[v] = parts[v].enclose(order);
      corners[v] = parts[v].corners();
    }
    const Enclosure whole = enclosure(corners);
    const Enclosure directed =
        enclosure.by_direction(3, [&](const unsigned v, const unsigned direction)
                               { return parts[v].along(direction, enclosure.variables[v]); });
    EXPECT_LT(directed.term(order), 0.8 * whole.term(order));

    std::array<Coordinates, order + 1> greatest{};
    for (unsigned q = 0; q < 9 * 9 * 9; ++q)
    {
      const internal::MultiIndex index = internal::split_index(q, 9);
      const Coordinates x = {index[0] / 8., index[1] / 8., index[2] / 8.};
      const double divisor = parts[1](x);
      const double value = parts[0](x) / divisor;
      ASSERT_THAT(value, ::testing::AllOf(::testing::Ge(directed.lower - 1e-14),
                                          ::testing::Le(directed.upper + 1e-14)));
      for (unsigned d = 0; d < 3; ++d)
      {
        Coordinates beside = x;
        beside[d] += 0.5; // The coordinates of an enclosure grow by 1.
        const double rate = (parts[1](beside) - divisor) / divisor;
        double coefficient = std::abs((parts[0](beside) - parts[0](x)) / divisor - value * rate);
        for (unsigned k = 1; k <= order; ++k, coefficient *= std::abs(rate))
          greatest[k][d] = std::max(greatest[k][d], coefficient);
      }
    }
    for (unsigned k = 1; k <= order; ++k)
      EXPECT_LE(greatest[k][0] + greatest[k][1] + greatest[k][2], directed.term(k)) << k;
  }
}
} // namespace
} // namespace hypercircle::testing::directional_enclosure
