#ifndef HYPERCIRCLE_ALGEBRA_MATRIX_H
#define HYPERCIRCLE_ALGEBRA_MATRIX_H

#include "algebra/kernel.h"
#include "algebra/small_matrix.h"

#include <vector>

namespace hypercircle::internal
{
using Indices = std::vector<unsigned>;

/// The indices first, ..., first + size - 1.
Indices index_range(unsigned first, unsigned size);

/**
 * A dense matrix, stored by rows. Eigen does the algebra behind this interface, so that its
 * templates are compiled once.
 */
class Matrix
{
public:
  Matrix() = default;

  /// A matrix of zeros.
  Matrix(const unsigned rows, const unsigned columns)
      : n_rows(rows), n_columns(columns), entries(std::size_t{rows} * columns)
  {
  }

  static Matrix identity(unsigned size);

  unsigned rows() const { return n_rows; }
  unsigned columns() const { return n_columns; }
  std::size_t bytes() const { return sizeof(Matrix) + entries.size() * sizeof(double); }

  double &operator()(const std::size_t i, const std::size_t j)
  {
    return entries[i * n_columns + j];
  }
  const double &operator()(const std::size_t i, const std::size_t j) const
  {
    return entries[i * n_columns + j];
  }
  double *data() { return entries.data(); }
  const double *data() const { return entries.data(); }

  operator MatrixView() const { return {data(), n_rows, n_columns, n_columns, 1}; }
  MatrixView transposed_view() const { return MatrixView(*this).transpose(); }
  MatrixView block(const unsigned i, const unsigned j, const unsigned rows,
                   const unsigned columns) const
  {
    return {&(*this)(i, j), rows, columns, n_columns, 1};
  }

  Matrix transpose() const;
  Matrix select(const Indices &rows, const Indices &columns) const;
  Matrix select_rows(const Indices &rows) const { return select(rows, index_range(0, n_columns)); }
  Matrix select_columns(const Indices &columns) const
  {
    return select(index_range(0, n_rows), columns);
  }

  std::size_t n_nonzeros() const;
  /// Sets the entries to zero that are mere rounding beside the greatest.
  void drop_rounding();

  /// Adds factor * block, with its first entry at (i, j).
  void add(const MatrixView &block, double factor = 1., unsigned i = 0, unsigned j = 0);

private:
  unsigned n_rows = 0;
  unsigned n_columns = 0;
  std::vector<double> entries;
};

Matrix operator*(const Matrix &a, const Matrix &b);
Matrix operator-(Matrix a, const Matrix &b);

/// The Kronecker product in which the indices of @p fast run fastest.
Matrix kronecker(const Matrix &slow, const Matrix &fast);

/// a^-1 b for a regular a.
Matrix solve(const Matrix &a, const Matrix &b);

/// a^-1 b for a symmetric positive definite a.
Matrix solve_positive(const Matrix &a, const Matrix &b);

/// An orthonormal basis, in columns, of the vectors that independent rows take to zero.
Matrix null_space(const Matrix &rows);

/// A basis of the same span, in columns, of which some rows are those of the identity. It keeps
/// apart what the span does not couple, so it may have many zeros.
Matrix echelon_basis(const Matrix &columns);

/// For a symmetric matrix without negative eigenvalues. Those below 1e-12 of the greatest count as
/// zero.
struct PseudoInverse
{
  explicit PseudoInverse(const Matrix &a);

  Matrix inverse;
  Matrix kernel; ///< An orthonormal basis, in columns.
};

/// The factors of a = q r, where q has orthonormal columns and the shape of a.
struct QRFactors
{
  explicit QRFactors(const Matrix &a);
  Matrix q;
  Matrix r;
};

/// The eigenvalues of a symmetric matrix in rising order, with the eigenvectors as rows.
struct Eigensystem
{
  Eigensystem(unsigned dim, const SmallMatrix<double> &a);
  Coordinates values{};
  SmallMatrix<double> vectors{};
};
} // namespace hypercircle::internal

#endif
