#include "algebra/matrix.h"

#include <Eigen/Dense>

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

void Matrix::add(const MatrixView &block, const double factor, const unsigned i, const unsigned j)
{
  for (unsigned r = 0; r < block.rows; ++r)
    for (unsigned c = 0; c < block.columns; ++c)
      (*this)(i + r, j + c) += factor * block.data[r * block.row_stride + c * block.column_stride];
}

Matrix operator*(const Matrix &a, const Matrix &b)
{
  Matrix result(a.rows(), b.columns());
  thread_local LaneVector panel;
  panel.resize(b.rows() + a.rows());
  for (unsigned first = 0; first < b.columns(); first += n_lanes)
  {
    const unsigned n = std::min(n_lanes, b.columns() - first);
    for (unsigned i = 0; i < b.rows(); ++i)
      for (unsigned l = 0; l < n_lanes; ++l)
        panel[i][l] = l < n ? b(i, first + l) : 0.;
    multiply(a, panel.data(), panel.data() + b.rows());
    for (unsigned i = 0; i < a.rows(); ++i)
      for (unsigned l = 0; l < n; ++l)
        result(i, first + l) = panel[b.rows() + i][l];
  }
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
  return copy_of(cholesky.solve(Eigen::MatrixXd(view(b))));
}

Matrix null_space(const Matrix &rows)
{
  const Eigen::HouseholderQR<Eigen::MatrixXd> factors(view(rows).transpose());
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(rows.columns(), rows.columns())
                              .rightCols(rows.columns() - rows.rows());
  basis.applyOnTheLeft(factors.householderQ());
  return copy_of(basis);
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
