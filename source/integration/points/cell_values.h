#ifndef HYPERCIRCLE_INTEGRATION_POINTS_CELL_VALUES_H
#define HYPERCIRCLE_INTEGRATION_POINTS_CELL_VALUES_H

#include "integration/points/data_on_cell.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
/**
 * The problem pulled back to the reference cell, where it reads -div(G grad u) + c' u = f' with
 * G = det J J^-1 a J^-T, c' = c det J and f' = f det J. Fluxes transform by Piola's rule.
 */
class CellValues : public MappedPoints
{
public:
  /// With @p data, which are by cell, the points must be those that they were made for. A projected
  /// datum is right in integrals against polynomials, but its single values may have any sign.
  CellValues(const Mesh &mesh, const Problem &problem, Rule unit_points,
             const DataOnCell *data = nullptr);

  /// Maps the points as the base class does, and then samples a and c. Refuses inverted cells, and
  /// a coefficient or reaction of the wrong sign.
  void reinit(const Batch &cells); // NOLINT(bugprone-derived-method-shadowing-base-method)

  /// out = G in, or G^-1 in. The two may be the same array.
  void apply_metric(const Lanes *in, Lanes *out) const;
  void apply_inverse_metric(const Lanes *in, Lanes *out) const;

  /// @name Of a scalar field u, or of a mixed one, whose flux stands for G grad u
  /// @{
  void scalar_values(const FEField &u, Lanes *out) { function_values(u, out, u.n_components - 1); }
  void gradient(const FEField &u, Lanes *out);
  /// Writes G grad u.
  void flux(const FEField &u, Lanes *out);
  /// Writes f' - c' u.
  void load(const FEField &u, Lanes *out);
  /// |||u|||^2.
  Lanes energy(const FEField &u);
  /// @}

  /// The integrals of v . G v and of v . G^-1 v.
  Lanes gradient_norm_squared(const Lanes *v) const;
  Lanes flux_norm_squared(const Lanes *v) const;

  /// The integral of |grad v|^2 on the mapped cell for a reference gradient, with weights if any.
  Lanes plain_norm_squared(const Lanes *v, const Lanes *weights = nullptr) const;
  /// At least the eigenvalues of a at the points.
  Lanes greatest_coefficient() const;
  /// At least the greatest v . G v for a unit vector, if a is raised by @p margin.
  Lanes greatest_metric(const Lanes &margin) const;

  /// Where a or c is projected: the projection of the bound on its error, and zero in other lanes.
  /// It is empty if no lane has one. flux_norm_squared() is then an upper bound by itself.
  const LaneVector &margin(const VolumeDatum datum) const { return margins[datum]; }

  /// The integral of v^2 with the margin of c, per reference measure.
  Lanes reaction_margin_squared(const Lanes *v) const;

  /// The integral of c' v^2.
  Lanes reaction_norm_squared(const Lanes *v) const;
  /// Writes a at the points: a scalar, or the entries of a tensor.
  void coefficients(Lanes *out) const;
  SmallMatrix<double> mean_metric(unsigned lane) const;

  /// The order of the energy norm of a function that varies by 1 across the cell.
  double unit_norm(unsigned lane) const;

  /// c' at the points. It is empty if the problem has no reaction term.
  const LaneVector &reaction() const { return reactions; }

  /// Whether G is the same at all points.
  bool has_constant_metric(unsigned lane) const;

  /// The least values of a's eigenvalues, of det J and of c', at the points or as the data say.
  Lanes least_coefficient = 0.;
  Lanes least_reaction = 0.;

private:
  void sample(VolumeDatum which, const Datum &datum, Lanes *out);
  void read_margins(VolumeDatum which, unsigned n_components);
  void sample_scalar_coefficient();
  void sample_tensor_coefficient();
  /// With a scalar a on cells that are not affine, it is cheaper to go through J than to form G.
  bool is_factored() const { return !all_affine() && !problem.coefficient.tensor; }
  template <unsigned dim>
  void apply_factors(const Lanes *in, Lanes *out) const;
  template <unsigned dim, bool of_flux>
  Lanes factored_norm_squared(const Lanes *v) const;
  /// G is formed on first use. Its mean alone needs no memory.
  const std::vector<LaneMatrix> &stored_metrics() const;
  void compute_metrics(bool stores) const;
  template <unsigned dim>
  void fill_metrics(bool stores) const;
  void sample_reaction();
  const std::vector<LaneMatrix> &inverted_metrics() const;
  /// The bound on the inverse of a projected coefficient at the points, or else null.
  const double *projected_inverse(unsigned lane) const;
  void read_inverse_metrics(unsigned lane) const;
  Lanes quadratic_form(const std::vector<LaneMatrix> &matrices, const Lanes *v) const;

  const Problem &problem;
  const DataOnCell *data;
  std::size_t metric_step = 0;
  std::size_t n_metrics = 0;
  std::size_t coefficient_step = 0;
  mutable bool has_mean_metric = false, has_metrics = false, has_inverse_metrics = false;
  Lanes coefficient_change = 0.; ///< The greatest difference from the value at the first point.
  LaneVector scalars, reactions, work; ///< The first holds the entries of a tensor too.
  std::array<LaneVector, 2> margins;
  std::vector<LaneMatrix> tensors;
  mutable std::vector<LaneMatrix> metrics, inverse_metrics;
  mutable LaneMatrix metric_sum{};
  std::optional<MappedPoints> corners; ///< For a mixed field, like the next.
  TensorProduct from_corners;
};
} // namespace hypercircle::internal

#endif
