#include "driver/models/boundary_elements/potentials.h"

#include "reference/quadrature.h"

namespace hypercircle::bem
{
namespace
{
/// std::complex guards its product against infinities, at several times the cost.
inline Complex times(const Complex &a, const Complex &b)
{
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline Complex reciprocal(const Complex &z)
{
  return std::conj(z) / std::norm(z);
}

/// Positions are those in which the source runs from -1 to 1. A point z is given as z + 1 and z
/// - 1.
class FieldIntegral
{
public:
  FieldIntegral(const Segment &source, const unsigned degree, const bool same_edge,
                const std::function<void(double, double, const Potentials &)> &visit)
      : source(source), scale(reciprocal(0.5 * source.along)),
        log_size(std::log(0.5 * source.length())), degree(degree), same_edge(same_edge),
        visit(visit)
  {
  }

  /// A piece that is much longer than the source is halved as a Segment, which keeps the digits of
  /// its ends.
  void approach(const Segment &piece, const double t, const double share,
                const double least_share) const
  {
    const auto from = [&](const double end)
    {
      return same_edge ? 2. *
                             (1. * piece.side - source.side + piece.start -
                              (source.start + end * source.share)) /
                             source.share
                       : times((piece.anchor() - source.anchor()) +
                                   (piece.offset(0.) - source.offset(end)),
                               scale);
    };
    const Complex from_start = from(0.);
    const Complex along = same_edge ? 2. * piece.share / source.share : times(piece.along, scale);
    if (std::norm(along) > 64. && std::norm(from_start + 0.5 * along) < 2. * std::norm(along))
      for (const unsigned i : {0, 1})
        approach(piece.half(i), t + 0.5 * i * share, 0.5 * share, least_share);
    else
      integrate(from_start, from(1.), along, t, share, least_share);
  }

private:
  /// Over the piece that starts at t and has this share of the target.
  void integrate(const Complex &from_start, const Complex &from_end, const Complex &along,
                 const double t, const double share, const double least_share) const
  {
    // The square of the distance from the nearer singularity, in half lengths of the piece.
    const double distance =
        4. * std::min(std::norm(from_start + 0.5 * along), std::norm(from_end + 0.5 * along)) /
        std::norm(along);
    if (distance < 8. && share > least_share)
    {
      for (const double i : {0., 0.5})
        integrate(from_start + i * along, from_end + i * along, 0.5 * along, t + i * share,
                  0.5 * share, least_share);
      return;
    }
    // Gauss' error falls like (3.7 distance)^(-n).
    const double n = 33. / std::log(3.7 * std::max(distance, 8.)) + 0.5 * degree;
    const internal::LineRule &rule = rules().at(static_cast<std::size_t>(n) + 1);
    for (std::size_t q = 0; q < rule.points.size(); ++q)
      visit(t + share * rule.points[q], share * rule.weights[q],
            fields(from_start + rule.points[q] * along, from_end + rule.points[q] * along));
  }

  static const std::vector<internal::LineRule> &rules()
  {
    static const std::vector<internal::LineRule> table = []
    {
      std::vector<internal::LineRule> result(24);
      for (unsigned n = 1; n < result.size(); ++n)
        result[n] = internal::LineRule::gauss(n);
      return result;
    }();
    return table;
  }

  /// With Q the integral of 1 / (z - s) over the source, all follow from R = z Q / 2 - 1.
  Potentials fields(Complex plus, Complex minus) const
  {
    plus = std::norm(plus) > 0. ? plus : 1e-100;
    minus = std::norm(minus) > 0. ? minus : 1e-100;
    const Complex z = 0.5 * (plus + minus);
    Complex q;
    Complex r;
    if (std::norm(z) < 16.)
    {
      q = std::log(times(plus, reciprocal(minus)));
      r = 0.5 * times(z, q) - 1.;
    }
    else
    {
      const Complex inverse = reciprocal(z);
      const Complex square = times(inverse, inverse);
      Complex power = square;
      for (double k = 3.; std::norm(power) > 1e-34 * std::norm(square);
           k += 2., power = times(power, square))
        r += power / k;
      q = 2. * times(1. + r, inverse);
    }
    const double even =
        2. * r.real() + 0.5 * std::log(std::norm(plus) * std::norm(minus)) + 2. * log_size;
    const double odd = times(z, r).real() - 0.5 * q.real();
    const double factor = -0.5 / M_PI;
    // The principal value.
    const double across = same_edge ? 0. : 1.;
    return {{factor * even, factor * odd},
            factor * times({q.real(), across * q.imag()}, scale),
            {across * q.imag() / M_PI, across * 2. * r.imag() / M_PI}};
  }

  const Segment &source;
  const Complex scale;
  const double log_size;
  const unsigned degree;
  const bool same_edge;
  const std::function<void(double, double, const Potentials &)> &visit;
};
} // namespace

void integrate_fields(const Segment &source, const Segment &target, const unsigned degree,
                      const Singularity singularity,
                      const std::function<void(double, double, const Potentials &)> &visit)
{
  const FieldIntegral integral(source, degree, source.edge == target.edge, visit);
  const double least_share = (singularity == Singularity::single_layer ? 1e-7 : 1e-13) *
                             std::min(1., source.length() / target.length());
  integral.approach(target, 0., 1., least_share);
}
} // namespace hypercircle::bem
