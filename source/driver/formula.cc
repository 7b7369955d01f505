#include "driver/formula.h"

#include "driver/limits.h"
#include "driver/text.h"

#include <muParser.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <mutex>

namespace hypercircle::driver
{
namespace
{
constexpr std::array<const char *, 8> variable_names = {"x",        "y",  "z",  "material",
                                                        "boundary", "nx", "ny", "nz"};

struct Evaluator
{
  explicit Evaluator(const std::string &expression)
  {
    for (unsigned i = 0; i < variables.size(); ++i)
      parser.DefineVar(variable_names[i], &variables[i]);
    parser.DefineConst("pi", M_PI);
    parser.DefineFun(
        "if", +[](double condition, double a, double b) { return condition != 0. ? a : b; });
    parser.DefineFun(
        "pow", +[](double a, double b) { return std::pow(a, b); });
    parser.DefineFun(
        "log", +[](double a) { return std::log(a); });
    parser.DefineFun(
        "int", +[](double a) { return std::round(a); });
    parser.DefineFun(
        "floor", +[](double a) { return std::floor(a); });
    parser.DefineFun(
        "ceil", +[](double a) { return std::ceil(a); });
    parser.DefineFun(
        "cot", +[](double a) { return 1. / std::tan(a); });
    parser.DefineFun(
        "sec", +[](double a) { return 1. / std::cos(a); });
    parser.DefineFun(
        "csc", +[](double a) { return 1. / std::sin(a); });
    parser.DefineFun(
        "erf", +[](double a) { return std::erf(a); });
    parser.DefineFun(
        "erfc", +[](double a) { return std::erfc(a); });
    parser.SetExpr(expression);
    parser.Eval();
  }

  Formula::Variables variables{};
  mu::Parser parser;
};

Evaluator &evaluator(const std::size_t id, const std::string &expression)
{
  thread_local std::vector<std::unique_ptr<Evaluator>> evaluators;
  if (evaluators.size() <= id)
    evaluators.resize(id + 1);
  if (!evaluators[id])
  {
    // muparser reads numbers through one shared locale.
    static std::mutex mutex;
    const std::lock_guard<std::mutex> lock(mutex);
    evaluators[id] = std::make_unique<Evaluator>(expression);
  }
  return *evaluators[id];
}

std::atomic<std::size_t> n_formulas = 0;

/// Drops the spaces that muparser does not take between a function and its bracket.
std::string normalize(const std::string &text)
{
  std::string result;
  for (const char c : lower_case(text))
  {
    while (c == '(' && !result.empty() && result.back() == ' ')
      result.pop_back();
    result += c;
  }
  return result;
}
} // namespace

Formula::Formula(const std::string &text, const Domain domain, const unsigned dim,
                 std::string origin)
    : expression(normalize(text)), origin(std::move(origin)), dim(dim), id(n_formulas++)
{
  check_text();
  const std::string comma_advice = " A comma separates arguments; write decimals with a point.";
  try
  {
    Evaluator &own = evaluator(id, expression);
    if (own.parser.GetNumResults() != 1)
      reject(this->origin + ": " + quote(text) + " has a stray comma." + comma_advice);
    const mu::varmap_type used = own.parser.GetUsedVar();
    for (unsigned i = 0; i < variable_names.size(); ++i)
      if (used.count(variable_names[i]) > 0 && i >= 4 && domain == Domain::volume)
        reject(this->origin + ": only boundary data may use " + quote(variable_names[i]) + ".");
    if (used.empty())
      number = own.parser.Eval();
  }
  catch (const mu::ParserError &error)
  {
    std::string cause = error.GetMsg();
    if (error.GetCode() == mu::ecUNASSIGNABLE_TOKEN)
      cause = "it has no meaning from " + quote(trim(error.GetToken())) + " on";
    const bool blame_comma = error.GetCode() == mu::ecUNEXPECTED_ARG_SEP ||
                             error.GetCode() == mu::ecUNEXPECTED_ARG ||
                             error.GetCode() == mu::ecTOO_MANY_PARAMS;
    reject(this->origin + ": cannot read the formula " + quote(text) + ": " + cause +
           (!cause.empty() && cause.back() == '.' ? "" : ".") + (blame_comma ? comma_advice : ""));
  }
}

bool Formula::knows(const std::string &name)
{
  const Evaluator empty("0");
  return empty.parser.GetVar().count(name) + empty.parser.GetConst().count(name) +
             empty.parser.GetFunDef().count(name) >
         0;
}

void Formula::check_text() const
{
  if (expression.empty())
    reject(origin + ": the formula is empty.");
  if (expression.size() > limits::formula_length)
    reject(origin + ": a formula may have at most " + std::to_string(limits::formula_length) +
           " characters.");
  const std::string padded = " " + expression + " ";
  int depth = 0;
  for (std::size_t i = 1; i + 1 < padded.size(); ++i)
  {
    depth += (padded[i] == '(' ? 1 : 0) - (padded[i] == ')' ? 1 : 0);
    if (depth > limits::formula_nesting)
      reject(origin + ": brackets may nest at most " + std::to_string(limits::formula_nesting) +
             " deep.");
    // muparser would assign to the variable.
    if (padded[i] == '=' && padded[i + 1] != '=' &&
        std::string("=<>!").find(padded[i - 1]) == std::string::npos)
      reject(origin + ": " + quote(expression) + " has a single '='. To compare, write '=='.");
    if (std::isprint(static_cast<unsigned char>(padded[i])) == 0)
      reject(origin + ": " + quote(expression) + " has a character that is not plain ASCII.");
  }
}

double Formula::operator()(const Variables &variables) const
{
  if (number)
    return *number;
  Evaluator &own = evaluator(id, expression);
  own.variables = variables;
  return own.parser.Eval();
}

void Formula::reject_at(const Variables &variables, const std::string &what) const
{
  std::vector<std::string> point;
  for (unsigned d = 0; d < dim; ++d)
    point.push_back(format("%g", variables[d]));
  reject(origin + ": the value " + what + (number ? "" : " at (" + join(point) + ")") + ".");
}
} // namespace hypercircle::driver
