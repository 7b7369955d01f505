#include "core/formula/formula_parser.h"

#include "core/refusal.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <sstream>

namespace hypercircle::internal
{
namespace
{
using Arguments = std::vector<unsigned>;

struct FormulaFunction
{
  unsigned n_arguments; ///< Zero for any number.
  std::function<unsigned(Expression &, const Arguments &)> build;
};

unsigned is_true(Expression &e, const unsigned node)
{
  return e.nodes[node].operation == Operation::compare
             ? node
             : e.compare(node, e.number(0.), true, false, true);
}

unsigned sign_of(Expression &e, const unsigned node)
{
  const unsigned zero = e.number(0.);
  const unsigned positive = e.compare(node, zero, false, false, true);
  return e.apply(Operation::subtract, positive, e.compare(node, zero, true, false, false));
}

unsigned round_up_halves(Expression &e, const unsigned node)
{
  return e.apply(Operation::floor, e.apply(Operation::add, node, e.number(0.5)));
}

unsigned fold(Expression &e, const Operation operation, const Arguments &arguments)
{
  unsigned result = arguments[0];
  for (std::size_t i = 1; i < arguments.size(); ++i)
    result = e.apply(operation, result, arguments[i]);
  return result;
}

std::map<std::string, FormulaFunction> make_functions()
{
  using Op = Operation;
  const auto unary = [](const Op op) -> FormulaFunction {
    return {1, [op](Expression &e, const Arguments &a) { return e.apply(op, a[0]); }};
  };
  const auto folded = [](const Op op, const unsigned count) -> FormulaFunction {
    return {count, [op](Expression &e, const Arguments &a) { return fold(e, op, a); }};
  };
  const auto one_over = [](const Op op) -> FormulaFunction
  {
    return {1, [op](Expression &e, const Arguments &a) {
              return fold(e, Op::divide, {e.number(1.), e.apply(op, a[0])});
            }};
  };
  return {{"abs", unary(Op::abs)},
          {"acos", unary(Op::acos)},
          {"acosh", unary(Op::acosh)},
          {"asin", unary(Op::asin)},
          {"asinh", unary(Op::asinh)},
          {"atan", unary(Op::atan)},
          {"atan2", folded(Op::atan2, 2)},
          {"atanh", unary(Op::atanh)},
          {"cos", unary(Op::cos)},
          {"cosh", unary(Op::cosh)},
          {"csc", one_over(Op::sin)},
          {"erf", unary(Op::erf)},
          {"erfc", unary(Op::erfc)},
          {"exp", unary(Op::exp)},
          {"floor", unary(Op::floor)},
          {"ln", unary(Op::log)},
          {"log", unary(Op::log)},
          {"log10", unary(Op::log10)},
          {"log2", unary(Op::log2)},
          {"max", folded(Op::max, 0)},
          {"min", folded(Op::min, 0)},
          {"pow", folded(Op::power, 2)},
          {"sec", one_over(Op::cos)},
          {"sin", unary(Op::sin)},
          {"sinh", unary(Op::sinh)},
          {"sqrt", unary(Op::sqrt)},
          {"sum", folded(Op::add, 0)},
          {"tan", unary(Op::tan)},
          {"tanh", unary(Op::tanh)},
          {"avg",
           {0,
            [](Expression &e, const Arguments &a) {
              return fold(e, Op::divide, {fold(e, Op::add, a), e.number(a.size())});
            }}},
          {"ceil",
           {1, [](Expression &e, const Arguments &a)
            { return e.apply(Op::negate, e.apply(Op::floor, e.apply(Op::negate, a[0]))); }}},
          {"cot",
           {1,
            [](Expression &e, const Arguments &a) {
              return fold(e, Op::divide, {e.apply(Op::cos, a[0]), e.apply(Op::sin, a[0])});
            }}},
          {"if", {3, [](Expression &e, const Arguments &a) { return e.select(a[0], a[1], a[2]); }}},
          {"int",
           {1,
            [](Expression &e, const Arguments &a) {
              return fold(e, Op::multiply,
                          {sign_of(e, a[0]), round_up_halves(e, e.apply(Op::abs, a[0]))});
            }}},
          {"rint", {1, [](Expression &e, const Arguments &a) { return round_up_halves(e, a[0]); }}},
          {"sign", {1, [](Expression &e, const Arguments &a) { return sign_of(e, a[0]); }}}};
}

const std::map<std::string, FormulaFunction> &formula_functions()
{
  static const std::map<std::string, FormulaFunction> functions = make_functions();
  return functions;
}

/// Precedence climbing.
class FormulaParser
{
public:
  FormulaParser(const std::string &text, const Vocabulary &vocabulary)
      : text(text), vocabulary(vocabulary)
  {
  }

  Expression parse()
  {
    do
      e.outputs.push_back(conditional());
    while (accept(";") && !at_end());
    if (accept(","))
      stop(std::string("it has a stray comma") + comma_advice);
    if (!at_end())
      stop_here();
    Expression pruned;
    pruned.outputs = pruned.insert(e);
    return pruned;
  }

private:
  static constexpr const char *comma_advice =
      ". A comma separates arguments; write decimals with a point";
  static constexpr unsigned greatest_depth = 1000;
  static constexpr unsigned comparison_precedence = 3;
  static constexpr unsigned power_precedence = 6;

  /// The longer ones come first.
  static constexpr std::array<std::pair<const char *, unsigned>, 15> operators = {
      {{"||", 1},
       {"&&", 2},
       {"<=", 3},
       {">=", 3},
       {"==", 3},
       {"!=", 3},
       {"|", 1},
       {"&", 2},
       {"<", 3},
       {">", 3},
       {"+", 4},
       {"-", 4},
       {"*", 5},
       {"/", 5},
       {"^", power_precedence}}};

  [[noreturn]] void stop(const std::string &cause) const
  {
    refuse("cannot read the formula '" + text.substr(0, 60) + (text.size() > 60 ? "..." : "") +
           "': " + cause + ".");
  }

  [[noreturn]] void stop_here()
  {
    if (at_end())
      stop("it ends too early");
    if (text[position] == '=')
      stop("it has a single '='. To compare, write '=='");
    stop("it has no meaning from '" + text.substr(position, 20) + "' on" +
         (text[position] == ',' ? comma_advice : ""));
  }

  bool at_end()
  {
    position = std::min(text.size(), text.find_first_not_of(" \t\r\n", position));
    return position == text.size();
  }

  bool sees(const std::string &token)
  {
    return !at_end() && text.compare(position, token.size(), token) == 0;
  }

  bool accept(const std::string &token)
  {
    const bool found = sees(token);
    position += found ? token.size() : 0;
    return found;
  }

  void expect(const std::string &token)
  {
    if (!accept(token))
      stop_here();
  }

  template <typename Parse>
  unsigned nested(const Parse &parse)
  {
    if (++depth > greatest_depth)
      stop("its operations nest more than " + std::to_string(greatest_depth) + " deep");
    const unsigned node = parse();
    --depth;
    return node;
  }

  unsigned conditional()
  {
    const unsigned condition = binary(1);
    if (!accept("?"))
      return condition;
    const unsigned first = nested([&] { return conditional(); });
    expect(":");
    const unsigned second = nested([&] { return conditional(); });
    return e.select(is_true(e, condition), first, second);
  }

  unsigned binary(const unsigned least_precedence)
  {
    unsigned left = nested([&] { return unary(); });
    char last_comparison = 0; // Its first character, if it has just given the left operand.
    unsigned last_right = 0;
    while (true)
    {
      const auto *next = std::find_if(operators.begin(), operators.end(),
                                      [&](const auto &entry) { return sees(entry.first); });
      if (next == operators.end() || next->second < least_precedence)
        return left;
      accept(next->first);
      const unsigned right =
          nested([&] { return binary(std::min(next->second + 1, power_precedence)); });
      const char comparison = next->second == comparison_precedence ? next->first[0] : '\0';
      left =
          comparison != 0 && last_comparison != 0 && is_interval(last_comparison, comparison, right)
              ? combine("&&", left, combine(next->first, last_right, right))
              : combine(next->first, left, right);
      last_comparison = comparison;
      last_right = right;
    }
  }

  /// Of two comparisons in a row. The only other meaning that they may have is that of x < 1 == 0.
  bool is_interval(const char first, const char second, const unsigned right) const
  {
    const auto orders = [](const char c) { return c == '<' || c == '>'; };
    if (orders(first) && first == second)
      return true;
    if (!orders(first) || orders(second) || (e.constant(right) != 0. && e.constant(right) != 1.))
      stop("its chain of comparisons is no interval. Join two comparisons with && or ||, or put "
           "brackets round each");
    return false;
  }

  unsigned has_boundary_id(const double id)
  {
    return e.compare(e.variable(variable::boundary), e.number(id), false, true, false);
  }

  unsigned boundary_value()
  {
    if (!boundary)
    {
      boundary = e.variable(variable::boundary);
      for (const auto &[id, groups] : vocabulary.boundary_groups)
        boundary = e.select(has_boundary_id(id), e.number(std::max(groups[0], 0.)), *boundary);
    }
    return *boundary;
  }

  unsigned lies_in_group(const double number)
  {
    unsigned result =
        e.compare(e.variable(variable::boundary), e.number(number), false, true, false);
    for (const auto &[id, groups] : vocabulary.boundary_groups)
      if (const bool is_member = std::count(groups.begin(), groups.end(), number) > 0;
          is_member != (id == number))
        result = e.select(has_boundary_id(id), e.number(is_member ? 1. : 0.), result);
    return result;
  }

  unsigned rounds_to_true(const unsigned node)
  {
    return e.nodes[node].operation == Operation::compare
               ? node
               : e.compare(e.apply(Operation::abs, node), e.number(0.5), false, true, true);
  }

  unsigned combine(const std::string &name, const unsigned a, const unsigned b)
  {
    if (name[0] == '|' || name[0] == '&')
    {
      const auto truth = [&](const unsigned node)
      { return name.size() == 1 ? rounds_to_true(node) : is_true(e, node); };
      return fold(e, name[0] == '|' ? Operation::max : Operation::min, {truth(a), truth(b)});
    }
    if (const std::size_t i = std::string("+-*/^").find(name); i != std::string::npos)
      return e.apply(std::array{Operation::add, Operation::subtract, Operation::multiply,
                                Operation::divide, Operation::power}[i],
                     a, b);
    const bool differs = name == "!=";
    if (const auto number = e.constant(a == boundary ? b : a);
        (differs || name == "==") && !vocabulary.boundary_groups.empty() && number &&
        (a == boundary || b == boundary))
      return e.compare(lies_in_group(*number), e.number(differs ? 0. : 1.), false, true, false);
    return e.compare(a, b, differs || name[0] == '<', !differs && name.size() == 2,
                     differs || name[0] == '>');
  }

  unsigned unary()
  {
    if (accept("-"))
      return e.apply(Operation::negate, binary(power_precedence));
    if (accept("+"))
      return binary(power_precedence);
    if (accept("("))
    {
      const unsigned inner = conditional();
      expect(")");
      return inner;
    }
    return !at_end() && std::string(".0123456789").find(text[position]) != std::string::npos
               ? number()
               : name();
  }

  unsigned number()
  {
    std::size_t end = text.find_first_not_of(".0123456789", position);
    if (end < text.size() && (text[end] == 'e' || text[end] == 'E'))
      end = text.find_first_not_of("0123456789", end + 2);
    std::istringstream stream(text.substr(position, end - position));
    stream.imbue(std::locale::classic());
    double value = 0.;
    if (!(stream >> value) || !stream.eof())
      stop_here();
    position = std::min(end, text.size());
    return e.number(value);
  }

  unsigned name()
  {
    std::size_t end = position;
    while (end < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[end])) != 0 || text[end] == '_'))
      ++end;
    const std::string word = text.substr(position, end - position);
    if (word.empty())
      stop_here();
    position = end;
    if (const auto function = formula_functions().find(word);
        function != formula_functions().end() && accept("("))
      return call(word, function->second);
    if (const auto constant = vocabulary.constants.find(word);
        constant != vocabulary.constants.end())
      return e.number(constant->second);
    if (const auto entry = vocabulary.cell_functions.find(word);
        entry != vocabulary.cell_functions.end())
      return e.cell_function(vocabulary.family, entry->second);
    if (const auto entry = vocabulary.variables.find(word); entry != vocabulary.variables.end())
      return entry->second == variable::boundary ? boundary_value() : e.variable(entry->second);
    stop(vocabulary.knows(word) ? "'" + word + "' needs its arguments in brackets"
                                : "the name '" + word.substr(0, 40) + "' is not known");
  }

  unsigned call(const std::string &word, const FormulaFunction &function)
  {
    Arguments arguments;
    do
      arguments.push_back(conditional());
    while (accept(","));
    expect(")");
    if (const unsigned n = function.n_arguments; n != 0 && n != arguments.size())
      stop("'" + word + "' takes " + std::to_string(n) + (n == 1 ? " argument" : " arguments") +
           (n < arguments.size() ? comma_advice : ""));
    if (word == "if")
      arguments[0] =
          vocabulary.rounds_conditions ? rounds_to_true(arguments[0]) : is_true(e, arguments[0]);
    return function.build(e, arguments);
  }

  const std::string &text;
  const Vocabulary &vocabulary;
  Expression e;
  std::size_t position = 0;
  unsigned depth = 0;
  std::optional<unsigned> boundary; ///< Its node.
};
} // namespace

Vocabulary::Vocabulary() : constants{{"pi", M_PI}, {"_pi", M_PI}, {"_e", M_E}}
{
  for (const char *name : {"x", "y", "z", "material", "boundary", "nx", "ny", "nz"})
    variables.emplace(name, variables.size());
}

bool Vocabulary::knows(const std::string &name) const
{
  return variables.count(name) + constants.count(name) + formula_functions().count(name) > 0;
}

Expression parse_formula(const std::string &text, const Vocabulary &vocabulary)
{
  return FormulaParser(text, vocabulary).parse();
}
} // namespace hypercircle::internal
