#include "driver/problems/problem_input.h"

#include "driver/limits.h"
#include "driver/models/model.h"
#include "driver/text.h"
#include "extraction/problem/problem.h"

namespace hypercircle::driver
{
namespace
{
bool is_part_of_name(const char c)
{
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// Whether the value at a point is that which the values at 0 and at the unit vectors predict.
bool is_affine_at(const FormulaEntry &formula, const FormulaEntry::Variables &variables,
                  const double value)
{
  const double origin = formula({});
  double predicted = origin;
  double size = std::abs(origin);
  for (unsigned d = 0; d < 3; ++d)
  {
    FormulaEntry::Variables unit{};
    unit[d] = 1.;
    predicted += variables[d] * (formula(unit) - origin);
    size += std::abs(variables[d]) * (std::abs(formula(unit)) + std::abs(origin));
  }
  return std::abs(value - predicted) <= 1e-12 * size;
}

std::shared_ptr<const internal::Expression> join_entries(const std::vector<FormulaEntry> &entries)
{
  internal::Expression all;
  for (const FormulaEntry &entry : entries)
    all.outputs.push_back(all.insert(*entry.expression)[0]);
  return std::make_shared<const internal::Expression>(std::move(all));
}

/// One entry, or those of a vector or a tensor coefficient, that refuses a bad value by its name.
template <int dim>
class CheckedFormula : public Formula<dim>
{
public:
  CheckedFormula(const std::vector<FormulaEntry> &entries, const Range range)
      : Formula<dim>(join_entries(entries)), entry(entries[0]), range(range)
  {
  }

  void evaluate(const Location<dim> &x, double *values) const override
  {
    const FormulaEntry::Variables variables = hypercircle::internal::variables_at<dim>(x);
    this->expression()(variables, values);
    const bool is_tensor = this->n_components == dim * dim;
    for (unsigned i = 0; i < (is_tensor ? 1 : this->n_components); ++i)
      if (const char *fault =
              is_tensor ? internal::tensor_fault(dim, values) : scalar_fault(variables, values[i]))
        entry.refuse_at(variables, fault);
  }

private:
  const char *scalar_fault(const FormulaEntry::Variables &variables, const double value) const
  {
    if (range != Range::unchecked && !std::isfinite(value))
      return "is not finite";
    if (range == Range::positive && value <= 0.)
      return "is not positive";
    if (range == Range::not_negative && value < 0.)
      return "is negative";
    if (range == Range::poisson_ratio && (value <= -1. || value >= 0.5))
      return "is not above -1 and below 0.5";
    if (range == Range::affine && !is_affine_at(entry, variables, value))
      return "is not that of an affine function";
    return nullptr;
  }

  FormulaEntry entry;
  Range range;
};

template <int dim>
ScalarField<dim> make_field(const FormulaEntry &entry, const Range range)
{
  ScalarField<dim> field = CheckedFormula<dim>({entry}, range);
  return entry.constant() ? field({}) : field;
}

template <int dim>
Coefficient<dim> make_coefficient(const std::vector<FormulaEntry> &entries)
{
  if (entries.size() == 1 && entries[0].constant())
    return make_field<dim>(entries[0], Range::positive)({});
  Coefficient<dim> coefficient = CheckedFormula<dim>(entries, Range::positive);
  if (std::all_of(entries.begin(), entries.end(),
                  [](const FormulaEntry &entry) { return entry.constant().has_value(); }))
    return coefficient({});
  return coefficient;
}
} // namespace

template <int dim>
ProblemInput<dim>::ProblemInput(const Settings &settings, const Groups &groups)
    : settings(settings), groups(groups)
{
  for (const ModelType &type : model_types())
    for (std::string name : type.named_entries)
    {
      const std::string &text = settings.text("Problem/" + name);
      std::replace(name.begin(), name.end(), ' ', '_');
      abbreviations[lower_case(name)] = text;
    }
  const std::string entry = "Problem/Abbreviations";
  used.insert(entry);
  for (const std::string &definition : split_list(settings.text(entry), ';'))
  {
    const std::size_t sign = definition.find('=');
    const std::string name = lower_case(trim(definition.substr(0, sign)));
    if (definition.empty())
      continue;
    if (sign == std::string::npos || name.empty() ||
        std::isalpha(static_cast<unsigned char>(name[0])) == 0 ||
        !std::all_of(name.begin(), name.end(), is_part_of_name))
      settings.refuse(entry, quote(definition) + " is not of the form NAME = FORMULA.");
    if (FormulaEntry::knows(name) || abbreviations.count(name) > 0)
      settings.refuse(entry, "the name " + quote(name) + " is taken.");
    const std::string text = expand(definition.substr(sign + 1), entry);
    const FormulaEntry checked(text, Domain::boundary, dim, settings.locate(entry) + ", " + name,
                               groups);
    abbreviations[name] = text;
  }
}

template <int dim>
std::string ProblemInput<dim>::expand(const std::string &text, const std::string &entry) const
{
  std::string result;
  for (auto begin = text.begin(), end = begin; begin != text.end(); begin = end)
  {
    end = std::max(begin + 1, std::find_if_not(begin, text.end(), is_part_of_name));
    if (*begin == '"') // The name of a group.
      end = std::min(std::find(end, text.end(), '"'), text.end() - 1) + 1;
    const auto known = abbreviations.find(lower_case({begin, end}));
    result += known == abbreviations.end() ? std::string(begin, end) : "(" + known->second + ")";
    if (result.size() > limits::formula_length && known != abbreviations.end())
      settings.refuse(entry, "with its abbreviations written out, a formula may have at most " +
                                 std::to_string(limits::formula_length) + " characters.");
  }
  return trim(result);
}

template <int dim>
std::vector<FormulaEntry> ProblemInput<dim>::formulas(const std::string &entry, const Domain domain)
{
  const std::string name = *used.insert(full_name(entry)).first;
  const auto [known, is_new] = parsed.try_emplace({name, domain});
  if (is_new)
    for (const std::string &text : split_list(settings.text(name), ';'))
      known->second.emplace_back(expand(text, name), domain, dim, settings.locate(name), groups);
  return known->second;
}

template <int dim>
std::vector<ScalarField<dim>> ProblemInput<dim>::fields(const std::string &entry,
                                                        const unsigned count, const Domain domain,
                                                        const Range range)
{
  std::vector<FormulaEntry> list = formulas(entry, domain);
  if (list.size() == 1 && list[0].constant() == 0.)
    list.resize(count, FormulaEntry(list[0]));
  if (list.size() != count)
    settings.refuse(full_name(entry), list.empty() ? "the formula is empty."
                                      : count == 1 ? "give one formula."
                                                   : "give " + std::to_string(count) +
                                                         " formulas separated by semicolons.");
  std::vector<ScalarField<dim>> result;
  result.reserve(count);
  for (const FormulaEntry &formula : list)
    result.push_back(make_field<dim>(formula, range));
  return result;
}

template <int dim>
ScalarField<dim> ProblemInput<dim>::field(const std::string &entry, const Domain domain,
                                          const Range range)
{
  return fields(entry, 1, domain, range)[0];
}

template <int dim>
std::vector<double> ProblemInput<dim>::numbers(const std::string &entry)
{
  allow(entry);
  return settings.numbers(full_name(entry));
}

template <int dim>
Coefficient<dim> ProblemInput<dim>::coefficient()
{
  const std::vector<FormulaEntry> entries = formulas("Coefficient", Domain::volume);
  if (entries.size() != 1 && entries.size() != std::size_t{dim} * dim)
    settings.refuse("Problem/Coefficient", "give one formula, or " + std::to_string(dim * dim) +
                                               " separated by semicolons.");
  return make_coefficient<dim>(entries);
}

template <int dim>
dealii::Tensor<1, dim> ProblemInput<dim>::direction(const std::string &entry)
{
  const std::vector<double> given = numbers(entry);
  dealii::Tensor<1, dim> result;
  for (unsigned d = 0; d < dim && d < given.size(); ++d)
    result[d] = given[d];
  if (given.size() != dim || result.norm() == 0.)
    settings.refuse(full_name(entry),
                    "give a vector of " + std::to_string(dim) + " numbers that is not zero.");
  return result;
}

template <int dim>
VectorDatum<dim> ProblemInput<dim>::vector(const std::string &entry, const Domain domain,
                                           const Range range)
{
  const std::vector<FormulaEntry> entries = formulas(entry, domain);
  if (entries.empty() || (entries.size() == 1 && entries[0].constant() == 0.))
    return {};
  if (entries.size() != dim)
    settings.refuse(full_name(entry),
                    "give " + std::to_string(dim) + " formulas separated by semicolons.");
  Velocity<dim> result = CheckedFormula<dim>(entries, range);
  if (std::all_of(entries.begin(), entries.end(),
                  [](const FormulaEntry &one) { return one.constant().has_value(); }))
    return result({});
  return result;
}

template <int dim>
models::ExactSolution<dim> ProblemInput<dim>::exact_solution(const unsigned n_rows,
                                                             const bool with_pressure)
{
  models::ExactSolution<dim> exact;
  if (!settings.text("Problem/Exact solution").empty())
    exact.values =
        fields("Exact solution", n_rows + (with_pressure ? 1 : 0), Domain::volume, Range::finite);
  if (!settings.text("Problem/Exact gradient").empty())
    exact.gradient = fields("Exact gradient", n_rows * dim, Domain::volume, Range::finite);
  if (with_pressure && exact.values.empty() && !exact.gradient.empty())
    settings.refuse("Problem/Exact gradient",
                    "the error needs the pressure from Problem/Exact solution too.");
  return exact;
}

template <int dim>
void ProblemInput<dim>::check_all_used() const
{
  for (const Settings::Entry &entry : settings.entries())
    if ((entry.name.rfind("Problem/", 0) == 0 || entry.name.rfind("Quantity/", 0) == 0) &&
        used.count(entry.name) == 0)
      settings.check_unused({entry.name});
}

template class ProblemInput<2>;
template class ProblemInput<3>;
} // namespace hypercircle::driver
