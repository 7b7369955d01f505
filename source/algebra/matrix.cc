#include "algebra/matrix.h"

#include <Eigen/Dense>

#include <cstring>
#include <numeric>

namespace hypercircle::internal
{
namespace
{
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Map<const RowMajor> view(const Matrix &a)
{
  return {a.data(), a.rows(), a.columns()};
}

Matrix copy_of(const Eigen::MatrixXd &a)
{
  Matrix result(a.rows(), a.cols());
  Eigen::Map<RowMajor>(result.data(), a.rows(), a.cols()) = a;
  return result;
}

/// Lets map(in, out) take the columns of a matrix to those of the result, one in each lane.
template <typename Map>
void map_columns(const Matrix &a, Matrix &result, const Map &map)
{
  thread_local LaneVector panel;
  panel.resize(std::max<std::size_t>(panel.size(), a.rows() + result.rows()));
  Lanes *in = panel.data();
  Lanes *out = in + a.rows();
  for (unsigned first = 0; first < a.columns(); first += n_lanes)
  {
    const unsigned n = std::min(n_lanes, a.columns() - first);
    for (unsigned i = 0; i < a.rows(); ++i)
      if (n == n_lanes)
        std::memcpy(in[i].values.data(), &a(i, first), sizeof(Lanes));
      else
        for (unsigned l = 0; l < n_lanes; ++l)
          in[i][l] = l < n ? a(i, first + l) : 0.;
    map(in, out);
    for (unsigned i = 0; i < result.rows(); ++i)
      if (n == n_lanes)
        std::memcpy(&result(i, first), out[i].values.data(), sizeof(Lanes));
      else
        for (unsigned l = 0; l < n; ++l)
          result(i, first + l) = out[i][l];
  }
}

/// Solves with L and then with its transpose, which are the two triangles of the factors.
HYPERCIRCLE_VECTORIZED void substitute(const Matrix &factors, Lanes *x)
{
  constexpr unsigned block = 6;
  const unsigned n = factors.rows();
  for (unsigned first = 0; first < n; first += block)
  {
    const unsigned end = std::min(n, first + block);
    multiply(factors.block(first, 0, end - first, first), x, x + first, Write::subtract);
    for (unsigned i = first; i < end; ++i)
    {
      for (unsigned j = first; j < i; ++j)
        x[i] -= factors(i, j) * x[j];
      x[i] *= 1. / factors(i, i);
    }
  }
  for (unsigned end = n, first = 0; end > 0; end = first)
  {
    first = end - std::min(end, block);
    if (end < n)
      multiply(factors.block(first, end, end - first, n - end), x + end, x + first,
               Write::subtract);
    for (unsigned i = end; i-- > first;)
    {
      for (unsigned j = i + 1; j < end; ++j)
        x[i] -= factors(i, j) * x[j];
      x[i] *= 1. / factors(i, i);
    }
  }
}
} // namespace

Indices index_range(const unsigned first, const unsigned size)
{
  Indices indices(size);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

Matrix Matrix::identity(const unsigned size)
{
  Matrix result(size, size);
  for (unsigned i = 0; i < size; ++i)
    result(i, i) = 1.;
  return result;
}

Matrix Matrix::transpose() const
{
  Matrix result(n_columns, n_rows);
  result.add(transposed_view());
  return result;
}

Matrix Matrix::select(const Indices &rows, const Indices &columns) const
{
  Matrix result(rows.size(), columns.size());
  for (unsigned i = 0; i < rows.size(); ++i)
    for (unsigned j = 0; j < columns.size(); ++j)
      result(i, j) = (*this)(rows[i], columns[j]);
  return result;
}

std::size_t Matrix::n_nonzeros() const
{
  return entries.size() - std::count(entries.begin(), entries.end(), 0.);
}

void Matrix::drop_rounding()
{
  double greatest = 0.;
  for (const double entry : entries)
    greatest = std::max(greatest, std::abs(entry));
  for (double &entry : entries)
    entry = std::abs(entry) < 2e-14 * greatest ? 0. : entry;
}

HYPERCIRCLE_VECTORIZED void Matrix::add(const MatrixView &block, const double factor,
                                        const unsigned i, const unsigned j)
{
  const auto [first, rows, columns, row_stride, column_stride] = block;
  for (std::size_t r = 0; r < rows; ++r)
  {
    double *out = data() + (i + r) * n_columns + j;
    const double *in = first + r * row_stride;
    std::size_t c = 0;
    for (; column_stride == 1 && c + 4 <= columns; c += 4)
    {
      const std::array<double, 4> four = {in[c], in[c + 1], in[c + 2], in[c + 3]};
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
        out[c + k] += factor * four[k];
    }
    for (; c < columns; ++c)
      out[c] += factor * in[c * column_stride];
  }
}

Matrix operator*(const Matrix &a, const Matrix &b)
{
  Matrix result(a.rows(), b.columns());
  if (b.columns() >= 64 && 8 * a.n_nonzeros() < std::size_t{a.rows()} * a.columns())
  {
    for (unsigned i = 0; i < a.rows(); ++i)
      for (unsigned j = 0; j < a.columns(); ++j)
        if (a(i, j) != 0.)
          result.add(b.block(j, 0, 1, b.columns()), a(i, j), i);
    return result;
  }
  map_columns(b, result, [&](const Lanes *in, Lanes *out) { multiply(a, in, out); });
  return result;
}

Matrix operator-(Matrix a, const Matrix &b)
{
  a.add(b, -1.);
  return a;
}

Matrix kronecker(const Matrix &slow, const Matrix &fast)
{
  Matrix result(slow.rows() * fast.rows(), slow.columns() * fast.columns());
  for (unsigned i = 0; i < slow.rows(); ++i)
    for (unsigned j = 0; j < slow.columns(); ++j)
      result.add(fast, slow(i, j), i * fast.rows(), j * fast.columns());
  return result;
}

Matrix solve(const Matrix &a, const Matrix &b)
{
  return copy_of(Eigen::PartialPivLU<Eigen::MatrixXd>(view(a)).solve(Eigen::MatrixXd(view(b))));
}

Matrix solve_positive(const Matrix &a, const Matrix &b)
{
  const Eigen::LLT<Eigen::MatrixXd> cholesky(view(a));
  // Under extreme contrast, rounding can cost a matrix its definiteness.
  if (cholesky.info() != Eigen::Success)
    return solve(a, b);
  const Matrix factors = copy_of(cholesky.matrixLLT().selfadjointView<Eigen::Lower>());
  Matrix result(b.rows(), b.columns());
  map_columns(b, result,
              [&](const Lanes *in, Lanes *out)
              {
                std::copy_n(in, b.rows(), out);
                substitute(factors, out);
              });
  return result;
}

Matrix null_space(const Matrix &rows)
{
  const Eigen::HouseholderQR<Eigen::MatrixXd> factors(view(rows).transpose());
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(rows.columns(), rows.columns())
                              .rightCols(rows.columns() - rows.rows());
  basis.applyOnTheLeft(factors.householderQ());
  return copy_of(basis);
}

Matrix echelon_basis(const Matrix &columns)
{
  Matrix rows = columns.transpose();
  for (unsigned i = 0; i < rows.rows(); ++i)
  {
    double *row = &rows(i, 0);
    const unsigned pivot =
        std::max_element(row, row + rows.columns(),
                         [](const double a, const double b) { return std::abs(a) < std::abs(b); }) -
        row;
    const double factor = 1. / row[pivot];
    std::transform(row, row + rows.columns(), row, [&](const double x) { return factor * x; });
    for (unsigned k = 0; k < rows.rows(); ++k)
      if (k != i)
        rows.add(rows.block(i, 0, 1, rows.columns()), -rows(k, pivot), k);
  }
  return rows.transpose();
}

QRFactors::QRFactors(const Matrix &a)
{
  const Eigen::HouseholderQR<Eigen::MatrixXd> factors(view(a));
  Eigen::MatrixXd thin = Eigen::MatrixXd::Identity(a.rows(), a.columns());
  thin.applyOnTheLeft(factors.householderQ());
  q = copy_of(thin);
  r = Matrix(a.columns(), a.columns());
  for (unsigned i = 0; i < std::min(a.rows(), a.columns()); ++i)
    for (unsigned j = i; j < a.columns(); ++j)
      r(i, j) = factors.matrixQR()(i, j);
}

PseudoInverse::PseudoInverse(const Matrix &a)
{
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(view(a));
  const Eigen::ArrayXd values = solver.eigenvalues();
  const Eigen::Index n_zeros = (values <= 1e-12 * values.maxCoeff()).count();
  const Matrix vectors = copy_of(solver.eigenvectors());
  kernel = vectors.select_columns(index_range(0, n_zeros));
  Matrix reciprocals(a.rows(), a.rows());
  for (Eigen::Index i = n_zeros; i < values.size(); ++i)
    reciprocals(i, i) = 1. / values(i);
  inverse = vectors * reciprocals * vectors.transpose();
}

Eigensystem::Eigensystem(const unsigned dim, const SmallMatrix<double> &a)
{
  const auto compute = [&](auto matrix)
  {
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        matrix(i, j) = a[i][j];
    Eigen::SelfAdjointEigenSolver<decltype(matrix)> solver;
    solver.computeDirect(matrix);
    for (unsigned i = 0; i < dim; ++i)
    {
      values[i] = solver.eigenvalues()(i);
      for (unsigned j = 0; j < dim; ++j)
        vectors[i][j] = solver.eigenvectors()(j, i);
    }
  };
  if (dim == 2)
    compute(Eigen::Matrix2d::Zero().eval());
  else
    compute(Eigen::Matrix3d::Zero().eval());
}
} // namespace hypercircle::internal
