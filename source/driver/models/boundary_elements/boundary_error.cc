#include "driver/models/boundary_elements/integral_equation.h"

#include <queue>

namespace hypercircle::bem
{
namespace
{
/// The error on a part of a segment.
struct Piece
{
  bool operator<(const Piece &other) const { return remainder < other.remainder; }

  Segment segment;
  double discrete;  ///< The charge of the discrete solution.
  Charge error;     ///< The linear part.
  double remainder; ///< The squared charge of the next two degrees.
};

Piece make_piece(const ScalarField<2> &exact, const bool differentiate, const Segment &segment,
                 const double discrete)
{
  const Panel panel(exact, segment);
  // The integrals against Legendre's polynomials with the end value 1.
  std::array<double, 4> moments{};
  for (unsigned k = 0; k < moments.size(); ++k)
    if (differentiate)
    {
      moments[k] =
          evaluate(exact, segment, 1.) - (k % 2 == 0 ? 1. : -1.) * evaluate(exact, segment, 0.);
      for (unsigned j = (k + 1) % 2; j < k; j += 2)
        moments[k] -= 2. * std::sqrt(2. * j + 1.) * panel.modes[j];
    }
    else
      moments[k] = segment.length() * panel.modes[k] / std::sqrt(2. * k + 1.);
  return {segment,
          discrete,
          {moments[0] - discrete, 3. * moments[1]},
          5. * moments[2] * moments[2] + 7. * moments[3] * moments[3]};
}

/// Splits the pieces on which the error is least linear, and takes the norm of its linear parts.
double error_squared(const IntegralEquation &equation, const Density &discrete,
                     const ScalarField<2> &exact, const bool differentiate)
{
  std::priority_queue<Piece> pieces;
  double linear = 0.;
  double remainder = 0.;
  const auto count = [&](const Piece &piece, const double sign)
  {
    linear += sign * (piece.error[0] * piece.error[0] + piece.error[1] * piece.error[1] / 3.);
    remainder += sign * piece.remainder;
  };
  const auto add = [&](const Segment &segment, const double charge)
  {
    Piece piece = make_piece(exact, differentiate, segment, charge);
    piece.remainder *= segment.is_resolved(1e4) ? 1. : 0.;
    count(piece, 1.);
    pieces.push(piece);
  };
  for (const Segment &segment : equation.curve.segments())
    add(segment, discrete[pieces.size()][0]);
  while (remainder > 5e-4 * linear && pieces.size() < discrete.size() + 500)
  {
    const Piece worst = pieces.top();
    pieces.pop();
    count(worst, -1.);
    for (const unsigned i : {0, 1})
      add(worst.segment.half(i), 0.5 * worst.discrete);
  }

  Segments segments;
  Density error;
  for (; !pieces.empty(); pieces.pop())
  {
    segments.push_back(pieces.top().segment);
    error.push_back(pieces.top().error);
  }
  return dot(error, equation.single_layer.apply(segments, error));
}
} // namespace

double energy_error(const IntegralEquation &equation, const BoundarySolution &solution,
                    const std::vector<ScalarField<2>> &exact)
{
  return std::sqrt(
      std::max(0., (equation.has_potential()
                        ? error_squared(equation, solution.derivative(), exact.front(), true)
                        : 0.) +
                       (equation.has_density()
                            ? error_squared(equation, solution.density, exact.back(), false)
                            : 0.)));
}
} // namespace hypercircle::bem
