#ifndef HYPERCIRCLE_CORE_VECTORIZED_H
#define HYPERCIRCLE_CORE_VECTORIZED_H

#include <cstdlib>

/// Marks the definition of a function that works on eight numbers at once. It is compiled for each
/// width of vector registers, and the loader chooses, so a portable build is as fast as a native
/// one.
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define HYPERCIRCLE_VECTORIZED                                                                     \
  [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), gnu::flatten]]
#if __GLIBC_MINOR__ >= 22
#define HYPERCIRCLE_HAS_VECTOR_MATH
#endif
#else
#define HYPERCIRCLE_VECTORIZED
#endif

#endif
