#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_DATA_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_DATA_H

#include "driver/models/boundary_elements/segment.h"

#include <hypercircle/core/field.h>

namespace hypercircle::bem
{
/// The value at t, with the normal, and with the number of the edge as the boundary id.
double evaluate(const ScalarField<2> &field, const Segment &segment, double t);

/// A function on a segment, by its coefficients for Legendre's polynomials, orthonormal on [0, 1].
struct Panel
{
  static constexpr unsigned degree = 11;

  /// Interpolates at Gauss points.
  Panel(const ScalarField<2> &field, const Segment &segment);

  double operator()(double t) const;

  Segment segment;
  std::array<double, degree + 1> modes{};
};

/// Data on a curve, as polynomials that match them to thirteen digits. The panels shrink towards
/// singularities, and do not depend on the mesh.
class Data
{
public:
  /// Refuses data that are too rough for that. The message has the @p name.
  Data(const ScalarField<2> &field, const Segments &edges, std::string name);

  /// The means of the data times 1 and times 2 t - 1.
  std::array<double, 2> means(const Segment &segment) const;
  /// Whether the integral over the curve vanishes.
  bool is_balanced() const;

  std::vector<Panel> panels; ///< Empty if the data are zero.
  double size = 0.;          ///< The greatest mean square on an edge, as a root.

private:
  /// Visits the panels of a segment, each with its start and its share of that.
  void resolve(const Segment &segment,
               const std::function<void(const Panel &, double, double)> &visit) const;

  ScalarField<2> field;
  std::string name;
};
} // namespace hypercircle::bem

#endif
