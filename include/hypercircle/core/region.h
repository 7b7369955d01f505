#ifndef HYPERCIRCLE_CORE_REGION_H
#define HYPERCIRCLE_CORE_REGION_H

#include <deal.II/base/point.h>
#include <deal.II/base/types.h>

#include <optional>
#include <set>

namespace hypercircle
{
/// The part of the domain over which a quantity takes a mean. The functions make the four kinds.
template <int dim>
struct Region
{
  /// The whole domain.
  static Region everywhere() { return {}; }

  /// The cells with these material ids.
  static Region of_materials(const std::set<dealii::types::material_id> &ids) { return {ids}; }

  /// The faces with these boundary ids.
  static Region of_faces(const std::set<dealii::types::boundary_id> &ids) { return {{}, ids}; }

  /**
   * The part of a ball that lies in the domain or, with the radius 0, the point itself.
   *
   * At a point, only the value of the solution of a Diffusion has a guaranteed interval, under the
   * conditions of doc/quantity.md. Anything else gets an estimate that says so.
   */
  static Region at(const dealii::Point<dim> &point, const double radius = 0.)
  {
    return {{}, {}, point, radius};
  }

  std::set<dealii::types::material_id>
      material_ids{}; ///< The materials whose cells form the region.
  std::set<dealii::types::boundary_id>
      boundary_ids{};                        ///< The ids of the faces that form the region.
  std::optional<dealii::Point<dim>> point{}; ///< The point, or the centre of the ball.
  double radius = 0.;                        ///< The radius of the ball, or 0 for a point.
};
} // namespace hypercircle

#endif
