#ifndef HYPERCIRCLE_CORE_FORMULA_RECORDER_H
#define HYPERCIRCLE_CORE_FORMULA_RECORDER_H

#include "core/formula/expression.h"

#include <hypercircle/core/location.h>

#include <exception>

namespace hypercircle::internal
{
/// Runs a function on TracedNumbers, once for each way through its branches, and joins what it
/// computes into one formula.
class Recorder
{
public:
  /// The function writes the outputs. A branch in which it throws has values that are not numbers.
  /// Refuses a function with too many branches.
  static Expression record(unsigned n_outputs, const std::function<void(TracedNumber *)> &function);

  /// The recorder that is at work on this thread. Refuses the call if there is none.
  static Recorder &current();

  static TracedNumber apply(Operation operation, const TracedNumber &a, const TracedNumber &b);
  /// Whether the sign of a - b is among those that are wanted, on the present way through the
  /// function.
  static bool decide(const TracedNumber &a, const TracedNumber &b, bool less, bool equal,
                     bool greater);

  /// @name Conversions between numbers and the nodes of the formula
  /// @{
  unsigned node_of(const TracedNumber &number);
  TracedNumber number_at(unsigned node) const;
  /// @}

  /// The argument of a datum, made of the variables.
  template <int dim>
  TracedLocation<dim> location()
  {
    TracedLocation<dim> x;
    for (unsigned d = 0; d < dim; ++d)
    {
      x[d] = number_at(formula.variable(variable::x + d));
      x.normal[d] = number_at(formula.variable(variable::normal + d));
    }
    x.material = number_at(formula.variable(variable::material));
    x.boundary = number_at(formula.variable(variable::boundary));
    return x;
  }

  /// Whether the time is a variable of what this thread records. Otherwise it is a number.
  static inline thread_local bool has_time = false;

  Expression formula; ///< All that has been recorded so far.

private:
  struct Decision
  {
    unsigned condition;
    bool holds;
  };

  Recorder(const unsigned n_outputs, const std::function<void(TracedNumber *)> &function)
      : n_outputs(n_outputs), function(function)
  {
  }

  bool branch(unsigned condition);
  /// Runs the function along `path`, and beyond its end where each condition holds.
  std::vector<unsigned> run();
  /// The outputs for all ways that begin with the present path.
  std::vector<unsigned> explore();

  const unsigned n_outputs;
  const std::function<void(TracedNumber *)> &function;

  std::vector<Decision> path;
  std::size_t n_decided = 0; ///< Of the path, in the present run.
  /// For each sign that this run has asked for: the bits of Operation::compare that it excludes.
  std::map<unsigned, unsigned> excluded_signs;
  unsigned n_runs = 0;
  unsigned n_failed_runs = 0;
  std::exception_ptr failure; ///< Of the last run that threw.
};
} // namespace hypercircle::internal

#endif
