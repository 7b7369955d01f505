#include "support/rough_problem.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/full_matrix.h>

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

/// A function of an element on one cell, by monomials.
template <int dim>
class Monomials
{
public:
  explicit Monomials(const FiniteElement<dim> &fe) : n(fe.degree + 1), inverse(fe.n_dofs_per_cell())
  {
    for (unsigned i = 0; i < Utilities::fixed_power<dim>(n); ++i)
      if (const std::array<unsigned, 3> e = {i % n, i / n % n, i / n / n};
          fe.reference_cell().is_hyper_cube() || e[0] + e[1] + e[2] < n)
        exponents.push_back(e);
    for (unsigned i = 0; i < exponents.size(); ++i)
      for (unsigned j = 0; j < exponents.size(); ++j)
      {
        inverse(i, j) = 1.;
        for (unsigned d = 0; d < dim; ++d)
          inverse(i, j) *= std::pow(fe.unit_support_point(i)[d] - 0.5, exponents[j][d]);
      }
    inverse.gauss_jordan();
  }

  void set(const Vector<double> &nodal_values)
  {
    coefficients.reinit(nodal_values.size());
    inverse.vmult(coefficients, nodal_values);
  }

  double operator()(const Point<dim> &x, Tensor<1, dim> &gradient) const
  {
    std::array<std::array<double, 10>, 3> powers{}; // From the exponent -1 on.
    for (unsigned d = 0; d < 3; ++d)
      for (unsigned k = 1; k <= n; ++k)
        powers[d][k] = k == 1 ? 1. : d < dim ? powers[d][k - 1] * (x[d % dim] - 0.5) : 0.;
    double value = 0.;
    gradient = 0.;
    for (unsigned j = 0; j < exponents.size(); ++j)
    {
      const std::array<unsigned, 3> &e = exponents[j];
      value += coefficients[j] * powers[0][e[0] + 1] * powers[1][e[1] + 1] * powers[2][e[2] + 1];
      for (unsigned d = 0; d < dim; ++d)
        gradient[d] += coefficients[j] * e[d] * powers[d][e[d]] *
                       powers[(d + 1) % 3][e[(d + 1) % 3] + 1] *
                       powers[(d + 2) % 3][e[(d + 2) % 3] + 1];
    }
    return value;
  }

private:
  unsigned n;
  std::vector<std::array<unsigned, 3>> exponents;
  FullMatrix<double> inverse;
  Vector<double> coefficients;
};

/// The places in [0, 1] where a function passes these levels, and the ends. It is looked at in
/// @p n steps.
std::vector<double> crossings(const std::function<double(double)> &function,
                              const std::vector<double> &levels, const unsigned n)
{
  std::vector<double> result = {0., 0.5, 1.};
  for (unsigned i = 0; i < n; ++i)
  {
    const std::array<double, 2> ends = {function(1. * i / n), function((i + 1.) / n)};
    for (const double level : levels)
      if ((ends[0] < level) != (ends[1] < level))
      {
        // Regula falsi, on a function that is nearly linear.
        std::array<double, 2> t = {1. * i / n, (i + 1.) / n};
        std::array<double, 2> f = {ends[0] - level, ends[1] - level};
        double root = 0.;
        for (unsigned step = 0; step < 60; ++step)
        {
          root = step % 3 == 2 ? (t[0] + t[1]) / 2. : t[0] + (t[1] - t[0]) * f[0] / (f[0] - f[1]);
          const double value = function(root) - level;
          if (std::abs(value) < 1e-13)
            break;
          const unsigned side = (value < 0.) == (f[0] < 0.) ? 0 : 1;
          t[side] = root;
          f[side] = value;
        }
        result.push_back(root);
      }
  }
  std::sort(result.begin(), result.end());
  return result;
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
  if (kind == 1 || kind == 6 || kind == 10)
    narrow_features.push_back({kind == 1 ? 'a' : 'f', at - width, at + width});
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
  if (kind == 2)
    narrow_features.push_back({'c', at - 0.01, at + 0.01});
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
  problem.neumann_value = Formula<dim>(data.at("g"));
}

template <int dim>
void RoughProblem<dim>::set_callables(Diffusion<dim> &problem)
{
  set_formulas(problem);
  const auto hidden = [this](const auto &field, const char datum)
  {
    return [=](const Location<dim> &x)
    {
      for (NarrowFeature &feature : narrow_features)
        if (feature.datum == datum && feature.from < s(x) && s(x) < feature.to)
        {
          const std::lock_guard<std::mutex> lock(mutex);
          feature.samples.push_back(x);
        }
      return field(x);
    };
  };
  if (is_tensor)
    problem.coefficient = hidden(problem.coefficient, 'a');
  else
    problem.coefficient = hidden(*problem.coefficient.scalar(), 'a');
  if (c != "0")
    problem.reaction = hidden(problem.reaction, 'c');
  problem.source = hidden(problem.source, 'f');
  problem.dirichlet_value = hidden(problem.dirichlet_value, 'u');
  problem.neumann_value = hidden(problem.neumann_value, 'g');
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
  problem.neumann_value = Formula<dim>(in_space(texts['g']));
}

template <int dim>
ScalarField<dim> RoughProblem<dim>::solution() const
{
  return Formula<dim>(data.at("u"));
}

template <int dim>
double RoughProblem<dim>::error(const Solution<dim> &solution, const unsigned panels) const
{
  FunctionParser<1> profile(4);
  profile.initialize("s", a + ";" + c + ";" + u + ";" + du, {});
  const bool is_simplex = solution.dof_handler.get_fe().reference_cell().is_simplex();
  const auto geometry_element =
      is_simplex ? FE_SimplexP<dim>(2).clone() : FE_Q<dim>(dim == 2 ? 3 : 2).clone();
  std::vector<Monomials<dim>> position(dim, Monomials<dim>(*geometry_element));
  std::vector<Monomials<dim>> functions;
  functions.reserve(solution.dof_handler.get_fe_collection().size());
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    functions.emplace_back(solution.dof_handler.get_fe(i).base_element(0));
  const std::vector<double> values = solution.owned_values();
  const QIterated<dim - 1> along(
      QGauss<1>(solution.dof_handler.get_fe_collection().max_degree() + 2), panels);
  const QGauss<1> across(solution.dof_handler.get_fe_collection().max_degree() + 4);

  // From the unit cube, which collapses to a simplex.
  Point<dim> unit;
  Tensor<2, dim> jacobian;
  const auto map = [&](const Point<dim> &t, double &weight)
  {
    Point<dim> x;
    weight = 1.;
    double rest = 1.;
    for (unsigned d = dim; d-- > 0;)
    {
      weight *= rest;
      unit[d] = rest * t[d];
      rest *= is_simplex ? 1. - t[d] : 1.;
    }
    for (unsigned d = 0; d < dim; ++d)
      x[d] = position[d](unit, jacobian[d]);
    return x;
  };

  const auto density = [&](const std::vector<Monomials<dim>> &u_h, const Point<dim> &x)
  {
    const Point<1> place(s(x));
    const Tensor<1, dim> slope =
        profile.value(place, 3) * (is_round ? 2. * (x - direction) : direction);
    Tensor<2, dim> gradients;
    double value = 0.;
    for (unsigned c = 0; c < u_h.size(); ++c)
    {
      value = u_h[c](unit, gradients[c]);
      gradients[c] =
          gradients[c] * invert(jacobian) - (displacement ? (*displacement)[c] : 1.) * slope;
    }
    if (displacement)
      return profile.value(place, 0) * (2. * std::pow(symmetrize(gradients).norm(), 2) +
                                        lambda_over_mu * std::pow(trace(gradients), 2));
    return profile.value(place, 0) * (gradients[0] * shape * gradients[0]) +
           profile.value(place, 1) * std::pow(value - profile.value(place, 2), 2);
  };

  double sum = 0.;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
  {
    Vector<double> nodal(geometry_element->n_dofs_per_cell());
    for (unsigned d = 0; d < dim; ++d)
    {
      for (unsigned i = 0; i < nodal.size(); ++i)
        nodal[i] = solution.mapping.transform_unit_to_real_cell(
            cell, geometry_element->unit_support_point(i))[d];
      position[d].set(nodal);
    }
    std::vector<types::global_dof_index> indices(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    std::vector<Monomials<dim>> u_h(displacement ? dim : 1, functions[cell->active_fe_index()]);
    nodal.reinit(indices.size() / u_h.size());
    for (unsigned c = 0; c < u_h.size(); ++c)
    {
      for (unsigned i = 0; i < nodal.size(); ++i)
        nodal[i] = values[indices[cell->get_fe().component_to_system_index(c, i)]];
      u_h[c].set(nodal);
    }

    // The lines run in the direction in which s changes most.
    double weight = 0.;
    const auto on_line = [&](const unsigned axis, const Point<dim - 1> &y, const double t)
    {
      Point<dim> point;
      for (unsigned d = 0; d < dim; ++d)
        point[d] = d == axis ? t : y[d < axis ? d : d - 1];
      return map(point, weight);
    };
    std::array<double, dim> changes{};
    for (unsigned d = 0; d < dim; ++d)
      changes[d] = std::abs(s(on_line(d, along.point(along.size() / 2), 1.)) -
                            s(on_line(d, along.point(along.size() / 2), 0.)));
    const unsigned axis = std::max_element(changes.begin(), changes.end()) - changes.begin();

    for (unsigned q = 0; q < along.size(); ++q)
    {
      const std::vector<double> ends =
          crossings([&](const double t) { return s(on_line(axis, along.point(q), t)); }, breaks,
                    std::max(6U, panels));
      for (unsigned i = 0; i + 1 < ends.size(); ++i)
        for (unsigned k = 0; k < across.size(); ++k)
        {
          const Point<dim> x =
              on_line(axis, along.point(q), ends[i] + (ends[i + 1] - ends[i]) * across.point(k)[0]);
          sum += along.weight(q) * across.weight(k) * (ends[i + 1] - ends[i]) * weight *
                 determinant(jacobian) * density(u_h, x);
        }
    }
  }
  return std::sqrt(sum);
}

template <int dim>
double RoughProblem<dim>::integral(const std::string &weight, std::vector<double> weight_breaks,
                                   const BoundingBox<dim> &box,
                                   const std::optional<Tensor<1, dim>> &normal) const
{
  FunctionParser<1> integrand;
  integrand.initialize(
      "s", "(" + weight + ") * (" + (normal ? "(" + a + ") * (" + du + ")" : u) + ")", {});

  // The density of s on the box is a spline, with a knot and a sign for each corner.
  double factor = normal ? *normal * shape * direction : 1.;
  std::vector<std::pair<double, double>> knots = {{s(box.get_boundary_points().first), 1.}};
  int degree = -1;
  for (unsigned d = 0; d < dim; ++d)
    if (const double side = box.side_length(d); side * direction[d] == 0.)
      factor *= side == 0. ? 1. : side;
    else
    {
      factor /= direction[d] * std::max(++degree, 1);
      for (std::size_t i = 0, n = knots.size(); i < n; ++i)
        knots.emplace_back(knots[i].first + side * direction[d], -knots[i].second);
    }
  if (degree < 0)
    return factor * integrand.value(Point<1>(knots[0].first));

  std::vector<double> ends = std::move(weight_breaks);
  ends.insert(ends.end(), breaks.begin(), breaks.end());
  for (const auto &knot : knots)
    ends.push_back(knot.first);
  for (int i = 0; i < 150; ++i)
    ends.push_back(0.02 * i);
  std::sort(ends.begin(), ends.end());
  const QGauss<1> gauss(16);
  double sum = 0.;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i)
    for (unsigned q = 0;
         q < gauss.size() && ends[i] >= knots[0].first && ends[i + 1] <= knots.back().first; ++q)
    {
      const double place = ends[i] + (ends[i + 1] - ends[i]) * gauss.point(q)[0];
      double density = 0.;
      for (const auto &[knot, sign] : knots)
        density += place > knot ? sign * std::pow(place - knot, degree) : 0.;
      sum += (ends[i + 1] - ends[i]) * gauss.weight(q) * density * integrand.value(Point<1>(place));
    }
  return factor * sum;
}

template class RoughProblem<2>;
template class RoughProblem<3>;
} // namespace hypercircle::testing
