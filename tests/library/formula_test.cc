// Formulas have the values of dealii::FunctionParser, and their enclosures hold.

#include "support/dimensions.h"
#include "support/discrete.h"
#include "support/random.h"

#include "equations/diffusion/input.h"
#include "integration/enclosure/local_datum.h"

#include <deal.II/base/function_parser.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

/// Each capital letter stands for a further formula.
const std::vector<std::string> formula_patterns = {"A + A",
                                                   "A - A",
                                                   "A * A",
                                                   "A / A",
                                                   "-A",
                                                   "A^2",
                                                   "A^3",
                                                   "A^-1",
                                                   "abs(A)^1.5",
                                                   "abs(A)^A",
                                                   "2^A",
                                                   "pow(A, 4)",
                                                   "(A)",
                                                   "(A) * (A)",
                                                   "(A < A)",
                                                   "(A <= A)",
                                                   "(A > A)",
                                                   "(A >= A)",
                                                   "(A == A)",
                                                   "(A != A)",
                                                   "(A < A && A > A)",
                                                   "(A < A || A)",
                                                   "((A) & (A))",
                                                   "((A) | (A))",
                                                   "(A < A ? A : A)",
                                                   "if(A, A, A)",
                                                   "if(A < A, A, A)",
                                                   "abs(A)",
                                                   "acos(A)",
                                                   "acosh(A + 2)",
                                                   "asin(A)",
                                                   "asinh(A)",
                                                   "atan(A)",
                                                   "atan2(A, A)",
                                                   "atanh(A)",
                                                   "avg(A, A, A)",
                                                   "ceil(A)",
                                                   "cos(A)",
                                                   "cosh(A)",
                                                   "cot(A)",
                                                   "csc(A)",
                                                   "erfc(A)",
                                                   "exp(A)",
                                                   "floor(A)",
                                                   "int(A)",
                                                   "ln(A)",
                                                   "log(A)",
                                                   "log10(A)",
                                                   "log2(A)",
                                                   "max(A, A)",
                                                   "min(A, A, A)",
                                                   "rint(A)",
                                                   "sec(A)",
                                                   "sign(A)",
                                                   "sin(A)",
                                                   "sin(9 * A)",
                                                   "sinh(A)",
                                                   "sqrt(A)",
                                                   "sum(A, A)",
                                                   "tan(A)",
                                                   "tanh(A)",
                                                   "tanh(20 * A)",
                                                   "(1 - erfc(A))"};

std::string random_formula(Random &random, const unsigned depth)
{
  if (depth == 0)
    return std::array{"x", "y", "x", "y", "0.4", "7e-1", "(x - 0.3)", "(2*y - x)"}[random.below(8)];
  std::string text;
  for (const char letter : formula_patterns[random.below(formula_patterns.size())])
    text += letter == 'A' ? random_formula(random, random.below(depth)) : std::string(1, letter);
  return text;
}

TEST(Formula, HasTheValuesOfFunctionParser)
{
  Random random(1);
  unsigned compared = 0;
  for (unsigned i = 0; i < 2000; ++i)
  {
    const std::string text = random_formula(random, 3);
    // muparser takes no two signs in a row.
    if (text.find("--") != std::string::npos)
      continue;
    const Formula<2> formula(text);
    const FunctionParser<2> peer(text);
    const Point<2> x(random.between(0., 1.), random.between(0., 1.));
    std::vector<double> nodes(8 * formula.expression().nodes.size());
    std::array<double, std::size_t{8} * internal::variable::count> variables{x[0]};
    variables[8] = x[1];
    formula.expression().evaluate<8>(variables.data(), nodes.data());
    // deal.II rounds some arguments to an int.
    bool is_tame = true;
    for (std::size_t k = 0; k < nodes.size(); k += 8)
      is_tame = is_tame && std::abs(nodes[k]) < 1e4;
    if (!is_tame)
      continue;
    EXPECT_NEAR(formula.value(x), peer.value(x), 1e-9 * (1. + std::abs(peer.value(x))))
        << text << " at " << x;
    ++compared;
  }
  EXPECT_GT(compared, 1400U);
}

TEST(Formula, TakesConstantsNamesAndTimeAsFunctionParserDoes)
{
  const Point<2> x(0.5, 2.);
  EXPECT_EQ(Formula<2>("k * x + y", {{"k", 4.}}).value(x), 4.);
  EXPECT_EQ(Formula<2>("k * r + m * z", "k = 4, m = -1e0", "r, z").value(x), 0.);
  EXPECT_EQ(Formula<2>("erf(x) + erfc(x); pi").value(x, 1), M_PI);
  EXPECT_NEAR(Formula<2>("x * y^2").gradient(x)[1], 2., 1e-6);
  Formula<2> timed("x + t + material + nx");
  const ScalarField<2> field = timed;
  timed.set_time(10.);
  EXPECT_EQ(field({x, 3, 0, Point<2>(1., 0.)}), 14.5);
  EXPECT_EQ(internal::evaluate(internal::extract_datum("", field), {}), 10.);
  EXPECT_EQ(Coefficient<2>(Formula<2>("1; x; x; 3"))({x, 0, 0, {}})[0][1], 0.5);
}

TEST(Formula, NamesWhatItCannotRead)
{
  for (const auto &[text, cause] :
       std::vector<std::pair<std::string, std::string>>{{"0,5*x", "comma"},
                                                        {"sin(x", "ends too early"},
                                                        {"", "ends too early"},
                                                        {"x = 1", "'=='"},
                                                        {"rand()", "'rand' is not known"},
                                                        {"z", "'z'"},
                                                        {"sin x", "brackets"},
                                                        {"pow(x)", "2 arguments"},
                                                        {"1.2.3", "'1.2.3'"},
                                                        {"2x", "from 'x' on"},
                                                        {std::string(5000, '(') + "x", "nest"}})
    EXPECT_THAT(refusal([&, &text = text] { const Formula<2> formula(text); }),
                ::testing::HasSubstr(cause));
  EXPECT_THAT(refusal([] { const Formula<2> formula("k", "k = x"); }),
              ::testing::HasSubstr("NAME = NUMBER"));
}

/// Compares the enclosure of a formula on a slanted box with its values there. Returns whether it
/// is smooth.
bool check_enclosure(const std::string &text, Random &random)
{
  using namespace internal;
  const ScalarField<2> field = Formula<2>(text);
  const Datum datum = extract_datum("datum", field);
  const double size = std::pow(10., random.between(-2.5, -0.3));
  Chart chart;
  for (unsigned d = 0; d < 2; ++d)
    chart.x[d] = {2,
                  2,
                  {random.between(0., 1.), size * (d == 0 ? 1. : 0.3), size * (d == 0 ? -0.2 : 1.),
                   0.1 * size}};
  LocalDatum local(datum, chart);
  Piece piece;
  const unsigned n = 1 + random.below(6);
  local.enclose(piece, n);
  const Enclosure &enclosure = piece.enclosure;
  const auto value = [&](const Coordinates &x) { return datum.function(local.location(x)); };

  const SampleTable &table = SampleTable::get(2, n, false, false);
  LaneVector samples(table.points.size());
  std::transform(table.points.begin(), table.points.end(), samples.begin(), value);
  const Rule fine = Rule::gauss({2, false}, 14);
  const double rounding = 1e-12 * (1. + enclosure.magnitude());
  double squared = 0.;
  double mean = 0.;
  for (unsigned q = 0; q < fine.size(); ++q)
  {
    double error = value(fine.point(q));
    if (!std::isfinite(error) || ::testing::Test::HasFailure())
      return false;
    EXPECT_GE(error, enclosure.lower - rounding) << text;
    EXPECT_LE(error, enclosure.upper + rounding) << text;
    error -= table.interpolate(samples.data(), fine.point(q))[0];
    if (std::isnan(error))
      return false;
    EXPECT_LE(std::abs(error), enclosure.pointwise_error(n, 2) + rounding) << text << ", " << n;
    squared += fine.weights[q] * error * error;
    mean += fine.weights[q] * error;
  }
  EXPECT_LE(std::sqrt(squared), enclosure.interpolation_error(n) + rounding) << text << ", " << n;
  EXPECT_LE(std::abs(mean), enclosure.quadrature_error(n) + rounding) << text << ", " << n;
  return enclosure.is_smooth();
}

TEST(Formula, IsEnclosedWithItsErrorsOfInterpolationAndQuadrature)
{
  Random random(2);
  for (const std::string &pattern : formula_patterns)
  {
    unsigned smooth = 0;
    for (unsigned i = 0; i < 40; ++i)
    {
      std::string text;
      for (const char letter : pattern)
        text += letter == 'A' ? random_formula(random, i % 3) : std::string(1, letter);
      smooth += check_enclosure(text, random) ? 1 : 0;
    }
    EXPECT_GT(smooth, 5U) << pattern;
  }
  for (unsigned i = 0; i < 40; ++i)
    check_enclosure("erf(3 * x - 2 * y)", random);
}
} // namespace
} // namespace hypercircle::testing
