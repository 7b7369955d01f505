#include "support/rough_problem.h"

#include "support/discrete.h"

#include <deal.II/base/function_parser.h>

namespace hypercircle::testing
{
using namespace dealii;

namespace
{
std::string text_of(const double value)
{
  std::array<char, 40> digits{};
  std::snprintf(digits.data(), digits.size(), "(%.17g)", value);
  return digits.data();
}

/// Replaces each capital letter that has a text.
std::string fill(const std::string &pattern, const std::map<char, std::string> &texts)
{
  std::string result;
  for (const char letter : pattern)
    result += texts.count(letter) > 0 ? "(" + fill(texts.at(letter), texts) + ")"
                                      : std::string(1, letter);
  return result;
}

template <typename T>
T pick(Random &random, const std::vector<T> &choices)
{
  return choices[random.below(choices.size())];
}
} // namespace

template <int dim>
void RoughProblem<dim>::draw_profile(Random &random)
{
  const double at = random.chance(0.15) ? pick<double>(random, {0.25, 0.5, 0.5 + 1e-7})
                                        : random.between(0.05, 0.65);
  const double width = pick<double>(random, {0.0005, 0.002, 0.01, 0.04});
  const double k =
      pick<double>(random, {8., 12., 16., 24., dim == 2 ? 48. : 6., dim == 2 ? 96. : 10.});
  std::map<char, std::string> texts = {
      {'T', text_of(at)},
      {'W', text_of(width)},
      {'K', text_of(k * M_PI)},
      {'R', text_of(pick<double>(random, {0.01, 0.1, 1.05, 10., 100.}))},
      {'E', text_of(pick<double>(random, {0.001, 0.02, 0.2, 0.9}))},
      {'B', text_of(random.chance(0.5) ? 0. : random.between(-1., 1.))},
      {'L', "T - W"},
      {'M', "min(max(s, L), T + W)"},
      {'N', "max(s, T)"},
      {'D', "(s - T) / W"}};
  const auto add_waves = [&]
  {
    for (int i = -4 * static_cast<int>(k); i < 8 * k; ++i)
      breaks.push_back(i / (2. * k));
  };
  const auto add_peak = [&]
  {
    double distance = width / 2.;
    while (distance < 3.)
    {
      breaks.insert(breaks.end(), {at - distance, at + distance});
      distance *= 1.7;
    }
  };
  breaks = {at - width, at, at + width};

  const unsigned kind = random.below(11);
  switch (kind)
  {
  case 0:
    a = pick<std::string>(random, {"if(s < T, 1, R)", "(s < T) + R * (s >= T)", "s > T ? R : 1",
                                   "1 + (R - 1) * (sign(s - T) + 1) / 2"});
    u = pick<std::string>(random,
                          {"s + B*s^2 + (1/R - 1) * (N + B*N^2 - T - B*T^2)",
                           "if(s < T, s + B*s^2, T + B*T^2 + (s + B*s^2 - T - B*T^2) / R)"});
    dq = "2 * B";
    du = "(1 + 2*B*s) / if(s < T, 1, R)";
    break;
  case 1:
    a = pick<std::string>(random, {"if(abs(s - T) < W, R, 1)", "if(s > L && s < T + W, R, 1)"});
    u = "s + B*s^2 + (1/R - 1) * (M + B*M^2 - L - B*L^2)";
    dq = "2 * B";
    du = "(1 + 2*B*s) / if(abs(s - T) < W, R, 1)";
    break;
  case 2:
    std::tie(a, u, du) =
        std::tuple("1 / (1 + E * cos(K*s))", "s + E * sin(K*s) / K", "1 + E * cos(K*s)");
    add_waves();
    break;
  case 3:
    std::tie(a, u, du) = std::tuple("W + abs(s - T)", "log(1 + max(D, 0)) - log(1 + max(-D, 0))",
                                    "1 / (W + abs(s - T))");
    add_peak();
    break;
  case 4:
    std::tie(a, u, du) =
        std::tuple("1 / (1 + R / (1 + D^2))", "s + R * W * atan(D)", "1 + R / (1 + D^2)");
    add_peak();
    break;
  case 5:
    std::tie(u, du, dq) =
        std::tuple("B*s + R * (N - T)^2 / 2", "B + R * (N - T)", "if(s < T, 0, R)");
    break;
  case 6:
    std::tie(u, du, dq) = std::tuple("B*s^2 + (M - L)^2 / (2*W) + 2 * max(s - T - W, 0)",
                                     "2*B*s + (M - L) / W", "2*B + (abs(s - T) < W) / W");
    break;
  case 7:
    std::tie(u, du, dq) =
        std::tuple("B*s + abs(s - T)^3 / 6", "B + (s - T) * abs(s - T) / 2", "abs(s - T)");
    break;
  case 8:
    texts['P'] = text_of(pick<double>(random, {0., M_PI / 2., 1.}));
    std::tie(u, du, dq) = std::tuple("B*s^2 - E * sin(K*s + P) / K^2",
                                     "2*B*s - E * cos(K*s + P) / K", "2*B + E * sin(K*s + P)");
    add_waves();
    break;
  case 9:
    std::tie(u, du, dq) = std::tuple("B*s^2 + W * sqrt(1 + D^2)", "2*B*s + D / sqrt(1 + D^2)",
                                     "2*B + (1 + D^2)^(-1.5) / W");
    add_peak();
    break;
  default:
    std::tie(u, du, dq) = std::tuple("B*s^2 + W * exp(-D^2)", "2*B*s - 2 * D * exp(-D^2)",
                                     "2*B + (4 * D^2 - 2) * exp(-D^2) / W");
    add_peak();
  }
  if (kind == 2 || kind == 8)
    narrowest = 1. / k;
  else if (kind != 0 && kind != 5 && kind != 7)
    narrowest = kind == 1 || kind == 6 ? 2. * width : width;
  for (std::string *text : {&a, &u, &du, &dq})
    *text = fill(*text, texts);
  description = "kind " + std::to_string(kind) + ", a = " + a + ", u = " + u;
}

template <int dim>
void RoughProblem<dim>::draw_reaction(Random &random)
{
  const double at = random.between(0.05, 0.65);
  const unsigned kind = random.below(12);
  const std::array<const char *, 5> texts = {"R", "if(s < T, 0, R)", "1 + R * (abs(s - T) < 0.01)",
                                             "R * abs(s - T)", "R * (1.1 + cos(50 * s))"};
  if (kind >= texts.size())
    return;
  c = fill(texts[kind],
           {{'T', text_of(at)}, {'R', text_of(pick<double>(random, {1., 100., 1e4}))}});
  breaks.insert(breaks.end(), {at - 0.01, at, at + 0.01});
  for (int i = -50; kind == 4 && i < 100; ++i)
    breaks.push_back(0.04 * i);
  if (kind == 2 || kind == 4)
    narrowest = std::min(narrowest, kind == 2 ? 0.02 : 0.06);
  description += ", c = " + c;
}

template <int dim>
RoughProblem<dim>::RoughProblem(const std::uint64_t seed, const bool may_be_round)
    : shape(unit_symmetric_tensor<dim>())
{
  Random random(seed + (std::uint64_t{1} << 40U));
  draw_profile(random);
  draw_reaction(random);
  const unsigned form = random.below(3);
  is_round = form == 2 && may_be_round;
  for (unsigned d = 0; d < dim; ++d)
    direction[d] = form == 0 ? (d == 1 ? 1. : 0.) : random.between(0.1, 0.7);
  is_tensor = random.chance(0.2);
  if (is_tensor)
  {
    shape[0][0] = random.between(1., 10.);
    shape[0][1] = shape[1][0] = random.between(-0.9, 0.9);
  }

  // With G the gradient of s, the flux is a du/ds shape G.
  std::array<std::string, dim> gradient;
  std::string squared = "0";
  std::string normal = "0";
  for (unsigned d = 0; d < dim; ++d)
    gradient[d] = is_round ? std::string("2 * (") + "xyz"[d] + " - " + text_of(direction[d]) + ")"
                           : text_of(direction[d]);
  for (unsigned i = 0; i < dim * dim; ++i)
  {
    const double entry = shape[i / dim][i % dim];
    if (is_tensor || i == 0)
      data["a"] += (i == 0 ? "" : "; ") + text_of(entry) + " * (" + a + ")";
    if (entry == 0.)
      continue;
    squared += " + " + text_of(entry) + " * " + gradient[i / dim] + " * " + gradient[i % dim];
    normal += " + " + text_of(entry) + " * n" + "xyz"[i / dim] + " * " + gradient[i % dim];
  }
  const std::map<char, std::string> texts = {{'A', a},  {'C', c},       {'U', u},     {'V', du},
                                             {'Q', dq}, {'G', squared}, {'N', normal}};
  data["c"] = c;
  data["u"] = u;
  data["f"] = fill(std::string(c == "0" ? "" : "C * U ") + "- Q * G" +
                       (is_round ? " - A * V * " + text_of(2. * trace(shape)) : ""),
                   texts);
  data["g"] = fill("A * V * N", texts);
  for (auto &entry : data)
    entry.second = in_space(entry.second);
  description += ", s = " + in_space("s") + (is_tensor ? ", tensor" : "");
}

template <int dim>
std::string RoughProblem<dim>::in_space(const std::string &text) const
{
  std::string position;
  for (unsigned d = 0; d < dim; ++d)
    if (direction[d] != 0.)
      position += (position.empty() ? "" : " + ") +
                  (is_round ? std::string("(") + "xyz"[d] + " - " + text_of(direction[d]) + ")^2"
                            : text_of(direction[d]) + " * " + "xyz"[d]);
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i)
    result += text[i] == 's' && (i == 0 || std::isalpha(text[i - 1]) == 0) &&
                      std::isalpha(text[i + 1]) == 0
                  ? "(" + position + ")"
                  : std::string(1, text[i]);
  return result;
}

template <int dim>
double RoughProblem<dim>::feature_width() const
{
  // The domains lie within the distance 2 of the centre of a round s.
  return narrowest / (is_round ? 4. : direction.norm());
}

template <int dim>
double RoughProblem<dim>::s(const Point<dim> &x) const
{
  return is_round ? (x - direction).norm_square() : direction * x;
}

template <int dim>
void RoughProblem<dim>::set_formulas(Diffusion<dim> &problem) const
{
  problem.coefficient = Formula<dim>(data.at("a"));
  problem.reaction = Formula<dim>(data.at("c"));
  problem.source = Formula<dim>(data.at("f"));
  problem.dirichlet_value = Formula<dim>(data.at("u"));
  set_neumann_value(problem, Formula<dim>(data.at("g")));
}

template <int dim>
void RoughProblem<dim>::set_callables(Diffusion<dim> &problem,
                                      const std::optional<double> width) const
{
  set_formulas(problem);
  const auto hide = [&](auto &field, const auto &given)
  {
    const auto callable = [given](const Location<dim> &x) { return given(x); };
    if (width)
      field = resolved(callable, *width);
    else
      field = callable;
  };
  if (is_tensor)
    hide(problem.coefficient, problem.coefficient);
  else
    hide(problem.coefficient, problem.coefficient.scalar().value());
  if (c != "0")
    hide(problem.reaction, problem.reaction);
  hide(problem.source, problem.source);
  hide(problem.dirichlet_value, problem.dirichlet_value);
  if (!problem.neumann_ids.empty())
    hide(problem.neumann_value, problem.neumann_value);
}

template <int dim>
void RoughProblem<dim>::set_elastic_formulas(LinearElasticity<dim> &problem,
                                             const Tensor<1, dim> &along, const double ratio)
{
  displacement = along;
  lambda_over_mu = ratio;
  const SymmetricTensor<2, dim> stress = 2. * symmetrize(outer_product(along, direction)) +
                                         ratio * (along * direction) * unit_symmetric_tensor<dim>();
  std::map<char, std::string> texts;
  for (unsigned i = 0; i < dim; ++i)
  {
    const std::string start = i == 0 ? "" : "; ";
    texts['u'] += start + fill(text_of(along[i]) + " * U", {{'U', u}});
    texts['f'] += start + fill(text_of(-(stress * direction)[i]) + " * Q", {{'Q', dq}});
    std::string normal = "0";
    for (unsigned j = 0; j < dim; ++j)
      normal += " + " + text_of(stress[i][j]) + " * n" + "xyz"[j];
    texts['g'] += start + fill("A * V * N", {{'A', a}, {'V', du}, {'N', normal}});
  }
  problem.material = LameConstants<dim>{Formula<dim>(in_space(text_of(ratio) + " * (" + a + ")")),
                                        Formula<dim>(in_space(a))};
  problem.dirichlet_value = Formula<dim>(in_space(texts['u']));
  problem.source = Formula<dim>(in_space(texts['f']));
  set_neumann_value(problem, Formula<dim>(in_space(texts['g'])));
}

template <int dim>
ScalarField<dim> RoughProblem<dim>::solution() const
{
  return Formula<dim>(data.at("u"));
}

template class RoughProblem<2>;
template class RoughProblem<3>;
} // namespace hypercircle::testing
