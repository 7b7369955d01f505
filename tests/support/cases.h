#ifndef HYPERCIRCLE_TESTS_SUPPORT_CASES_H
#define HYPERCIRCLE_TESTS_SUPPORT_CASES_H

#include "support/random.h"

#include <gtest/gtest.h>

namespace hypercircle::testing
{
/// HYPERCIRCLE_TEST_CASES counts the cases of two sorts together, from the seed
/// HYPERCIRCLE_TEST_SEED on. One in ten is 3D.
inline void check_cases(const unsigned dim, const unsigned by_default, void (*check_case)(unsigned))
{
  const unsigned count =
      from_environment("HYPERCIRCLE_TEST_CASES", by_default) * (dim == 2 ? 9 : 1) / 20;
  const unsigned first = from_environment("HYPERCIRCLE_TEST_SEED", 0);
  for (unsigned seed = first; seed < first + count; ++seed)
    EXPECT_NO_THROW(check_case(seed)) << "seed " << seed;
}

/// HYPERCIRCLE_TEST_CASES counts the cases from the seed HYPERCIRCLE_TEST_SEED on, of which one in
/// twenty is 3D. Each returns whether its results are guaranteed, as 95% must be.
inline void check_guaranteed_cases(const unsigned dim, const unsigned by_default,
                                   bool (*check_case)(unsigned))
{
  const unsigned count =
      from_environment("HYPERCIRCLE_TEST_CASES", by_default) * (dim == 2 ? 19 : 1) / 20;
  const unsigned first = from_environment("HYPERCIRCLE_TEST_SEED", 0);
  unsigned n_guaranteed = 0;
  for (unsigned seed = first; seed < first + count; ++seed)
    EXPECT_NO_THROW(n_guaranteed += check_case(seed) ? 1 : 0) << "seed " << seed;
  EXPECT_GE(20 * n_guaranteed, 19 * count);
}
} // namespace hypercircle::testing

#endif
