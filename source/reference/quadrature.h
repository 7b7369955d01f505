#ifndef HYPERCIRCLE_REFERENCE_QUADRATURE_H
#define HYPERCIRCLE_REFERENCE_QUADRATURE_H

#include "reference/small_matrix.h"

#include <vector>

namespace hypercircle::internal
{
/// Points and weights on [0, 1].
struct LineRule
{
  static LineRule gauss(unsigned n);
  static LineRule lobatto(unsigned n);

  /// Points that serve for evaluation only.
  static LineRule at(const std::vector<double> &points);

  /// This rule on each of @p n equal parts.
  LineRule repeated(unsigned n) const;

  std::vector<double> points;
  std::vector<double> weights;
};

/// A tensor product rule on the reference cell, or on one of its faces.
class Rule
{
public:
  Rule(unsigned dim, const LineRule &line);
  Rule(unsigned dim, std::array<LineRule, 3> factors);
  static Rule on_face(unsigned dim, const LineRule &line, unsigned face);
  static Rule at(unsigned dim, const Coordinates &point);

  unsigned size() const { return weights.size(); }
  Coordinates point(unsigned q) const;

  unsigned dim;
  std::array<LineRule, 3> lines;
  std::vector<double> weights;
};
} // namespace hypercircle::internal

#endif
