#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_CHART_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_CHART_H

#include "integration/enclosure/cube_polynomial.h"
#include "integration/points/mapped_points.h"

/// @file
/// Every cell, face and edge is a polynomial image of the unit cube of its dimension, so that data
/// are treated alike on all of them. A simplex is the image of a cube that collapses.

namespace hypercircle::internal
{
/// A map from a unit cube into the reference cell.
struct Parametrization
{
  static Parametrization of_cell(CellKind cell);
  static Parametrization of_face(CellKind cell, unsigned face);
  static Parametrization of_edge(CellKind cell, unsigned edge);

  /// The images of a product of these points.
  Rule rule(const std::vector<double> &line) const;

  CellKind cell;
  unsigned dim;
  bool collapsed;
  std::function<Coordinates(const Coordinates &)> map;
};

/// Bounds on how a chart differs from its counterpart on the true shape.
struct ChartDrift
{
  bool is_zero() const { return shift == Coordinates{}; }

  Coordinates shift{};  ///< Of each coordinate.
  double slope = 0.;    ///< Of each coordinate, in the manner of Enclosure::term(1).
  double normal = 0.;   ///< Of each component of the unit normal.
  double area = 0.;     ///< Of the measure, relative to it.
  double tilt = 0.;     ///< Of a gradient, relative to its length.
  double solution = 0.; ///< Of Chart::solution.
};

/// One mapped cell, face or edge.
struct Chart
{
  /// Sets @p area as MappedPoints::boundary_location() does.
  PlainLocation location(const Coordinates &point, double &area) const;
  /// The same for n points of a box, and at most one for each lane. The results must hold the
  /// labels.
  void locate(const Box &box, const Coordinates *points, unsigned n, PlainLocation *results,
              Lanes &areas) const;
  /// The values of `cell_functions` at such points.
  void evaluate_functions(const Box &box, const Coordinates *points, unsigned n,
                          Lanes *values) const;
  Chart on(const Box &box) const;
  /// Moves its boundary inwards by the rounding of the coordinates.
  Chart shrunk() const;
  /// Sets `cell_functions` to those of the families of a formula.
  void read_families(const Expression &formula);
  /// The size of a box below which the coordinates have no digits left.
  double resolution(unsigned direction) const;

  unsigned dim() const { return x[0].dim; }

  std::array<CubePolynomial, 3> x;
  CubePolynomial solution; ///< u_h, if a datum asks for it.
  std::vector<CubePolynomial>
      cell_functions;                    ///< The variables of a formula from variable::count on.
  const Parametrization *part = nullptr; ///< That of the Charts.
  Box within;                            ///< The share of that part which the chart covers.
  bool collapsed = false;
  double rounding = 0.; ///< Of the coordinates.

  PlainLocation labels; ///< The ids, and the normal unless that varies.
  double area = 1.;
  ChartDrift drift;
  std::vector<CubePolynomial> normal; ///< Times the area, if either varies.
};

/// The charts of one part of the cells of a batch.
class Charts
{
public:
  /// For cells of this geometry degree. If the part lies in a boundary @p face, the charts have its
  /// id and normal.
  Charts(const Mesh &mesh, unsigned geometry_degree, const Parametrization &part,
         std::optional<unsigned> face = {});

  void reinit(const Batch &batch);
  void read(unsigned lane, Chart &chart) const;

private:
  ChartDrift drift_of(unsigned cell) const;

  Parametrization part;
  std::optional<unsigned> face;
  MappedPoints nodes;
  std::optional<MappedPoints> on_face;
  Interpolation positions, normals;
  LaneVector values;
  Lanes magnitude = 0.;
};

/// Takes a function on a batch of cells to polynomials on one part of them.
class ChartPolynomials
{
public:
  /// The function has at most this degree in each direction.
  ChartPolynomials(const Mesh &mesh, const Parametrization &part, unsigned degree);

  /// @p evaluate writes at most one value for each direction at each point. One @p component
  /// counts.
  void reinit(const Batch &batch, const std::function<void(MappedPoints &, Lanes *)> &evaluate,
              std::size_t component = 0);
  CubePolynomial operator[](const unsigned lane) const { return interpolation.polynomial(lane); }

private:
  MappedPoints points;
  Interpolation interpolation;
  LaneVector values;
};
} // namespace hypercircle::internal

#endif
