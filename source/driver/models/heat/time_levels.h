#ifndef HYPERCIRCLE_DRIVER_MODELS_HEAT_TIME_LEVELS_H
#define HYPERCIRCLE_DRIVER_MODELS_HEAT_TIME_LEVELS_H

#include <vector>

namespace hypercircle::models
{
/// The time levels of a run. Refinement halves steps, and neighbours differ by a factor of at most
/// 2, for which BDF2 is stable.
class TimeLevels
{
public:
  TimeLevels(double end, unsigned n_steps);

  std::size_t n_steps() const { return ticks.size() - 1; }
  double time(const std::size_t level) const { return end * (ticks[level] / ticks.back()); }

  /// Halves the fewest steps that hold a fraction of the sum of the @p shares. Returns whether any
  /// was long enough for that.
  bool refine(const std::vector<double> &shares, double fraction);

  /// The levels in units of the first steps, from which restore() takes them again.
  const std::vector<double> &stored() const { return ticks; }
  /// Returns whether the numbers are levels of this run.
  bool restore(const std::vector<double> &given);

private:
  double end;
  std::vector<double> ticks;
};
} // namespace hypercircle::models

#endif
