#ifndef HYPERCIRCLE_TESTS_DIMENSIONS_H
#define HYPERCIRCLE_TESTS_DIMENSIONS_H

#include <gmock/gmock.h>

/// Defines the tests NAME2d and NAME3d from one body, in which `dim` is the dimension.
#define TEST_2D_3D(Suite, Name)                                                                    \
  template <int dim>                                                                               \
  void Suite##Name();                                                                              \
  TEST(Suite, Name##2d)                                                                            \
  {                                                                                                \
    Suite##Name<2>();                                                                              \
  }                                                                                                \
  TEST(Suite, Name##3d)                                                                            \
  {                                                                                                \
    Suite##Name<3>();                                                                              \
  }                                                                                                \
  template <int dim>                                                                               \
  void Suite##Name()

#endif
