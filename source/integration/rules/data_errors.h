#ifndef HYPERCIRCLE_INTEGRATION_RULES_DATA_ERRORS_H
#define HYPERCIRCLE_INTEGRATION_RULES_DATA_ERRORS_H

#include "integration/enclosure/determinants.h"
#include "integration/enclosure/projection.h"
#include "integration/points/data_on_cell.h"

namespace hypercircle::internal
{
struct RuleDemands;

/// Turns enclosures or projections of a, c and f into the errors of a DataOnCell, for a batch of
/// cells of one degree.
class DataErrors
{
public:
  /// The cells have one degree and one geometry degree. The rules have at least @p least_points.
  DataErrors(const Mesh &mesh, const FEField &in_flux, const FEField &in_reaction,
             const RuleDemands &demands, const Problem &problem, const Indices &cells,
             unsigned least_points);

  /// What the metric of a cell asks of its rule.
  struct Metric
  {
    unsigned numerator_points; ///< So many hold det J times a gradient or a flux.
    unsigned inverse_points;   ///< So many of a rule's points are there for 1 / det J.
    /// @name For a bound on a cell that is not affine, and otherwise zero
    /// @{
    double least_determinant = 0.;
    unsigned projection_spare_degree = 0; ///< What 1 / det J needs beside a projected coefficient.
    /// @}
  };

  void reinit(const Batch &batch);
  /// Chooses the lane for all that follows.
  void select(unsigned chosen, const Metric &of_cell);

  /// If n points resolve the datum, adds their errors and returns true. A coefficient needs its
  /// @p inverse too.
  bool add_if_resolved(VolumeDatum datum, const Enclosure &enclosure, const Enclosure &inverse,
                       unsigned n, double negligible, DataOnCell &data) const;

  /// The points that the projection of a datum needs, and its degree if there are @p n.
  unsigned projection_points(VolumeDatum datum) const;
  unsigned projection_degree(VolumeDatum datum, unsigned n) const;

  void add_projection(VolumeDatum datum, const DataProjection &projection, DataOnCell &data) const;

  /// u_h, if the reaction varies.
  CubePolynomial solution_polynomial() const { return solutions.polynomial(lane, mesh.dim()); }

private:
  bool add_coefficient(const Enclosure &a, const Enclosure &inverse, unsigned all_points,
                       DataOnCell &data) const;
  unsigned determinant_degree() const;
  void read(const FEField &for_values, bool with_values, const FEField &for_gradients,
            bool with_gradients, Interpolation &result);

  const Mesh &mesh;
  const FEField &in_flux, &in_reaction;
  const FEField *test;
  const bool tests_form;
  const unsigned geometry_degree, degree;
  const unsigned least_points;
  const bool for_bound, reaction_varies, needs_values, needs_gradients;
  const double load_share; ///< The share of the load that a rule may miss.
  const unsigned n_nodes;  ///< In each direction, at which the functions are interpolated.
  DeterminantEnclosures determinants;
  std::optional<MappedPoints> for_solution;
  Interpolation solutions;
  std::optional<Interpolation> tests;
  LaneVector values;

  unsigned lane = 0;
  Metric metric{};
  Enclosure determinant, solution, test_value;
  std::array<Enclosure, 3> gradient,
      test_gradient; ///< Times det J over the root of its least value.
};
} // namespace hypercircle::internal

#endif
