#ifndef HYPERCIRCLE_RECOVERY_FIELDS_SAMPLES_H
#define HYPERCIRCLE_RECOVERY_FIELDS_SAMPLES_H

#include "equations/diffusion/input.h"
#include "integration/points/cell_values.h"

namespace hypercircle::internal
{
/// A vector field at one Gauss point.
struct Sample
{
  /// The point's share of the squared norm of the field minus @p other.
  double distance_squared(const Coordinates &other) const
  {
    return weight * dot(gradient - other, coefficient * (gradient - other));
  }
  /// The weight times the mean eigenvalue of the norm.
  double scalar_weight(const unsigned dim) const
  {
    return weight * (coefficient[0][0] + coefficient[1][1] + coefficient[2][2]) / dim;
  }

  Coordinates gradient{};
  double weight = 0.;
  SmallMatrix<double> coefficient{};
};

/// What is known at each point of a cell. Each quantity is stored by components.
struct SampleLayout
{
  unsigned n_values() const { return 1 + n_components + n_weights + n_coordinates; }

  unsigned n_components = 0;  ///< Of the field.
  unsigned n_weights = 1;     ///< The norm has a scalar weight, or a matrix.
  unsigned n_coordinates = 0; ///< Zero if the positions are left out.
};

/// The samples of a batch of cells that have one rule.
class SampleBatch
{
public:
  SampleBatch(const SampleLayout &layout, const unsigned n_points)
      : layout(layout), n(n_points), values(std::size_t{n} * layout.n_values())
  {
  }

  Lanes *volumes() { return values.data(); } ///< The weights of the rule on the cell.
  Lanes *field() { return volumes() + n; }
  Lanes *weights() { return field() + std::size_t{n} * layout.n_components; }
  Lanes *positions() { return weights() + std::size_t{n} * layout.n_weights; }

  /// Sets the volumes and the positions.
  void locate(MappedPoints &points);

  /// The volume times the mean eigenvalue of the norm.
  Lanes scalar_weight(unsigned q);
  /// Of a field that is given at the same points.
  Lanes norm_squared(const Lanes *v);
  /// Multiplies the field by the volumes and the weights.
  void weigh_field();

  const SampleLayout layout;
  const unsigned n;
  LaneVector values;
};

/// A field with its norm at the Gauss points of the cells. It is all that recovery needs.
class Samples
{
public:
  /// Zeros. The rule of a cell is exact for products of its degree, if the cell is affine.
  Samples(const Mesh &mesh, const SampleLayout &layout, Degrees of_cells,
          unsigned extra_degree = 0);

  /// The gradient of the solution in the energy norm, on the owned cells. Collective.
  static Samples of_gradient(const Input &input, Degrees degrees, bool with_positions,
                             unsigned extra_degree = 0, bool as_flux = false);
  /// The same for the flux a grad u_h.
  static Samples of_flux(const Input &input)
  {
    return of_gradient(input, input.mesh.cell_degrees(), false,
                       input.problem.constant_coefficient ? 0 : 1, true);
  }

  /// Works on each batch of owned cells, on threads. Collective.
  void visit(const std::function<void(const Batch &, SampleBatch &)> &work) const;

  const Rule &rule(const unsigned cell) const { return rules[degrees[cell]]; }
  SampleBatch make_batch(const unsigned cell) const { return {layout, rule(cell).size()}; }
  /// For a vector field.
  Sample operator()(unsigned cell, unsigned q) const;

  const Mesh &mesh;
  const SampleLayout layout;
  const Degrees degrees;
  ByDegree<Rule> rules;
  CellData data;
};
} // namespace hypercircle::internal

#endif
