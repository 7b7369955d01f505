#include "integration/enclosure/cut_box.h"

#include <boost/container/static_vector.hpp>

#include <algorithm>
#include <bitset>

namespace hypercircle::internal
{
CutBox::CutBox(const Lanes &levels, const double distance) : margin(distance), curvature(distance)
{
  for (unsigned k = 0; k < n_lanes; ++k)
  {
    // The coefficient of the monomial whose exponents are the bits of k.
    double coefficient = 0.;
    for (unsigned corner = 0; corner < n_lanes; ++corner)
      coefficient += (std::bitset<3>(k & ~corner).count() % 2 == 0 ? 1. : -1.) * levels[corner];
    coefficient /= n_lanes;
    const bool is_affine = std::bitset<3>(k).count() <= 1;
    if (is_affine)
      (k == 0 ? offset : slopes[k / 2]) = coefficient;
    // The planes are integrated over with the digits of a double.
    margin += (is_affine ? 4e-15 : 1.) * std::abs(coefficient);
  }
}

double CutBox::open_share() const
{
  const double steepest = std::max({std::abs(slopes[0]), std::abs(slopes[1]), std::abs(slopes[2])});
  return margin < steepest ? margin / steepest : 1.;
}

std::optional<unsigned> CutBox::steepest_direction() const
{
  // Among equals, rounding must not decide.
  unsigned steepest = 0;
  for (unsigned d = 1; d < 3; ++d)
    steepest = std::abs(slopes[d]) > 1.001 * std::abs(slopes[steepest]) ? d : steepest;
  return std::abs(slopes[steepest]) > 8. * curvature ? std::optional(steepest) : std::nullopt;
}

CutIntegrator::CutIntegrator(const unsigned dim, const unsigned n)
    : dim(dim), n(n), reciprocals(2 * n + 1), modes(power(n, dim))
{
  for (unsigned k = 1; k < reciprocals.size(); ++k)
    reciprocals[k] = 1. / k;
  for (unsigned m = 1; m <= dim; ++m)
  {
    // Each inner integral adds n to the degree in the direction m.
    rules[m] = LineRule::gauss((m * n + 1) / 2);
    means[m].resize(power(n, m));
    polynomials[m].resize(n + 1);
  }
  const LineRule points = LineRule::gauss(n);
  Matrix values(n, n);
  for (unsigned q = 0; q < n; ++q)
  {
    evaluate(2. * points.points[q] - 1., polynomials[1]);
    for (unsigned k = 0; k < n; ++k)
      values(q, k) = (2. * k + 1.) * polynomials[1][k];
  }
  to_values = {dim, values};
}

void CutIntegrator::evaluate(const double x, std::vector<double> &values) const
{
  values[0] = 1.;
  values[1] = x;
  for (unsigned k = 2; k <= n; ++k)
    values[k] = (2. - reciprocals[k]) * x * values[k - 1] - (1. - reciprocals[k]) * values[k - 2];
}

HYPERCIRCLE_VECTORIZED void CutIntegrator::integrate(const unsigned m, const double offset,
                                                     const Coordinates &slopes)
{
  std::vector<double> &out = means[m];
  std::vector<double> &legendre = polynomials[m];
  const std::size_t n_inner = m == 1 ? 1 : means[m - 1].size();
  std::fill(out.begin(), out.end(), 0.);

  // The inner integrals are polynomials between the places where the plane meets an edge.
  const double slope = slopes[m - 1];
  boost::container::static_vector<double, 6> ends = {-1., 1.};
  double reach = 0.;
  for (unsigned corner = 0; corner < 1U << (m - 1); ++corner)
  {
    double inner = 0.;
    for (unsigned d = 0; d + 1 < m; ++d)
      inner += bit(corner, d) == 1 ? slopes[d] : -slopes[d];
    reach = std::max(reach, inner);
    if (std::abs(offset + inner) < std::abs(slope))
    {
      const double x = -(offset + inner) / slope;
      ends.insert(std::upper_bound(ends.begin(), ends.end(), x), x);
    }
  }

  // The antiderivatives vanish at both ends of the line, but for the first.
  const auto add_antiderivatives = [&](const double x, const double factor)
  {
    out[0] += factor * x;
    if (std::abs(x) == 1.)
      return;
    evaluate(x, legendre);
    for (std::size_t k = 1; k < n; ++k)
      out[k * n_inner] += factor * reciprocals[2 * k + 1] * (legendre[k + 1] - legendre[k - 1]);
  };
  for (std::size_t i = 0; i + 1 < ends.size(); ++i)
  {
    const double width = ends[i + 1] - ends[i];
    const double level = offset + slope * (ends[i] + width / 2.);
    if (level <= -reach || width == 0.)
      continue;
    if (level >= reach)
    {
      add_antiderivatives(ends[i + 1], 0.5);
      add_antiderivatives(ends[i], -0.5);
      continue;
    }
    for (std::size_t q = 0; q < rules[m].points.size(); ++q)
    {
      const double x = ends[i] + width * rules[m].points[q];
      integrate(m - 1, offset + slope * x, slopes);
      evaluate(x, legendre);
      const double *inner = means[m - 1].data();
      for (std::size_t k = 0; k < n; ++k)
      {
        const double factor = width / 2. * rules[m].weights[q] * legendre[k];
        double *row = &out[k * n_inner];
        for (std::size_t j = 0; j < n_inner; ++j)
          row[j] += factor * inner[j];
      }
    }
  }
}

void CutIntegrator::project(const CutBox &cut, LaneVector &values)
{
  std::fill(modes.begin(), modes.end(), Lanes(0.));
  modes[0][0] = 1.;
  for (unsigned plane = 0; plane < 2; ++plane)
  {
    integrate(dim, cut.offset + (plane == 0 ? cut.margin : -cut.margin), cut.slopes);
    for (std::size_t i = 0; i < modes.size(); ++i)
    {
      modes[i][plane] -= means[dim][i];
      modes[i][plane + 1] += means[dim][i];
    }
  }
  values.resize(modes.size());
  to_values.apply(modes.data(), values.data());
}
} // namespace hypercircle::internal
