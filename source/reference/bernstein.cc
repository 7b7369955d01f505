#include "reference/bernstein.h"

#include "reference/polynomials.h"

#include <algorithm>
#include <limits>
#include <map>

namespace hypercircle::internal
{
namespace
{
/// A polynomial on a part of a simplex.
struct BernsteinPart
{
  std::array<Coordinates, 4> corners; ///< In the regular simplex.
  /// In a cube, by the exponents of all corners but the first. The unused entries are infinite.
  std::vector<double> coefficients;
};

/// Bisects the longest edge, by de Casteljau's algorithm along each line that is parallel to it.
std::array<BernsteinPart, 2> bisect(const BernsteinPart &part, const unsigned dim,
                                    const unsigned degree, const std::vector<MultiIndex> &list)
{
  unsigned a = 0;
  unsigned b = 1;
  for (unsigned j = 1; j <= dim; ++j)
    for (unsigned i = 0; i < j; ++i)
      if (length(part.corners[j] - part.corners[i]) >
          (1. + 1e-9) * length(part.corners[b] - part.corners[a]))
        std::tie(a, b) = std::pair(i, j);
  std::array<BernsteinPart, 2> halves = {part, part};
  halves[0].corners[b] = halves[1].corners[a] = 0.5 * (part.corners[a] + part.corners[b]);

  const std::size_t n = degree + 1;
  const std::array<std::size_t, 4> strides = {0, 1, n, n * n};
  const std::size_t step = strides[b] - strides[a];
  std::vector<double> line(n);
  for (const MultiIndex &e : list)
    if (e[b - 1] == 0)
    {
      const std::size_t first = e[0] + n * (e[1] + n * e[2]);
      const std::size_t last = a == 0 ? degree - e[0] - e[1] - e[2] : e[a - 1];
      for (std::size_t k = 0; k <= last; ++k)
        line[k] = part.coefficients[first + k * step];
      for (std::size_t k = 1; k <= last; ++k)
      {
        for (std::size_t i = 0; i + k <= last; ++i)
          line[i] = (line[i] + line[i + 1]) / 2.;
        halves[0].coefficients[first + k * step] = line[0];
        halves[1].coefficients[first + (last - k) * step] = line[last - k];
      }
    }
  return halves;
}
} // namespace

double least_on_simplex(const CellKind kind, const unsigned degree,
                        const std::vector<double> &coefficients, const double enough)
{
  const std::vector<MultiIndex> list = exponents(kind.dim, degree);
  const std::size_t n = degree + 1;
  BernsteinPart whole{{}, std::vector(power(n, kind.dim), std::numeric_limits<double>::infinity())};
  for (unsigned i = 0; i <= kind.dim; ++i)
    whole.corners[i] = kind.to_regular() * kind.corner(i);
  for (std::size_t i = 0; i < list.size(); ++i)
    whole.coefficients[list[i][0] + n * (list[i][1] + n * list[i][2])] = coefficients[i];

  std::multimap<double, BernsteinPart> parts; // By their least coefficient.
  const auto insert = [&](BernsteinPart &&part)
  {
    const double least = *std::min_element(part.coefficients.begin(), part.coefficients.end());
    parts.emplace(least, std::move(part));
  };
  insert(std::move(whole));
  for (unsigned step = 0; step < 100 && parts.begin()->first < enough; ++step)
    for (BernsteinPart &half :
         bisect(parts.extract(parts.begin()).mapped(), kind.dim, degree, list))
      insert(std::move(half));
  return parts.begin()->first;
}
} // namespace hypercircle::internal
