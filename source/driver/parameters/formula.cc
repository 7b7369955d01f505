#include "driver/parameters/formula.h"

#include "core/formula/formula_parser.h"
#include "driver/limits.h"
#include "driver/text.h"

#include <hypercircle/core/exceptions.h>

namespace hypercircle::driver
{
FormulaEntry::FormulaEntry(const std::string &given, const Domain domain, const unsigned dim,
                           std::string origin, const Groups &groups, const bool takes_time)
    : origin(std::move(origin)), dim(dim)
{
  const std::string text = given.size() > limits::formula_length
                               ? given
                               : groups.replace_names(given, this->origin, selected_groups);
  check_text(text);
  internal::Vocabulary vocabulary;
  for (const auto &[id, numbers] : groups.combinations)
    vocabulary.boundary_groups[id].assign(numbers.begin(), numbers.end());
  if (takes_time)
    vocabulary.variables["t"] = internal::variable::time;
  vocabulary.family = groups.cell_table;
  for (unsigned i = 0; vocabulary.family && i <= groups.array_names.size(); ++i)
    vocabulary.cell_functions[i == 0 ? "material" : groups.array_names[i - 1]] = i;
  try
  {
    expression = std::make_shared<const internal::Expression>(
        internal::parse_formula(lower_case(text), vocabulary));
  }
  catch (const InvalidInput &error)
  {
    refuse(this->origin + ": " + error.message());
  }
  if (expression->outputs.size() > 1)
    refuse(this->origin + ": give one formula.");
  for (const auto &[name, index] : vocabulary.variables)
    if (index >= internal::variable::boundary && index != internal::variable::time &&
        domain == Domain::volume && expression->uses(index))
      refuse(this->origin + ": only boundary data may use " + quote(name) + ".");
}

FormulaEntry::FormulaEntry(const FormulaEntry &selector,
                           const std::map<unsigned, FormulaEntry> &pieces)
    : origin(pieces.begin()->second.origin), dim(pieces.begin()->second.dim),
      selector(selector.expression)
{
  internal::Expression e;
  const unsigned first = e.insert(*pieces.begin()->second.expression)[0];
  const unsigned chosen = e.insert(*selector.expression)[0];
  unsigned node = first;
  for (const auto &[value, piece] : pieces)
  {
    origins[value] = piece.origin;
    if (const unsigned own = e.insert(*piece.expression)[0]; own != first)
      node = e.select(e.compare(chosen, e.number(value), false, true, false), own, node);
  }
  expression = std::make_shared<const internal::Expression>(e.extract({node}));
}

bool FormulaEntry::knows(const std::string &name)
{
  return internal::Vocabulary().knows(name);
}

bool FormulaEntry::has_value(const std::string &name)
{
  static const internal::Vocabulary vocabulary;
  return vocabulary.variables.count(name) + vocabulary.constants.count(name) > 0;
}

void FormulaEntry::check_text(const std::string &text) const
{
  if (text.empty())
    refuse(origin + ": the formula is empty.");
  if (text.size() > limits::formula_length)
    refuse(origin + ": a formula may have at most " + std::to_string(limits::formula_length) +
           " characters.");
  int depth = 0;
  for (const char c : text)
  {
    depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    if (depth > limits::formula_nesting)
      refuse(origin + ": brackets may nest at most " + std::to_string(limits::formula_nesting) +
             " deep.");
    if (std::isprint(static_cast<unsigned char>(c)) == 0)
      refuse(origin + ": " + quote(text) + " has a character that is not plain ASCII.");
  }
}

FormulaEntry FormulaEntry::operator*(FormulaEntry second) const
{
  internal::Expression e = *expression;
  const unsigned other = e.insert(*second.expression)[0];
  e.outputs = {e.apply(internal::Operation::multiply, e.outputs[0], other)};
  second.expression = std::make_shared<const internal::Expression>(std::move(e));
  return second;
}

double FormulaEntry::operator()(const Variables &variables) const
{
  double value = 0.;
  (*expression)(variables, &value);
  return value;
}

void FormulaEntry::refuse_at(const Variables &variables, const std::string &what) const
{
  const std::string point = join_as(std::vector(variables.begin(), variables.begin() + dim),
                                    [](const double x) { return format("%g", x); });
  double chosen = 0.;
  if (selector)
    (*selector)(variables, &chosen);
  const auto piece = origins.find(static_cast<unsigned>(chosen));
  refuse((piece == origins.end() ? origin : piece->second) + ": the value " + what +
         (constant() ? "" : " at (" + point + ")") + ".");
}
} // namespace hypercircle::driver
