#include "integration/enclosure/sample_table.h"

#include "reference/polynomials.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Takes values to the modes of the polynomials that are orthonormal for the rule.
Matrix orthonormal_modes(const LineRule &line)
{
  const unsigned n = line.points.size();
  Matrix legendre(n, n);
  for (unsigned q = 0; q < n; ++q)
  {
    legendre_values(n - 1, line.points[q], &legendre(q, 0));
    for (unsigned k = 0; k < n; ++k)
      legendre(q, k) *= std::sqrt(line.weights[q]);
  }
  Matrix result = QRFactors(legendre).q.transpose();
  for (unsigned k = 0; k < n; ++k)
    for (unsigned q = 0; q < n; ++q)
      result(k, q) *= std::sqrt(line.weights[q]);
  return result;
}

/// The product of the distances of x from all nodes but one.
double nodal_product(const std::vector<double> &nodes, const std::size_t skipped, const double x)
{
  double product = 1.;
  for (std::size_t j = 0; j < nodes.size(); ++j)
    product *= j == skipped ? 1. : x - nodes[j];
  return product;
}

/// The inverse of CellKind::from_cube(), inside a simplex.
Coordinates to_cube(const Coordinates &x)
{
  return {x[0] / (1. - x[1] - x[2]), x[1] / (1. - x[2]), x[2]};
}
} // namespace

std::vector<double> lagrange_values(const std::vector<double> &nodes, const double x)
{
  std::vector<double> values(nodes.size(), 1.);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    for (std::size_t j = 0; j < nodes.size(); ++j)
      if (j != i)
        values[i] *= (x - nodes[j]) / (nodes[i] - nodes[j]);
  return values;
}

const SampleTable &SampleTable::get(const unsigned dim, const unsigned n, const bool collapsed,
                                    const bool closed)
{
  static std::mutex mutex;
  static std::map<std::tuple<unsigned, unsigned, bool, bool>, SampleTable> tables;
  // Most calls ask for the last table of that size, and then take no lock.
  thread_local std::array<const decltype(tables)::value_type *, 16> recent{};
  auto &last = recent[n % recent.size()];
  const std::tuple key(dim, n, collapsed, closed);
  if (last != nullptr && last->first == key)
    return last->second;
  const std::lock_guard<std::mutex> lock(mutex);
  const auto entry = tables.find(key);
  last = entry != tables.end()
             ? &*entry
             : &*tables.emplace(key, SampleTable(dim, n, collapsed, closed)).first;
  return last->second;
}

SampleTable::SampleTable(const unsigned dim, const unsigned n, const bool collapsed,
                         const bool closed)
    : gauss(Rule::gauss_on_cube({dim, collapsed}, n)), gauss_points(gauss.points()),
      points(gauss_points),
      to_modes(TensorProduct::generate(dim, [&](const unsigned d)
                                       { return orthonormal_modes(gauss.lines[d]); }))
{
  const CellKind kind{dim, collapsed};
  const double inset = closed && !collapsed ? 0. : 0x1p-33;
  for (unsigned i = 0; i < kind.n_corners(); ++i)
  {
    const Coordinates x = kind.corner(i) + inset * (kind.centre() - kind.corner(i));
    points.push_back(collapsed ? to_cube(x) : x);
  }
  points.push_back({std::sqrt(2.) - 1., dim > 1 ? std::log(1.8) : 0., dim > 2 ? 0.86 / M_E : 0.});

  to_further = Matrix(points.size() - gauss.size(), gauss.size());
  for (unsigned i = 0; i < to_further.rows(); ++i)
  {
    std::vector<LineRule> lines = gauss.lines;
    for (unsigned d = 0; d < dim; ++d)
      lines[d].weights = lagrange_values(lines[d].points, points[gauss.size() + i][d]);
    const std::vector<double> row = Rule(lines).weights;
    std::copy(row.begin(), row.end(), &to_further(i, 0));
  }
  for (unsigned i = 0; i < gauss.size(); ++i)
    degrees.push_back(std::max({i % n, i / n % n, i / n / n}));
  denominators = Matrix(dim, n);
  for (unsigned d = 0; d < dim; ++d)
    for (unsigned i = 0; i < n; ++i)
      denominators(d, i) = 1. / nodal_product(gauss.lines[d].points, i, gauss.lines[d].points[i]);
}

Lanes SampleTable::interpolate(const Lanes *samples, const Coordinates &point) const
{
  const unsigned n = denominators.columns();
  thread_local std::vector<double> weights;
  thread_local std::array<LaneVector, 2> work;
  weights.resize(n);
  for (unsigned d = 0, rest = gauss.size() / n; d < gauss.lines.size(); ++d, rest /= n)
  {
    for (unsigned i = 0; i < n; ++i)
      weights[i] = denominators(d, i) * nodal_product(gauss.lines[d].points, i, point[d]);
    LaneVector &out = work[d % 2];
    out.resize(std::max<std::size_t>(out.size(), rest));
    multiply({weights.data(), 1, n, n, 1}, samples, out.data(), Write::assign, 1, rest);
    samples = out.data();
  }
  return *samples;
}

HYPERCIRCLE_VECTORIZED void SampleTable::summarize(const Lanes *samples,
                                                   SampleSummary &summary) const
{
  thread_local LaneVector work;
  work.resize(std::max(work.size(), points.size()));
  Lanes *modes = work.data();
  const unsigned n = gauss.size();
  to_modes.apply(samples, modes);
  summary.norms.assign(gauss.lines[0].points.size(), 0.);
  for (unsigned i = 1; i < n; ++i)
    summary.norms[degrees[i]] += modes[i] * modes[i];
  for (Lanes &value : summary.norms)
    value = sqrt(value);

  multiply(to_further, samples, modes);
  summary.misfit = 0.;
  for (unsigned i = 0; i < to_further.rows(); ++i)
    summary.misfit = max(summary.misfit, abs(modes[i] - samples[n + i]));
  summary.least = summary.greatest = samples[0];
  for (unsigned q = 1; q < points.size(); ++q)
  {
    summary.least = min(summary.least, samples[q]);
    summary.greatest = max(summary.greatest, samples[q]);
    summary.misfit += 0. * samples[q]; // It passes on what is not finite.
  }
}

Enclosure SampleSummary::enclose(const unsigned lane, const double resolution) const
{
  if (!std::isfinite(misfit[lane]))
    return {-infinity, infinity};
  Enclosure result(least[lane], greatest[lane]);
  if (result.is_constant())
    return result;

  const unsigned n = norms.size();
  const double rounding = n * (4e-15 * result.magnitude() + 4. * resolution * result.width());
  double tail = misfit[lane] > rounding ? misfit[lane] : 0.;
  result.order = std::min(2 * n, Enclosure::max_order);
  result.degree = n - 1;
  // If the misfit continues the decay of the modes, so will the next ones.
  const double ratio = std::min(tail / norms[n - 1][lane], std::sqrt(tail / norms[n - 2][lane]));
  if (tail > 0. && ratio < 0.5)
  {
    result.degree = result.order;
    double mode = tail;
    for (unsigned k = n; k <= result.order; ++k, mode *= ratio)
      result.terms[k] = mode / legendre_norm(k);
  }
  else
    result.noise = tail;
  for (unsigned k = n - 1; k > 0; --k)
  {
    tail += norms[k][lane] > rounding ? norms[k][lane] : 0.;
    result.terms[k] = tail / legendre_norm(k);
  }
  return result;
}

std::array<Coordinates, 2> SampleTable::outliers(const Lanes *samples, const unsigned lane) const
{
  // At the Gauss points the multilinear part is taken away, and at the others the interpolant.
  const unsigned n = gauss.size();
  thread_local LaneVector modes, rest;
  modes.resize(std::max(modes.size(), points.size()));
  rest.resize(modes.size());
  to_modes.apply(samples, modes.data());
  for (unsigned i = 0; i < n; ++i)
    if (degrees[i] < 2)
      modes[i] = 0.;
  to_modes.apply_transpose(modes.data(), rest.data());
  multiply(to_further, samples, &rest[n]);

  std::array<Coordinates, 2> result = {points[0], points[n]};
  std::array<double, 2> greatest{};
  for (unsigned q = 0; q < points.size(); ++q)
  {
    const double size = !std::isfinite(samples[q][lane]) ? infinity
                        : q < n ? std::abs(rest[q][lane]) / gauss.weights[q]
                                : std::abs(rest[q][lane] - samples[q][lane]);
    if (const unsigned i = q < n ? 0 : 1; size > greatest[i])
      std::tie(greatest[i], result[i]) = std::pair(size, points[q]);
  }
  return result;
}

unsigned SampleTable::directions(const Lanes *samples) const
{
  const unsigned n = gauss.lines[0].points.size();
  unsigned result = 0;
  for (unsigned d = 0, stride = 1; d < gauss.lines.size(); ++d, stride *= n)
    for (unsigned first = 0; first < gauss.size() && bit(result, d) == 0; first += n * stride)
      if (!std::equal(samples + first + stride, samples + first + n * stride, samples + first,
                      [](const Lanes &a, const Lanes &b) { return a.values == b.values; }))
        result |= 1U << d;
  return result;
}
} // namespace hypercircle::internal
