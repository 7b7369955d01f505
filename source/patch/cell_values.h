#ifndef HYPERCIRCLE_PATCH_CELL_VALUES_H
#define HYPERCIRCLE_PATCH_CELL_VALUES_H

#include "patch/mesh.h"
#include "patch/problem.h"

namespace hypercircle::internal
{

/// The mapping of a batch of cells at the points of a rule. Vectors are stored by components. Where
/// the solution is asked for, the cells have one degree.
class MappedPoints
{
public:
  MappedPoints(const Mesh &mesh, Rule unit_points);

  void reinit(const Batch &cells);

  unsigned size() const { return rule.size(); }
  /// Refuses cells that are inverted or flat at a point.
  void check_orientation();
  bool all_affine() const { return step == 0; }

  const LaneMatrix &jacobian(const unsigned q) const { return jacobians[step * q]; }
  const LaneMatrix &inverse_jacobian(const unsigned q) const { return inverses[step * q]; }
  /// The size of the cell per reference measure. It stands for det J in all formulas.
  const Lanes &determinant(const unsigned q) const { return determinants[step * q]; }

  /// The mapped points, by components.
  const Lanes *points();

  /// The point with the cell's material.
  Site site(unsigned q, unsigned lane);

  /// The same with the id and the normal of a boundary face that holds the point. Sets @p area to
  /// the ratio of mapped to reference face area.
  Site boundary_site(unsigned q, unsigned lane, unsigned face, double &area);

  void solution_values(Lanes *out);

  /// Turns reference gradients into physical ones.
  void push_gradients(Lanes *gradients) const;

  /// Turns reference fluxes into physical ones times det J.
  void push_fluxes(Lanes *fluxes) const;

  /// Turns physical fluxes into reference ones.
  void pull_fluxes(Lanes *fluxes) const;

  /// The weighted sum of a * b over the points, for fields with @p n_components.
  Lanes integrate(const Lanes *a, const Lanes *b, unsigned n_components = 1) const;

  /// The squared L2 norm on the cell of a density that has these values per reference measure.
  Lanes mapped_norm_squared(const Lanes *density) const;

  const Mesh &mesh;
  const Rule rule;
  Batch batch;

protected:
  /// The reference gradient of Mesh::solution.
  void scalar_gradients(Lanes *out);

private:
  /// Gathers the solution into `nodes`, and returns the table for its degree.
  const ShapeTable &gather_solution();

  ShapeTable geometry_table;
  ShapeTable centre_table;
  std::array<ShapeTable, max_degree + 1> solution_tables; ///< Made on first use.
  std::size_t step = 0; ///< Affine cells store one Jacobian, not one for each point.
  bool has_positions = false;
  LaneVector nodes, positions, scratch, determinants;
  std::vector<LaneMatrix> jacobians, inverses;
};

/// Visits each corner that does not hang of each owned boundary face of this kind. Collective.
void for_each_boundary_vertex(
    const Mesh &mesh, Across across,
    const std::function<void(unsigned cell, unsigned face, unsigned corner, const Site &)> &visit);

/// Refuses with "The WHAT at (x, y)."
[[noreturn]] void refuse_at(const std::string &what, const Site &site);

/// The value of a datum. Refuses one that is not finite.
double evaluate(const Datum &datum, const Site &site);

/**
 * The problem pulled back to the reference cell, where it reads -div(G grad u) + c' u = f' with
 * G = det J J^-1 a J^-T, c' = c det J and f' = f det J. Fluxes transform by Piola's rule.
 */
class CellValues : public MappedPoints
{
public:
  CellValues(const Mesh &mesh, const Problem &problem, Rule unit_points);

  /// Refuses inverted cells, and a coefficient or reaction of the wrong sign. Who needs no G may
  /// leave it out.
  void reinit(const Batch &cells, bool with_metric = true);

  /// out = G in. The two may be the same array.
  void apply_metric(const Lanes *in, Lanes *out) const;

  /// Writes G grad u_h, or the flux of a mixed solution.
  void solution_flux(Lanes *out);
  /// Writes the reference gradient of u_h, or G^-1 times the flux of a mixed solution.
  void solution_gradients(Lanes *out);
  Lanes solution_energy();

  /// The integrals of v . G v and of v . G^-1 v.
  Lanes gradient_norm_squared(const Lanes *v) const;
  Lanes flux_norm_squared(const Lanes *v) const;

  /// The integral of c' v^2.
  Lanes reaction_norm_squared(const Lanes *v) const;
  /// |||v|||^2 for the function with these coefficients.
  Lanes energy(const ShapeTable &table, const Lanes *coefficients);

  /// Writes a at the points: a scalar, or the entries of a tensor.
  void coefficients(Lanes *out) const;
  SmallMatrix<double> mean_metric(unsigned lane) const;

  /// The order of the energy norm of a function that varies by 1 across the cell.
  double unit_norm(unsigned lane) const;

  /// c' at the points. It is empty if the problem has no reaction term.
  const LaneVector &reaction() const { return reactions; }

  /// Writes f' - c' u_h.
  void load(Lanes *out);

  /// Whether G is the same at all points.
  bool has_constant_metric(unsigned lane) const;

  /// By what factor the coefficient varies, and it and the determinant together.
  double coefficient_variation(unsigned lane) const;
  double variation(unsigned lane) const;

  /// The least values at the points: of a's eigenvalues, of det J and of c'.
  Lanes least_coefficient = 0.;
  Lanes least_determinant = 0.;
  Lanes least_reaction = 0.;

private:
  void sample(const Datum &datum, Lanes *out, unsigned n_points);
  void sample_scalar_coefficient(unsigned n_points);
  void sample_tensor_coefficient(unsigned n_points);
  void compute_metrics();
  template <unsigned dim>
  void fill_metrics(std::size_t coefficient_step);
  void sample_reaction();
  const std::vector<LaneMatrix> &inverted_metrics() const;
  Lanes quadratic_form(const std::vector<LaneMatrix> &matrices, const Lanes *v) const;

  const Problem &problem;
  std::size_t metric_step = 0;
  std::size_t n_metrics = 0;
  mutable bool has_inverse_metrics = false;
  Lanes coefficient_change = 0.; ///< The greatest difference from the value at the first point.
  Lanes greatest_determinant = 0.;
  LaneVector scalars, reactions, work;
  std::vector<LaneMatrix> tensors, metrics;
  mutable std::vector<LaneMatrix> inverse_metrics;
  LaneMatrix metric_sum{};
  TensorProduct from_corners; ///< For a mixed solution.
};
} // namespace hypercircle::internal

#endif
