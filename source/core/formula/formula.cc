#include <hypercircle/core/formula.h>

#include "core/floating_point.h"
#include "core/formula/formula_parser.h"
#include "core/formula/recorder.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/base/utilities.h>

namespace hypercircle
{
namespace
{
std::shared_ptr<const internal::Expression>
parse_with(const unsigned dim, const std::string &text,
           const std::map<std::string, double> &constants, const std::string &variables)
{
  const internal::DefaultFloatingPoint environment;
  const std::vector<std::string> names =
      dealii::Utilities::split_string_list(!variables.empty() ? variables
                                           : dim == 2         ? "x,y,t"
                                                              : "x,y,z,t");
  AssertThrow(names.size() == dim || names.size() == dim + 1,
              InvalidInput("Name " + std::to_string(dim) +
                           " coordinates, and perhaps the time, in place of '" + variables + "'."));
  internal::Vocabulary vocabulary;
  vocabulary.rounds_conditions = true;
  for (const char *name : {"x", "y", "z"})
    vocabulary.variables.erase(name);
  for (unsigned i = 0; i < names.size(); ++i)
    vocabulary.variables[names[i]] = i < dim ? i : internal::variable::time;
  for (const auto &[name, value] : constants)
    vocabulary.constants[name] = value;
  return std::make_shared<const internal::Expression>(internal::parse_formula(text, vocabulary));
}
} // namespace

template <int dim>
Formula<dim>::Formula(const std::string &text, const std::map<std::string, double> &constants,
                      const std::string &variables)
    : Formula(parse_with(dim, text, constants, variables))
{
}

// The step of the gradient is that of FunctionParser.
template <int dim>
Formula<dim>::Formula(std::shared_ptr<const internal::Expression> parsed)
    : dealii::AutoDerivativeFunction<dim>(1e-8, parsed->outputs.size()), parsed(std::move(parsed))
{
}

template <int dim>
std::map<std::string, double> Formula<dim>::read_constants(const std::string &text)
{
  std::map<std::string, double> constants;
  for (const std::string &definition : dealii::Utilities::split_string_list(text))
  {
    const std::vector<std::string> sides = dealii::Utilities::split_string_list(definition, '=');
    std::optional<double> number;
    if (sides.size() == 2)
    {
      const auto expression = parse_with(dim, sides[1], constants, "");
      number = expression->constant(expression->outputs[0]);
    }
    AssertThrow(number, InvalidInput("'" + definition + "' is not of the form NAME = NUMBER."));
    constants[sides[0]] = *number;
  }
  return constants;
}

template <int dim>
void Formula<dim>::check_needs_point_only() const
{
  AssertThrow(!parsed->uses(internal::variable::material, 5),
              InvalidInput("The formula uses material, boundary or a normal, and a Point has none "
                           "of them. Call Formula::evaluate() with a Location."));
}

template <int dim>
double Formula<dim>::value(const dealii::Point<dim> &point, const unsigned int component) const
{
  AssertIndexRange(component, this->n_components);
  check_needs_point_only();
  thread_local std::vector<double> values;
  values.resize(this->n_components);
  evaluate({point, 0, 0, {}}, values.data());
  return values[component];
}

template <int dim>
void Formula<dim>::evaluate(const Location<dim> &x, double *values) const
{
  auto variables = internal::variables_at<dim>(x);
  variables[internal::variable::time] = this->get_time();
  // A branch that is not taken must not raise an exception that the program traps.
  std::optional<internal::DefaultFloatingPoint> environment;
  if (parsed->has(internal::Operation::select))
    environment.emplace();
  (*parsed)(variables, values);
}

template <int dim>
void Formula<dim>::trace(const TracedLocation<dim> &x, TracedNumber *values) const
{
  namespace variable = internal::variable;
  internal::Recorder &recorder = internal::Recorder::current();
  std::map<unsigned, unsigned> arguments = {{variable::material, recorder.node_of(x.material)},
                                            {variable::boundary, recorder.node_of(x.boundary)}};
  if (!internal::Recorder::has_time)
    arguments[variable::time] = recorder.node_of(this->get_time());
  for (unsigned d = 0; d < dim; ++d)
  {
    arguments[variable::x + d] = recorder.node_of(x[d]);
    arguments[variable::normal + d] = recorder.node_of(x.normal[d]);
  }
  for (const unsigned output : recorder.formula.substitute(*parsed, arguments))
    *values++ = recorder.number_at(output);
}

template class Formula<2>;
template class Formula<3>;
} // namespace hypercircle
