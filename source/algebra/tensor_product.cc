#include "algebra/tensor_product.h"

namespace hypercircle::internal
{
unsigned TensorProduct::rows() const
{
  unsigned n = 1;
  for (const Matrix &factor : factors)
    n *= factor.rows();
  return n;
}

unsigned TensorProduct::columns() const
{
  unsigned n = 1;
  for (const Matrix &factor : factors)
    n *= factor.columns();
  return n;
}

void TensorProduct::apply(const Lanes *in, Lanes *out, const Write write,
                          const bool transposed) const
{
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

Matrix TensorProduct::dense() const
{
  Matrix result = Matrix::identity(1);
  for (const Matrix &factor : factors)
    result = kronecker(factor, result);
  return result;
}

TensorProduct TensorProduct::transpose() const
{
  return generate(factors.size(), [&](const unsigned d) { return factors[d].transpose(); });
}

TensorProduct TensorProduct::weighted(const std::vector<std::vector<double>> &weights) const
{
  TensorProduct result = *this;
  for (unsigned d = 0; d < factors.size(); ++d)
    for (unsigned i = 0; i < factors[d].rows(); ++i)
      for (unsigned j = 0; j < factors[d].columns(); ++j)
        result.factors[d](i, j) *= weights[d][i];
  return result;
}

TensorProduct TensorProduct::operator*(const TensorProduct &right) const
{
  return generate(factors.size(), [&](const unsigned d) { return factors[d] * right.factors[d]; });
}
} // namespace hypercircle::internal
