#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_MAP_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_MAP_H

#include <hypercircle/core/solution.h>

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>

#include <memory>
#include <vector>

namespace hypercircle
{
namespace internal
{
class Mesh;
}

/**
 * The map from the reference cell to each true cell. The bounds are for the error of the function
 * that has the nodal values of u_h on these cells.
 *
 * It is the mapping of the solution, plus the transfinite lifting of what that misses of the
 * manifolds on the boundary and on interfaces. It equals the mapping on all other cells, and
 * everywhere if the mapping moves the vertices. The manual's page on the true shape defines it.
 *
 * The map is held as a polynomial of a degree up to 8 in 2D, 6 on hexahedra and 4 on tetrahedra. In
 * 2D that leaves less than 1e-8 of the radius on a quarter of a circle.
 */
template <int dim>
class ShapeMap
{
public:
  /// The map at one point of a reference cell.
  struct Value
  {
    dealii::Point<dim> point; ///< The image of the point.
    dealii::Tensor<2, dim>
        jacobian; ///< Entry (i, j) is the derivative of x_i along reference axis j.
  };

  /// Takes the triangulation, its manifolds and the mapping of a solution as they are now. It keeps
  /// no reference to them. Collective.
  explicit ShapeMap(const Solution<dim> &solution);

  /**
   * @param active_cell_index That of a locally owned cell with an element. Any other is refused.
   * @param unit_points Points of its reference cell.
   * @return The map at each of the points.
   */
  std::vector<Value> values(unsigned int active_cell_index,
                            const std::vector<dealii::Point<dim>> &unit_points) const;

private:
  std::shared_ptr<const internal::Mesh> mesh;
};
} // namespace hypercircle

#endif
