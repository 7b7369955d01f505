#ifndef HYPERCIRCLE_PATCH_PROBLEM_H
#define HYPERCIRCLE_PATCH_PROBLEM_H

#include "reference/small_matrix.h"

#include <functional>
#include <optional>
#include <string>

namespace hypercircle::internal
{
/// A Location of any dimension.
struct Site
{
  Coordinates x{};
  Coordinates normal{};
  unsigned material = 0;
  unsigned boundary = 0;
};

/// A ScalarField of any dimension.
struct Datum
{
  bool is_zero() const { return constant == 0.; }

  std::string name;
  std::optional<double> constant;
  std::function<double(const Site &)> function;
};

/// A Diffusion of any dimension. It refers to the original.
struct Problem
{
  bool has_constant_volume_data() const
  {
    return constant_coefficient && reaction.constant && source.constant;
  }

  /// If the tensor is set, it replaces the scalar coefficient.
  Datum coefficient;
  std::function<SmallMatrix<double>(const Site &)> tensor;
  bool constant_coefficient = false;

  Datum reaction;
  Datum source;
  Datum dirichlet_value;
  Datum neumann_value;
};
} // namespace hypercircle::internal

#endif
