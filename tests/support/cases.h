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
} // namespace hypercircle::testing

#endif
