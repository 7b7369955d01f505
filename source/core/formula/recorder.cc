#include "core/formula/recorder.h"

#include "core/floating_point.h"
#include "core/refusal.h"

#include <hypercircle/core/cellwise_data.h>

namespace hypercircle::internal
{
namespace
{
constexpr unsigned most_branches = 4096;

thread_local Recorder *active_recorder = nullptr;

[[noreturn]] void refuse_branches()
{
  refuse("A traced function has more than " + std::to_string(most_branches) +
         " ways through its branches. Return as soon as a condition decides the value, or write "
         "the choices with std::min(), std::max(), by_material() or by_cell().");
}
} // namespace

Expression Recorder::record(const unsigned n_outputs,
                            const std::function<void(TracedNumber *)> &function)
{
  const DefaultFloatingPoint environment;
  Recorder recorder(n_outputs, function);
  const auto restore = [](Recorder **outer) { active_recorder = *outer; };
  Recorder *outer = std::exchange(active_recorder, &recorder);
  const std::unique_ptr<Recorder *, decltype(restore)> at_exit(&outer, restore);

  const std::vector<unsigned> outputs = recorder.explore();
  if (recorder.n_failed_runs == recorder.n_runs)
    std::rethrow_exception(recorder.failure);
  return recorder.formula.extract(outputs);
}

Recorder &Recorder::current()
{
  if (active_recorder == nullptr)
    refuse("A TracedNumber is used outside the traced function that computed it.");
  return *active_recorder;
}

unsigned Recorder::node_of(const TracedNumber &number)
{
  return number.node < 0 ? formula.number(number.constant) : number.node;
}

TracedNumber Recorder::number_at(const unsigned node) const
{
  TracedNumber number = formula.nodes[node].number;
  number.node = formula.constant(node) ? -1 : static_cast<int>(node);
  return number;
}

TracedNumber Recorder::apply(const Operation operation, const TracedNumber &a,
                             const TracedNumber &b)
{
  if (a.node < 0 && b.node < 0)
    return compute({operation, {}, 0.}, a.constant, b.constant);
  Recorder &recorder = current();
  const unsigned first = recorder.node_of(a);
  return recorder.number_at(recorder.formula.simplify(operation, first, recorder.node_of(b)));
}

bool Recorder::decide(const TracedNumber &a, const TracedNumber &b, const bool less,
                      const bool equal, const bool greater)
{
  if (a.node < 0 && b.node < 0)
    return a.constant < b.constant    ? less
           : a.constant > b.constant  ? greater
           : a.constant == b.constant ? equal
                                      : less && greater;
  Recorder &recorder = current();
  const unsigned first = recorder.node_of(a);
  return recorder.branch(
      recorder.formula.compare(first, recorder.node_of(b), less, equal, greater));
}

bool Recorder::branch(const unsigned condition)
{
  // Earlier comparisons of the same two numbers may have decided this one.
  constexpr unsigned all_signs = 15;
  const auto wanted = static_cast<unsigned>(formula.nodes[condition].number);
  unsigned &excluded = excluded_signs[formula.nodes[condition].arguments[0]];
  if ((wanted & ~excluded) == 0 || (wanted | excluded) == all_signs)
    return (wanted & ~excluded) != 0;

  if (n_decided == most_branches)
    refuse_branches();
  if (n_decided == path.size())
    path.push_back({condition, true});
  if (path[n_decided].condition != condition)
    refuse("A traced function takes other branches when it is run again. It must not change its "
           "own state.");
  const bool holds = path[n_decided++].holds;
  excluded |= holds ? all_signs & ~wanted : wanted;
  return holds;
}

std::vector<unsigned> Recorder::run()
{
  if (++n_runs > most_branches)
    refuse_branches();
  n_decided = 0;
  excluded_signs.clear();
  std::vector<TracedNumber> values(n_outputs);
  try
  {
    function(values.data());
  }
  catch (const Error &)
  {
    throw;
  }
  catch (const std::exception &)
  {
    // No point need take this branch. If one does, the function throws again when it is sampled.
    failure = std::current_exception();
    ++n_failed_runs;
    values.assign(n_outputs, std::numeric_limits<double>::quiet_NaN());
  }
  std::vector<unsigned> outputs(n_outputs);
  for (unsigned i = 0; i < n_outputs; ++i)
    outputs[i] = node_of(values[i]);
  return outputs;
}

std::vector<unsigned> Recorder::explore()
{
  const std::size_t n_given = path.size();
  std::vector<unsigned> outputs = run();
  for (std::size_t depth = path.size(); depth > n_given; --depth)
  {
    path.resize(depth);
    path.back().holds = false;
    const unsigned condition = path.back().condition;
    const std::vector<unsigned> otherwise = explore();
    for (unsigned i = 0; i < n_outputs; ++i)
      outputs[i] = formula.select(condition, outputs[i], otherwise[i]);
  }
  return outputs;
}

template <int dim>
TracedNumber trace_cell_function(const SharedCellFunctions &family, const unsigned index,
                                 const dealii::Point<dim, TracedNumber> &x)
{
  Recorder &recorder = Recorder::current();
  for (unsigned d = 0; d < dim; ++d)
    if (recorder.node_of(x[d]) != recorder.formula.variable(variable::x + d))
      refuse("A traced function can read a DiscreteField, by_material() and by_cell() only at its "
             "own argument.");
  return recorder.number_at(recorder.formula.cell_function(family, index));
}

template TracedNumber trace_cell_function(const SharedCellFunctions &, unsigned,
                                          const dealii::Point<2, TracedNumber> &);
template TracedNumber trace_cell_function(const SharedCellFunctions &, unsigned,
                                          const dealii::Point<3, TracedNumber> &);
} // namespace hypercircle::internal
