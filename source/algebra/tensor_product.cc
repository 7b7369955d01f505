#include "algebra/tensor_product.h"

#include <deal.II/base/exceptions.h>

namespace hypercircle::internal
{
unsigned TensorProduct::rows() const
{
  if (warped)
    return is_transposed ? warped->columns() : warped->rows();
  unsigned n = 1;
  for (const Matrix &factor : factors)
    n *= factor.rows();
  return n;
}

unsigned TensorProduct::columns() const
{
  if (warped)
    return is_transposed ? warped->rows() : warped->columns();
  unsigned n = 1;
  for (const Matrix &factor : factors)
    n *= factor.columns();
  return n;
}

HYPERCIRCLE_VECTORIZED void TensorProduct::apply_warped(const Lanes *in, Lanes *out,
                                                        const Write write,
                                                        const bool transposed) const
{
  if (point_weights.empty())
    return transposed ? warped->apply_transpose(in, out, write) : warped->apply(in, out, write);
  thread_local LaneVector values;
  values.resize(std::max(values.size(), point_weights.size()));
  if (transposed)
  {
    for (std::size_t q = 0; q < point_weights.size(); ++q)
      values[q] = point_weights[q] * in[q];
    warped->apply_transpose(values.data(), out, write);
    return;
  }
  warped->apply(in, values.data(), Write::assign);
  for (std::size_t q = 0; q < point_weights.size(); ++q)
    out[q] = (write == Write::assign ? Lanes(0.) : out[q]) +
             (write == Write::subtract ? -point_weights[q] : point_weights[q]) * values[q];
}

void TensorProduct::apply(const Lanes *in, Lanes *out, const Write write,
                          const bool transposed) const
{
  if (warped)
    return apply_warped(in, out, write, transposed != is_transposed);
  thread_local std::array<LaneVector, 2> scratch;
  unsigned inner = 1;
  for (unsigned d = 0; d < factors.size(); ++d)
  {
    const MatrixView a = transposed ? factors[d].transposed_view() : MatrixView(factors[d]);
    unsigned outer = 1;
    for (unsigned e = d + 1; e < factors.size(); ++e)
      outer *= transposed ? factors[e].rows() : factors[e].columns();
    if (d + 1 == factors.size())
      multiply(a, in, out, write, inner, outer);
    else
    {
      LaneVector &partial = scratch[d];
      partial.resize(std::max(partial.size(), std::size_t{inner} * a.rows * outer));
      multiply(a, in, partial.data(), Write::assign, inner, outer);
      in = partial.data();
    }
    inner *= a.rows;
  }
}

Matrix TensorProduct::times(const Matrix &right) const
{
  Matrix result(rows(), right.columns());
  LaneVector in(columns());
  LaneVector out(rows());
  for (unsigned first = 0; first < right.columns(); first += n_lanes)
  {
    const unsigned n = std::min<unsigned>(n_lanes, right.columns() - first);
    for (unsigned i = 0; i < in.size(); ++i)
      std::copy_n(&right(i, first), n, in[i].values.begin());
    apply(in.data(), out.data());
    for (unsigned i = 0; i < out.size(); ++i)
      std::copy_n(out[i].values.begin(), n, &result(i, first));
  }
  return result;
}

Matrix TensorProduct::dense() const
{
  if (warped)
    return is_transposed ? transpose().dense().transpose() : times(Matrix::identity(columns()));
  Matrix result = Matrix::identity(1);
  for (const Matrix &factor : factors)
    result = kronecker(factor, result);
  return result;
}

TensorProduct TensorProduct::transpose() const
{
  if (!warped)
    return generate(factors.size(), [&](const unsigned d) { return factors[d].transpose(); });
  TensorProduct result = *this;
  result.is_transposed = !is_transposed;
  return result;
}

TensorProduct TensorProduct::weighted(const std::vector<std::vector<double>> &weights) const
{
  TensorProduct result = *this;
  if (warped)
  {
    Assert(!is_transposed && point_weights.empty(), dealii::ExcNotImplemented());
    result.point_weights = weights[0];
  }
  for (unsigned d = 0; d < factors.size(); ++d)
    for (unsigned i = 0; i < factors[d].rows(); ++i)
      for (unsigned j = 0; j < factors[d].columns(); ++j)
        result.factors[d](i, j) *= weights[d][i];
  return result;
}

TensorProduct TensorProduct::operator*(const TensorProduct &right) const
{
  if (warped)
    return {1, times(right.dense())};
  if (right.warped)
    return {1, right.transpose().times(factors[0].transpose()).transpose()};
  return generate(factors.size(), [&](const unsigned d) { return factors[d] * right.factors[d]; });
}
} // namespace hypercircle::internal
