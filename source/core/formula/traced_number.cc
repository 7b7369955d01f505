#include <hypercircle/core/traced_number.h>

#include "core/formula/recorder.h"

namespace hypercircle::tracing
{
using internal::Operation;
using internal::Recorder;

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names and operators.
#define HYPERCIRCLE_UNARY(name, operation)                                                         \
  Number name(const Number &a)                                                                     \
  {                                                                                                \
    return Recorder::apply(Operation::operation, a, a);                                            \
  }
#define HYPERCIRCLE_FUNCTION(name) HYPERCIRCLE_UNARY(name, name)
#define HYPERCIRCLE_BINARY(name, operation)                                                        \
  Number name(const Number &a, const Number &b)                                                    \
  {                                                                                                \
    return Recorder::apply(Operation::operation, a, b);                                            \
  }
#define HYPERCIRCLE_OPERATOR(sign, operation)                                                      \
  HYPERCIRCLE_BINARY(operator sign, operation)                                                     \
  Number &Number::operator sign##=(const Number &other)                                            \
  {                                                                                                \
    return *this = *this sign other;                                                               \
  }
#define HYPERCIRCLE_COMPARISON(sign)                                                               \
  bool operator sign(const Number &a, const Number &b)                                             \
  {                                                                                                \
    return Recorder::decide(a, b, -1 sign 0, 0 sign 0, 1 sign 0);                                  \
  }
// NOLINTEND(bugprone-macro-parentheses)

HYPERCIRCLE_OPERATOR(+, add)
HYPERCIRCLE_OPERATOR(-, subtract)
HYPERCIRCLE_OPERATOR(*, multiply)
HYPERCIRCLE_OPERATOR(/, divide)
HYPERCIRCLE_UNARY(operator-, negate)
HYPERCIRCLE_COMPARISON(<)
HYPERCIRCLE_COMPARISON(<=)
HYPERCIRCLE_COMPARISON(>)
HYPERCIRCLE_COMPARISON(>=)
HYPERCIRCLE_COMPARISON(==)
HYPERCIRCLE_COMPARISON(!=)
HYPERCIRCLE_UNARY(fabs, abs)
HYPERCIRCLE_FUNCTION(abs)
HYPERCIRCLE_FUNCTION(floor)
HYPERCIRCLE_FUNCTION(sqrt)
HYPERCIRCLE_FUNCTION(exp)
HYPERCIRCLE_FUNCTION(log)
HYPERCIRCLE_FUNCTION(log2)
HYPERCIRCLE_FUNCTION(log10)
HYPERCIRCLE_FUNCTION(sin)
HYPERCIRCLE_FUNCTION(cos)
HYPERCIRCLE_FUNCTION(tan)
HYPERCIRCLE_FUNCTION(asin)
HYPERCIRCLE_FUNCTION(acos)
HYPERCIRCLE_FUNCTION(atan)
HYPERCIRCLE_FUNCTION(sinh)
HYPERCIRCLE_FUNCTION(cosh)
HYPERCIRCLE_FUNCTION(tanh)
HYPERCIRCLE_FUNCTION(asinh)
HYPERCIRCLE_FUNCTION(acosh)
HYPERCIRCLE_FUNCTION(atanh)
HYPERCIRCLE_FUNCTION(erf)
HYPERCIRCLE_FUNCTION(erfc)
HYPERCIRCLE_BINARY(pow, power)
HYPERCIRCLE_BINARY(atan2, atan2)
HYPERCIRCLE_BINARY(min, min)
HYPERCIRCLE_BINARY(max, max)
HYPERCIRCLE_BINARY(fmin, min)
HYPERCIRCLE_BINARY(fmax, max)

#undef HYPERCIRCLE_COMPARISON
#undef HYPERCIRCLE_OPERATOR
#undef HYPERCIRCLE_BINARY
#undef HYPERCIRCLE_FUNCTION
#undef HYPERCIRCLE_UNARY

Number operator+(const Number &a)
{
  return a;
}

Number ceil(const Number &a)
{
  return -floor(-a);
}

Number hypot(const Number &a, const Number &b)
{
  return sqrt(a * a + b * b);
}
} // namespace hypercircle::tracing
