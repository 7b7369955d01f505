#ifndef HYPERCIRCLE_ALGEBRA_SPARSE_MATRIX_H
#define HYPERCIRCLE_ALGEBRA_SPARSE_MATRIX_H

#include "algebra/matrix.h"

namespace hypercircle::internal
{
/// A matrix that leaves out its zeros, where they are enough to pay. Entries that are mere rounding
/// beside the greatest count as zeros.
class SparseMatrix
{
public:
  SparseMatrix() = default;
  explicit SparseMatrix(Matrix matrix);

  unsigned rows() const { return ends.empty() ? dense.rows() : ends.size(); }
  unsigned columns() const { return n_columns; }
  std::size_t bytes() const { return dense.bytes() + entries.size() * sizeof(Entry); }

  Matrix to_dense() const;

  void apply(const Lanes *in, Lanes *out, Write write = Write::assign) const;

private:
  struct Entry
  {
    double value;
    std::size_t column;
  };

  unsigned n_columns = 0;
  Matrix dense; ///< Empty if the entries are used.
  std::vector<Entry> entries;
  Indices ends; ///< Of the rows.
};
} // namespace hypercircle::internal

#endif
