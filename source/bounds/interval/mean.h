#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_MEAN_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_MEAN_H

#include "extraction/problem/problem.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/region.h>

namespace hypercircle::internal
{
/// A Region of any dimension.
struct PlainRegion
{
  template <int dim>
  PlainRegion(const Region<dim> &region, const bool weighs_gradient)
      : material_ids(region.material_ids), boundary_ids(region.boundary_ids),
        point(region.point ? std::optional(to_coordinates(*region.point)) : std::nullopt),
        radius(region.radius), weighs_gradient(weighs_gradient)
  {
  }

  bool is_point() const { return point && radius == 0.; }

  std::set<unsigned> material_ids, boundary_ids;
  std::optional<Coordinates> point;
  double radius;
  bool weighs_gradient; ///< Whether the mean is one of derivatives of the solution.
};

/// Where a point lies in the cells that hold it.
struct PointInCells
{
  /// Refuses a point outside the domain. Collective.
  PointInCells(const Mesh &mesh, const Coordinates &point);

  /// The owned cells, each with the point on its reference cell.
  std::map<unsigned, Coordinates> cells;

  /// @name The same on all ranks
  /// @{
  bool is_inside;  ///< Otherwise the point misses the cells by the last digits of its coordinates.
  double diameter; ///< The greatest diameter of a cell.
  /// @}
};

/// The densities by which the weights of a quantity are multiplied. A mean is divided by their
/// integral. The defaults leave a quantity as it is.
struct Densities
{
  Datum in_cells = Datum::number("weight", 1.);
  Datum on_faces = Datum::number("weight", 0.);
  bool is_mean = false;
  std::string remark{}; ///< What the user must know of the densities, or empty.

  /// For the value at a point: the G with -div(a grad G) = A delta - in_cells, where A is the
  /// integral of in_cells.
  Datum potential = Datum::number("weight", 0.);
  /// The value at a point on a Dirichlet face, which the data give.
  double given_value = 0.;

  /// @name For a point whose value has no proof. The densities are those of a mean round it.
  /// @{
  std::optional<PointInCells> unproven_point{};
  std::string failure{};
  bool is_too_coarse = false; ///< Whether refinement may bring a proof.
  /// @}
};

/// The densities of the mean over a region. Refuses a region that the mesh lacks. Collective.
Densities densities_of(const Mesh &mesh, const PlainRegion &region);

/// Adds the square of the distance from a point, over that of a radius, to a formula.
unsigned relative_square(Expression &formula, unsigned dim, const Coordinates &point,
                         double radius);

/// Adds a polynomial of one of its nodes to a formula. The coefficients start with the constant.
unsigned add_polynomial(Expression &formula, const std::vector<double> &coefficients,
                        unsigned argument);

/// The datum max(0, 1 - r^2 / radius^2)^4 of the distance r from a point.
Datum bump(unsigned dim, const Coordinates &point, double radius);

/// The part of a quantity that its data alone give: the integrals of one datum over the cells and
/// of one over the boundary, in the user's units.
struct DataTerms
{
  Datum in_cells = Datum::number("weight", 0.);
  Datum on_faces = Datum::number("weight", 0.);
  /// What multiplies the components of the normal in `on_faces`, whose rounding counts too.
  std::vector<Datum> factors_of_normal{};
};

/// The dual problem of a quantity, and the rest of the quantity, in the user's units.
struct QuantityWeights
{
  /// For a solution with so many rows. All weights are zero.
  QuantityWeights(unsigned n_rows, unsigned dim);

  /// Adds the mean over faces of a weight times one row, which has this @p problem.
  void add_on_faces(const Mesh &mesh, std::size_t row, const Problem &problem, const Datum &weight,
                    const Densities &densities);

  /// Gives a row of the dual problem its loads, times a factor.
  Problem as_loads(std::size_t row, double factor, Problem dual) const;

  /// @name For each row: the weights of the function in the cells and on the Neumann faces, and
  /// those of its derivatives
  /// @{
  std::vector<Datum> in_cells, on_neumann_faces;
  std::vector<std::vector<Datum>> of_gradient;
  /// @}
  DataTerms data_terms;
};
} // namespace hypercircle::internal

#endif
