#include "extraction/problem/problem.h"

#include "core/refusal.h"

#include <sstream>

namespace hypercircle::internal
{
const char *tensor_fault(const unsigned dim, const double *values)
{
  SmallMatrix<double> a{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
    {
      const double size = std::abs(values[i * dim + i] + values[j * dim + j]);
      if (!(std::abs(values[i * dim + j] - values[j * dim + i]) <= 1e-12 * size))
        return "is not a finite, symmetric tensor";
      a[i][j] = values[i * dim + j] / values[0];
    }
  const bool is_definite = values[0] > 0. && a[1][1] > a[0][1] * a[1][0] &&
                           (dim == 2 || dot(a[0], cross(a[1], a[2])) > 0.);
  return is_definite ? nullptr : "is not positive definite";
}

double Datum::feature_width() const
{
  const bool is_polynomial = constant || (formula && !formula->uses(variable::x, 3));
  return is_polynomial ? std::numeric_limits<double>::infinity() : sampling.feature_width;
}

void Datum::evaluate(const PlainLocation &location, double *values) const
{
  if (formula)
  {
    std::array<double, 12> outputs{};
    (*formula)({location.x[0], location.x[1], location.x[2], 1. * location.material,
                1. * location.boundary, location.normal[0], location.normal[1], location.normal[2],
                0., location.solution},
               outputs.data(), location.cell_point());
    std::copy_n(outputs.begin(), n_components(), values);
  }
  else if (tensor)
  {
    const SmallMatrix<double> a = tensor(location);
    for (unsigned i = 0; i < tensor_dim; ++i)
      values = std::copy_n(a[i].begin(), tensor_dim, values);
  }
  else
    *values = function(location);
}

void Datum::check(const PlainLocation &location, const double *values) const
{
  const char *fault = tensor                                    ? tensor_fault(tensor_dim, values)
                      : !std::isfinite(*values)                 ? "is not finite"
                      : sign == Sign::positive && *values <= 0. ? "is not positive"
                      : sign != Sign::any && *values < 0.       ? "is negative"
                                                                : nullptr;
  if (fault == nullptr)
    return;
  // A formula may have a message of its own, which names where it was written.
  if (formula && tensor)
    tensor(location);
  else if (formula)
    function(location);
  refuse_at(name + " " + fault, location);
}

Datum formula_datum(std::string name, const Expression &formula, const unsigned node)
{
  Datum datum{std::move(name),
              formula.constant(node),
              {},
              std::make_shared<const Expression>(formula.extract({node}))};
  datum.function = [copy = datum](const PlainLocation &location)
  {
    double value = 0.;
    copy.evaluate(location, &value);
    return value;
  };
  return datum;
}

Datum join_data(const Operation operation, const Datum &a, const Datum &b)
{
  const Expression::Node node{operation, {}, 0.};
  if (a.constant && b.constant)
    return Datum::number(a.name, compute(node, *a.constant, *b.constant));
  Datum result{a.name, {}, [node, first = a.function, second = b.function](const PlainLocation &x) {
                 return compute(node, first(x), second(x));
               }};
  result.sampling = {std::min(a.feature_width(), b.feature_width()),
                     a.sampling.is_function_parser || b.sampling.is_function_parser};
  if (a.is_sampled() || b.is_sampled())
    return result;
  Expression e;
  const unsigned first = a.insert_into(e);
  e.outputs = {e.apply(operation, first, b.insert_into(e))};
  result.formula = std::make_shared<const Expression>(std::move(e));
  return result;
}

Datum operator+(const Datum &a, const Datum &b)
{
  if (a.is_zero() || b.is_zero())
    return a.is_zero() ? b : a;
  Datum sum = join_data(Operation::add, a, b);
  sum.vanishes_towards_fe_nothing = a.vanishes_towards_fe_nothing || b.vanishes_towards_fe_nothing;
  return sum;
}

Datum operator*(const Datum &a, const Datum &b)
{
  if (a.is_zero() || b.is_zero())
    return Datum::number(a.name, 0.);
  Datum product = b.constant == 1. ? a : join_data(Operation::multiply, a, b);
  product.sign = Datum::Sign::any;
  product.vanishes_towards_fe_nothing =
      a.vanishes_towards_fe_nothing || b.vanishes_towards_fe_nothing;
  return product;
}

Datum operator*(const double factor, const Datum &a)
{
  return a * Datum::number("", factor);
}

Datum indicator_of(const unsigned variable, const std::set<unsigned> &values)
{
  Expression e;
  unsigned node = e.number(0.);
  for (const unsigned value : values)
    node = e.select(e.compare(e.variable(variable), e.number(value), false, true, false),
                    e.number(1.), node);
  return formula_datum("weight", e, node);
}

Datum normal_component(const unsigned d)
{
  Expression e;
  const unsigned node = e.variable(variable::normal + d);
  return formula_datum("normal", e, node);
}

std::vector<const Datum *> Problem::data() const
{
  std::vector<const Datum *> all = {&coefficient,   &reaction,          &source,
                                    &neumann_value, &robin_coefficient, &dirichlet_value};
  for (const std::vector<Datum> *list : {&convection, &given_flux, &other_data})
    for (const Datum &datum : *list)
      all.push_back(&datum);
  return all;
}

Problem with_flux_like(const Problem &other, Problem problem)
{
  if (problem.given_flux.empty())
    problem.given_flux.assign(other.given_flux.size(), Datum::number("given flux", 0.));
  return problem;
}

SmallMatrix<double> tensor_at(const unsigned dim, const Lanes *entries, const std::size_t stride,
                              const unsigned lane)
{
  SmallMatrix<double> a{};
  for (unsigned i = 0; i < dim * dim; ++i)
    a[i / dim][i % dim] = entries[i * stride][lane];
  return a;
}

std::string to_string(const PlainLocation &location)
{
  std::ostringstream text;
  text << "(" << location.x[0] << ", " << location.x[1];
  if (location.x[2] != 0.)
    text << ", " << location.x[2];
  text << ")";
  return text.str();
}

void refuse_at(const std::string &what, const PlainLocation &location)
{
  refuse("The " + what + " at " + to_string(location) + ".");
}

double evaluate(const Datum &datum, const PlainLocation &location)
{
  const double value = datum.function(location);
  if (!std::isfinite(value))
    refuse_at(datum.name + " is not finite", location);
  return value;
}

Datum load_of(const Datum &f, const Datum &c)
{
  Datum result{f.is_zero() ? c.name : f.name, {}, [f, c](const PlainLocation &x) {
                 return f.function(x) - c.function(x) * x.solution;
               }};
  result.vanishes_towards_fe_nothing = c.vanishes_towards_fe_nothing;
  result.sampling.feature_width = std::min(f.feature_width(), c.feature_width());
  if (!c.is_sampled())
  {
    Expression e;
    const unsigned source = f.insert_into(e);
    const unsigned reaction = c.insert_into(e);
    e.outputs = {e.apply(Operation::subtract, source,
                         e.apply(Operation::multiply, reaction, e.variable(variable::solution)))};
    result.formula = std::make_shared<const Expression>(std::move(e));
  }
  return result;
}

std::vector<Datum> load_parts(const Datum &f, const Datum &c)
{
  if (c.is_zero())
    return {f};
  if (f.constant || (f.is_sampled() == c.is_sampled() && !c.constant))
    return {load_of(f, c)};
  return {f, load_of(Datum::number(f.name, 0.), c)};
}
} // namespace hypercircle::internal
