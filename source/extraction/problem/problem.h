#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_H

#include "extraction/problem/boundary.h"
#include "extraction/problem/datum.h"

namespace hypercircle::internal
{
/// A Diffusion of any dimension on a Mesh. It refers to the original.
struct Problem
{
  bool has_constant_volume_data() const
  {
    return constant_coefficient && reaction.constant && source.constant;
  }

  Boundary boundary;
  Datum coefficient;
  bool constant_coefficient = false;

  Datum reaction;
  Datum source;
  Datum dirichlet_value;
  Datum neumann_value;
};
} // namespace hypercircle::internal

#endif
