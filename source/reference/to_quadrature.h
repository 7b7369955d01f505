#ifndef HYPERCIRCLE_REFERENCE_TO_QUADRATURE_H
#define HYPERCIRCLE_REFERENCE_TO_QUADRATURE_H

#include "reference/quadrature.h"

#include <deal.II/base/quadrature.h>

namespace hypercircle::internal
{
/// The same rule for deal.II, whose weights sum to the true measure of the cell.
template <int dim>
dealii::Quadrature<dim> to_quadrature(const Rule &rule)
{
  std::vector<dealii::Point<dim>> points(rule.size());
  std::vector<double> weights = rule.weights;
  for (unsigned q = 0; q < rule.size(); ++q)
  {
    for (unsigned d = 0; d < dim; ++d)
      points[q][d] = rule.point(q)[d];
    weights[q] *= rule.kind.volume();
  }
  return {points, weights};
}
} // namespace hypercircle::internal

#endif
