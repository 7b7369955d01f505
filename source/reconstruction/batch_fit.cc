#include "reconstruction/batch_fit.h"

namespace hypercircle::internal
{
namespace
{
/// Adds the products of the columns of n rows to the lower triangle of a matrix. The width is even.
HYPERCIRCLE_VECTORIZED void add_products(const Lanes *rows, const std::size_t n,
                                         const std::size_t width, Lanes *matrix)
{
  for (std::size_t i = 0; i < width; i += 2)
    for (std::size_t j = 0; j <= i; j += 2)
    {
      Lanes *upper = matrix + i * width + j;
      Lanes *lower = upper + width;
      Lanes a = upper[0], b = upper[1], c = lower[0], d = lower[1];
      for (const Lanes *row = rows; row != rows + n * width; row += width)
      {
        a += row[i] * row[j];
        b += row[i] * row[j + 1];
        c += row[i + 1] * row[j];
        d += row[i + 1] * row[j + 1];
      }
      upper[0] = a;
      upper[1] = b;
      lower[0] = c;
      lower[1] = d;
    }
}
} // namespace

/// That in which a cell is nearly the unit cell.
struct BatchFit::Frame
{
  Frame(const Mesh &mesh, const Batch &batch)
  {
    LaneMatrix axes{};
    std::array<Lanes, 8> x;
    const unsigned n = mesh.n_corners();
    for (unsigned i = 0; i < mesh.dim(); ++i)
    {
      for (unsigned corner = 0; corner < n; ++corner)
        mesh.geometry.gather(
            batch, i * mesh.geometry_space.size() + mesh.geometry_space.corner_node(corner), 1,
            &x[corner]);
      origin[i] = x[0];
      subtract_first(x.data(), n);
      for (unsigned corner = 0; corner < n; ++corner)
      {
        centre[i] += 1. / n * x[corner];
        for (unsigned j = 0; j < mesh.dim(); ++j)
          axes[i][j] += slope(mesh.kind, corner, j) * x[corner];
      }
    }
    std::ignore = invert(mesh.dim(), axes, inverse);
  }

  std::array<Lanes, 3> origin{}, centre{};
  LaneMatrix inverse{};
};

BatchFit::BatchFit(const Mesh &mesh, const Space &given, const Space &space,
                   std::vector<MultiIndex> terms)
    : mesh(mesh), degree(given.degree), to_samples(mesh.geometry_space.values(given.nodes())),
      to_targets(mesh.geometry_space.values(space.nodes())),
      interpolation(given.values(space.nodes())), terms(std::move(terms))
{
  for (unsigned j = 0; j < this->terms.size(); ++j)
    if (const MultiIndex &term = this->terms[j]; term[0] + term[1] + term[2] == 1)
      linear_terms.push_back(j);
}

HYPERCIRCLE_VECTORIZED void BatchFit::tabulate(const Frame &frame, const Batch &member,
                                               const Lanes *shift, const TensorProduct &to_points,
                                               const std::size_t stride, Lanes *rows) const
{
  const std::size_t dim = mesh.dim();
  const std::size_t n_nodes = to_points.columns();
  const std::size_t n = to_points.rows();
  thread_local LaneVector work;
  work.resize(std::max(work.size(), dim * (n_nodes + n)));
  Lanes *nodes = work.data();
  Lanes *points = nodes + dim * n_nodes;
  mesh.geometry.gather(member, nodes);
  for (std::size_t d = 0; d < dim; ++d)
    for (std::size_t i = d * n_nodes; i < (d + 1) * n_nodes; ++i)
      nodes[i] = nodes[i] - frame.origin[d] + shift[d] - frame.centre[d];
  (dim == 2 ? transform<2> : transform<3>)(&frame.inverse, 0, n_nodes, nodes, nodes);
  for (std::size_t d = 0; d < dim; ++d)
    to_points.apply(nodes + d * n_nodes, points + d * n);

  std::array<std::array<Lanes, max_degree + 2>, 3> legendre;
  legendre[2][0] = 1.;
  const Coordinates centre = mesh.kind.centre();
  for (std::size_t q = 0; q < n; ++q, rows += stride)
  {
    for (std::size_t d = 0; d < dim; ++d)
      legendre_values(degree + 1, centre[d] + points[d * n + q], legendre[d].data());
    for (std::size_t j = 0; j < terms.size(); ++j)
      rows[j] = legendre[0][terms[j][0]] * legendre[1][terms[j][1]] * legendre[2][terms[j][2]];
  }
}

HYPERCIRCLE_VECTORIZED void BatchFit::count_points(const Lanes *rows, const std::size_t stride,
                                                   LaneVector &counts) const
{
  const std::size_t n = to_samples.rows(); // The points of one member differ.
  std::fill(counts.begin(), counts.end(), 1.);
  for (std::size_t q = n; q < counts.size(); ++q)
    for (std::size_t r = 0; r < q / n * n; ++r)
    {
      Lanes distance = 0.;
      for (const unsigned j : linear_terms)
        distance += abs(rows[q * stride + j] - rows[r * stride + j]);
      const Lanes is_same = is_less(distance, 1e-5);
      counts[q] += is_same;
      counts[r] += is_same;
    }
}

HYPERCIRCLE_VECTORIZED BatchFit::Condition BatchFit::operator()(const std::vector<Batch> &members,
                                                                const Lanes *shifts,
                                                                const Lanes *values,
                                                                Lanes *result) const
{
  // A row holds the terms and then the value, all times its weight.
  const std::size_t m = terms.size();
  const std::size_t width = (m + 2) / 2 * 2;
  const std::size_t n = to_samples.rows();
  const std::size_t n_rows = members.size() * n;
  const bool is_simplex = mesh.kind.is_simplex;
  thread_local LaneVector design, weights, targets, products, factor, fit, change;
  design.resize(std::max(design.size(), n_rows * width));
  weights.resize(n_rows);
  products.assign(width * width, 0.);
  const Frame frame(mesh, members[0]);
  for (std::size_t k = 0; k < members.size(); ++k)
    tabulate(frame, members[k], shifts + 3 * k, to_samples, width, &design[k * n * width]);
  if (is_simplex)
    count_points(design.data(), width, weights);
  for (std::size_t first = 0; first < n_rows; first += n)
  {
    for (std::size_t q = first; q < first + n; ++q)
    {
      Lanes *row = &design[q * width];
      weights[q] = 1. / (is_simplex ? sqrt(weights[q]) : norm(row, m));
      row[width - 1] = 0.;
      row[m] = values[q];
      for (std::size_t j = 0; j <= m; ++j)
        row[j] *= weights[q];
    }
    add_products(&design[first * width], n, width, products.data());
  }

  factor.resize(m * m);
  for (std::size_t i = 0; i < m; ++i)
    std::copy_n(&products[i * width], i + 1, &factor[i * m]);
  factorize_lanes(m, factor.data());
  fit.assign(&products[m * width], &products[m * width] + m);
  solve_lanes(m, factor.data(), fit.data());

  // One step of refinement regains the digits that the normal equations lose.
  change.assign(m, 0.);
  for (std::size_t q = 0; q < n_rows; ++q)
  {
    const Lanes *row = &design[q * width];
    const Lanes residual = row[m] - dot(row, fit.data(), m);
    for (std::size_t j = 0; j < m; ++j)
      change[j] += residual * row[j];
  }
  solve_lanes(m, factor.data(), change.data());
  Lanes independence = 1.;
  for (std::size_t j = 0; j < m; ++j)
  {
    fit[j] += change[j];
    const Lanes &pivot = factor[j * m + j];
    independence = min(independence, quotient(Lanes(1.), pivot * pivot * products[j * width + j]));
  }
  const Lanes margin = 1e-6 * norm(fit.data(), m) - norm(change.data(), m);

  targets.resize(to_targets.rows() * m);
  tabulate(frame, members[0], shifts, to_targets, m, targets.data());
  for (std::size_t t = 0; t < to_targets.rows(); ++t)
    result[t] = dot(&targets[t * m], fit.data(), m);
  interpolation.apply(values, result, Write::subtract);

  unsigned reliable = 0;
  for (unsigned l = 0; l < n_lanes; ++l)
    reliable |= (independence[l] > 1e-7 && margin[l] >= 0. ? 1U : 0U) << l;

  Lanes amplification = 0.;
  for (std::size_t t = 0; is_simplex && reliable != 0 && t < to_targets.rows(); ++t)
  {
    solve_lanes(m, factor.data(), &targets[t * m]);
    Lanes sum = 0.;
    for (std::size_t q = 0; q < n_rows; ++q)
      sum += weights[q] * abs(dot(&design[q * width], &targets[t * m], m));
    amplification = max(amplification, sum);
  }
  return {independence, amplification, reliable};
}
} // namespace hypercircle::internal
