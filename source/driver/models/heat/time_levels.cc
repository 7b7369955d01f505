#include "driver/models/heat/time_levels.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace hypercircle::models
{
TimeLevels::TimeLevels(const double end, const unsigned n_steps) : end(end), ticks(n_steps + 1)
{
  std::iota(ticks.begin(), ticks.end(), 0.);
}

bool TimeLevels::refine(const std::vector<double> &shares, const double fraction)
{
  std::vector<double> sorted = shares;
  std::sort(sorted.begin(), sorted.end(), std::greater<>());
  double missing = fraction * std::accumulate(sorted.begin(), sorted.end(), 0.);
  auto last = sorted.begin();
  while ((missing -= *last) > 0. && last + 1 != sorted.end())
    ++last;

  // The margin marks equal shares alike, however they were rounded.
  std::vector<double> lengths(n_steps());
  for (std::size_t i = 0; i < lengths.size(); ++i)
  {
    lengths[i] = ticks[i + 1] - ticks[i];
    if (shares[i] > 0.999 * *last && lengths[i] > 1e-9 * ticks.back())
      lengths[i] /= 2.;
  }
  for (std::size_t i = 1; i < lengths.size(); ++i)
    lengths[i] = std::min(lengths[i], 2. * lengths[i - 1]);
  for (std::size_t i = lengths.size() - 1; i > 0; --i)
    lengths[i - 1] = std::min(lengths[i - 1], 2. * lengths[i]);

  std::vector<double> finer = {0.};
  for (std::size_t i = 0; i < lengths.size(); ++i)
    while (finer.back() < ticks[i + 1])
      finer.push_back(finer.back() + lengths[i]);
  ticks.swap(finer);
  return ticks.size() > finer.size();
}

bool TimeLevels::restore(const std::vector<double> &given)
{
  if (given.size() < 2 || given[0] != 0. || given.back() != ticks.back() ||
      std::adjacent_find(given.begin(), given.end(), std::not_fn(std::less<>())) != given.end())
    return false;
  ticks = given;
  return true;
}
} // namespace hypercircle::models
