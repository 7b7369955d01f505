#ifndef HYPERCIRCLE_CORE_BUILD_CHECK_H
#define HYPERCIRCLE_CORE_BUILD_CHECK_H

#include <deal.II/base/config.h>

/**
 * @file
 * Code that is built for another version of deal.II than the library, or for its Debug library
 * where that is built for Release, fails to link or load. It would otherwise crash at run time.
 */

#define HYPERCIRCLE_JOIN_NAME(type, major, minor)                                                  \
  hypercircle_built_for_##type##_deal_ii_##major##_##minor
#define HYPERCIRCLE_BUILD_NAME(type, major, minor) HYPERCIRCLE_JOIN_NAME(type, major, minor)
#ifdef DEBUG
#define HYPERCIRCLE_BUILD                                                                          \
  HYPERCIRCLE_BUILD_NAME(debug, DEAL_II_VERSION_MAJOR, DEAL_II_VERSION_MINOR)
#else
#define HYPERCIRCLE_BUILD                                                                          \
  HYPERCIRCLE_BUILD_NAME(release, DEAL_II_VERSION_MAJOR, DEAL_II_VERSION_MINOR)
#endif

extern "C" const int HYPERCIRCLE_BUILD;

namespace hypercircle::internal
{
[[gnu::used]] static const int *const build_check = &HYPERCIRCLE_BUILD;
}

#endif
