#ifndef HYPERCIRCLE_EXTRACTION_TO_QUADRATURE_H
#define HYPERCIRCLE_EXTRACTION_TO_QUADRATURE_H

#include "reference/quadrature.h"

#include <deal.II/base/quadrature.h>

namespace hypercircle::internal
{
template <int dim>
Coordinates to_coordinates(const dealii::Tensor<1, dim> &x)
{
  Coordinates result{};
  for (unsigned d = 0; d < dim; ++d)
    result[d] = x[d];
  return result;
}

template <int dim>
std::vector<Coordinates> to_coordinates(const std::vector<dealii::Point<dim>> &points)
{
  std::vector<Coordinates> result(points.size());
  for (std::size_t q = 0; q < points.size(); ++q)
    result[q] = to_coordinates(points[q]);
  return result;
}

template <int dim>
dealii::Point<dim> to_point(const Coordinates &x)
{
  dealii::Point<dim> result;
  for (unsigned d = 0; d < dim; ++d)
    result[d] = x[d];
  return result;
}

/// The same rule for deal.II, whose weights sum to the true measure of the cell.
template <int dim>
dealii::Quadrature<dim> to_quadrature(const Rule &rule)
{
  std::vector<dealii::Point<dim>> points(rule.size());
  std::vector<double> weights = rule.weights;
  for (unsigned q = 0; q < rule.size(); ++q)
  {
    points[q] = to_point<dim>(rule.point(q));
    weights[q] *= rule.kind.volume();
  }
  return {points, weights};
}

/// The reverse.
template <int dim>
Rule to_rule(const CellKind kind, const dealii::Quadrature<dim> &quadrature)
{
  Rule rule = Rule::at(kind, to_coordinates(quadrature.get_points()));
  for (unsigned q = 0; q < rule.size(); ++q)
    rule.weights[q] = quadrature.weight(q) / kind.volume();
  return rule;
}
} // namespace hypercircle::internal

#endif
