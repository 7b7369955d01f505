#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_SEGMENT_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_SEGMENT_H

#include <array>
#include <complex>
#include <vector>

namespace hypercircle::bem
{
/// A point or a vector of the plane.
using Complex = std::complex<double>;

/// A part of an edge of a polygon, made by halving. It is measured from the nearer end of the edge,
/// so that tiny parts round a corner keep all digits of their distances.
struct Segment
{
  static Segment whole(const unsigned edge, const Complex &from, const Complex &to)
  {
    return {edge, {from, to}, to - from};
  }

  Segment half(const unsigned i) const
  {
    Segment result = *this;
    ++result.level;
    result.along *= 0.5;
    result.share *= 0.5;
    result.side = level == 0 ? i : side;
    result.start += (level == 0 ? -0.5 : result.share) * i;
    return result;
  }

  Complex anchor() const { return ends[side]; }
  /// From the anchor to the point at t.
  Complex offset(const double t) const { return (start + t * share) * (ends[1] - ends[0]); }
  double length() const { return std::abs(along); }
  Complex tangent() const { return along / length(); }
  /// To the right, which is outward on a closed curve.
  Complex normal() const { return Complex(0., -1.) * tangent(); }
  /// For t from 0 to 1.
  Complex point(const double t) const { return anchor() + offset(t); }
  /// Whether coordinates have so many digits to spare for positions within it.
  bool is_resolved(const double spare) const
  {
    return length() > spare * 2e-16 * std::abs(point(0.5));
  }

  unsigned edge = 0;
  std::array<Complex, 2> ends; ///< Of the edge.
  Complex along;
  unsigned level = 0;
  unsigned side = 0; ///< The nearer end.
  double start = 0.; ///< From there, in lengths of the edge. This and the share are exact.
  double share = 1.;
};

using Segments = std::vector<Segment>;

/// On a segment of length h, the function (a + b (2 t - 1)) / h. So a is its integral. In this
/// basis the entries of the matrices do not shrink with the segments.
using Charge = std::array<double, 2>;

/// A function that is linear on each segment.
using Density = std::vector<Charge>;
} // namespace hypercircle::bem

#endif
