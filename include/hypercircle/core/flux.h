#ifndef HYPERCIRCLE_CORE_FLUX_H
#define HYPERCIRCLE_CORE_FLUX_H

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>
#include <deal.II/base/types.h>

#include <vector>

namespace hypercircle
{
/**
 * A vector field that an estimator has reconstructed on the locally owned cells. That of a bound
 * lives on the true cells, which a ShapeMap gives. The field keeps its own copy of the geometry.
 * Cells are named by the active_cell_index() they had at that time.
 */
template <int dim>
class VectorField
{
public:
  virtual ~VectorField() = default;

  /// The values at points of the reference cell, such as Quadrature::get_points().
  virtual std::vector<dealii::Tensor<1, dim>>
  values(unsigned int active_cell_index,
         const std::vector<dealii::Point<dim>> &unit_points) const = 0;
};

/// A field in H(div) that approximates the physical flux -a grad u.
template <int dim>
class Flux : public VectorField<dim>
{
public:
  /// The divergence at points of the reference cell.
  virtual std::vector<double>
  divergences(unsigned int active_cell_index,
              const std::vector<dealii::Point<dim>> &unit_points) const = 0;

  /// The outflow through the boundary faces with this id, summed over all ranks. The call itself
  /// is not collective. Throws InvalidInput if no face has the id.
  virtual double boundary_integral(dealii::types::boundary_id id) const = 0;
};
} // namespace hypercircle

#endif
