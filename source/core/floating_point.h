#ifndef HYPERCIRCLE_CORE_FLOATING_POINT_H
#define HYPERCIRCLE_CORE_FLOATING_POINT_H

#include <cfenv>

namespace hypercircle::internal
{
/**
 * While it exists, this thread computes in the default floating-point environment: without traps,
 * rounding to nearest, and with subnormal numbers. The enclosures compute with infinities, and
 * formulas evaluate the branches that are not taken. Each public function that computes has one,
 * and so has each task of for_each_chunk().
 */
class DefaultFloatingPoint
{
public:
  DefaultFloatingPoint()
  {
    std::fegetenv(&saved);
    std::fesetenv(FE_DFL_ENV);
  }
  DefaultFloatingPoint(const DefaultFloatingPoint &) = delete;
  DefaultFloatingPoint &operator=(const DefaultFloatingPoint &) = delete;
  ~DefaultFloatingPoint() { std::fesetenv(&saved); }

private:
  std::fenv_t saved{};
};
} // namespace hypercircle::internal

#endif
