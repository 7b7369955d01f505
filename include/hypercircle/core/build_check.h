#ifndef HYPERCIRCLE_CORE_BUILD_CHECK_H
#define HYPERCIRCLE_CORE_BUILD_CHECK_H

#include <hypercircle/core/headers_digest.h>

#include <deal.II/base/config.h>

/**
 * @file
 * The library defines a symbol whose name tells the headers of deal.II and of hypercircle that it
 * was compiled against, and all code that uses it refers to that symbol. With other headers, which
 * would crash it at run time, a program fails to link and a plugin is refused.
 */

#ifdef DEBUG
#define HYPERCIRCLE_FLAVOR debug
#else
#define HYPERCIRCLE_FLAVOR release
#endif

#ifdef DEAL_II_WITH_64BIT_INDICES
#define HYPERCIRCLE_INDICES 64bit
#else
#define HYPERCIRCLE_INDICES 32bit
#endif

#ifdef DEAL_II_WITH_MPI
#define HYPERCIRCLE_MPI mpi
#else
#define HYPERCIRCLE_MPI serial
#endif

#define HYPERCIRCLE_JOIN_NAME(flavor, major, minor, subminor, indices, mpi, digest)                \
  hypercircle_built_for_##flavor##_deal_ii_##major##_##minor##_##subminor##_##indices##_##mpi##_headers_##digest
#define HYPERCIRCLE_BUILD_NAME(...) HYPERCIRCLE_JOIN_NAME(__VA_ARGS__)
#define HYPERCIRCLE_BUILD                                                                          \
  HYPERCIRCLE_BUILD_NAME(HYPERCIRCLE_FLAVOR, DEAL_II_VERSION_MAJOR, DEAL_II_VERSION_MINOR,         \
                         DEAL_II_VERSION_SUBMINOR, HYPERCIRCLE_INDICES, HYPERCIRCLE_MPI,           \
                         HYPERCIRCLE_HEADERS_DIGEST)

extern "C" const int HYPERCIRCLE_BUILD;

namespace hypercircle::internal
{
[[gnu::used]] static const int *const build_check = &HYPERCIRCLE_BUILD;
}

#endif
