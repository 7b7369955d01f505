#include "algebra/sparse_matrix.h"

namespace hypercircle::internal
{
SparseMatrix::SparseMatrix(Matrix matrix) : n_columns(matrix.columns())
{
  Matrix cleaned = matrix;
  cleaned.drop_rounding();
  if (3 * cleaned.n_nonzeros() >= std::size_t{matrix.rows()} * n_columns)
  {
    dense = std::move(matrix);
    return;
  }
  for (unsigned i = 0; i < cleaned.rows(); ++i)
  {
    for (unsigned j = 0; j < n_columns; ++j)
      if (cleaned(i, j) != 0.)
        entries.push_back({cleaned(i, j), j});
    ends.push_back(entries.size());
  }
}

Matrix SparseMatrix::to_dense() const
{
  Matrix result = ends.empty() ? dense : Matrix(rows(), n_columns);
  for (std::size_t i = 0, k = 0; i < ends.size(); ++i)
    for (; k < ends[i]; ++k)
      result(i, entries[k].column) = entries[k].value;
  return result;
}

HYPERCIRCLE_VECTORIZED void SparseMatrix::apply(const Lanes *in, Lanes *out,
                                                const Write write) const
{
  if (ends.empty())
    multiply(dense, in, out, write);
  const Entry *entry = entries.data();
  for (const unsigned end : ends)
  {
    Lanes sum = 0.;
    for (const Entry *last = entries.data() + end; entry != last; ++entry)
      sum += entry->value * in[entry->column];
    if (write != Write::assign)
      sum = write == Write::add ? *out + sum : *out - sum;
    *out++ = sum;
  }
}
} // namespace hypercircle::internal
