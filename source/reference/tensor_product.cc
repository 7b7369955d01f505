#include "reference/tensor_product.h"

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

void TensorProduct::apply(const Lanes *in, Lanes *out, const Write write) const
{
  contract(false, in, out, write);
}

void TensorProduct::apply_transpose(const Lanes *in, Lanes *out, const Write write) const
{
  contract(true, in, out, write);
}

void TensorProduct::contract(const bool transposed, const Lanes *in, Lanes *out,
                             const Write write) const
{
  thread_local std::array<LaneVector, 2> scratch;
  unsigned inner = 1;
  unsigned outer = transposed ? rows() : columns();
  for (unsigned d = 0; d < factors.size(); ++d)
  {
    const MatrixView a = transposed ? factors[d].transposed_view() : MatrixView(factors[d]);
    outer /= a.columns;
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

ShapeTable::ShapeTable(const Basis &basis, const Rule &rule)
{
  std::vector<Matrix> factors;
  for (unsigned d = 0; d < rule.dim; ++d)
    factors.push_back(basis.values(rule.lines[d].points));
  values = TensorProduct(factors);
  for (unsigned c = 0; c < rule.dim; ++c)
    derivatives.push_back(TensorProduct::generate(
        rule.dim, [&](const unsigned d)
        { return d == c ? basis.derivatives(rule.lines[d].points) : factors[d]; }));
}

ShapeTable::ShapeTable(const unsigned dim, const Matrix &line_values,
                       const Matrix &line_derivatives)
    : values(dim, line_values)
{
  for (unsigned c = 0; c < dim; ++c)
    derivatives.push_back(TensorProduct::generate(
        dim, [&](const unsigned d) { return d == c ? line_derivatives : line_values; }));
}

void ShapeTable::gradients(const Lanes *coefficients, Lanes *gradients) const
{
  for (const TensorProduct &derivative : derivatives)
  {
    derivative.apply(coefficients, gradients);
    gradients += derivative.rows();
  }
}

void ShapeTable::test_gradients(const Lanes *fluxes, Lanes *out, Write write) const
{
  for (const TensorProduct &derivative : derivatives)
  {
    derivative.apply_transpose(fluxes, out, write);
    fluxes += derivative.rows();
    if (write == Write::assign)
      write = Write::add;
  }
}

Matrix face_restriction(const unsigned dim, const Basis &basis, const Embedding embedding)
{
  const unsigned n = basis.size();
  const std::vector<double> points = LineRule::gauss(n).points;
  const auto along = [&](const unsigned b)
  {
    std::vector<double> mapped = points;
    for (double &x : mapped)
      x = embedding.map(b, x);
    return solve(basis.values(points), basis.values(mapped));
  };
  Matrix result = TensorProduct::generate(dim - 1, along).dense();
  if (embedding.source_axis(0) == 0)
    return result;
  Indices swapped(result.rows());
  for (unsigned i = 0; i < swapped.size(); ++i)
    swapped[i] = i / n + n * (i % n);
  return result.select_rows(swapped);
}

Indices raise_modes(const Indices &modes, const unsigned degree)
{
  Indices raised;
  for (const unsigned mode : modes)
  {
    const MultiIndex n = split_index(mode, degree + 1);
    raised.push_back(n[0] + (degree + 2) * (n[1] + (degree + 2) * n[2]));
  }
  return raised;
}

Matrix hat_product(const unsigned dim, const HatShape hat, const unsigned from, const unsigned to)
{
  // The three-term recurrence gives the product with x.
  Matrix rising(to + 1, from + 1);
  Matrix falling(to + 1, from + 1);
  for (unsigned i = 0; i <= to; ++i)
    for (unsigned j = 0; j <= from; ++j)
      if (i == j)
        rising(i, j) = falling(i, j) = 0.5;
      else if (i + 1 == j || j + 1 == i)
      {
        const double n = std::max(i, j);
        rising(i, j) = n / (2. * std::sqrt(4. * n * n - 1.));
        falling(i, j) = -rising(i, j);
      }
  Matrix result(power(to + 1, dim), power(from + 1, dim));
  for (unsigned corner = 0; corner < (1U << dim); ++corner)
    if (hat.value(corner) != 0.)
      result.add(TensorProduct::generate(dim, [&](const unsigned d)
                                         { return bit(corner, d) == 1 ? rising : falling; })
                     .dense(),
                 hat.value(corner));
  return result;
}

Matrix stiffness_matrix(const unsigned dim, const Basis &basis, const SmallMatrix<double> &metric,
                        const double reaction)
{
  const LineRule line = LineRule::gauss(basis.size());
  const Basis modal = Basis::legendre(basis.size() - 1);
  const Matrix values = modal.integrals(line) * basis.values(line.points);
  const Matrix derivatives = modal.integrals(line) * basis.derivatives(line.points);
  const auto product = [&](const unsigned i, const unsigned j)
  {
    return TensorProduct::generate(dim,
                                   [&](const unsigned d) {
                                     return (d == i ? derivatives : values).transpose() *
                                            (d == j ? derivatives : values);
                                   })
        .dense();
  };
  Matrix result(power(basis.size(), dim), power(basis.size(), dim));
  result.add(product(dim, dim), reaction);
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      if (metric[i][j] != 0.)
        result.add(product(i, j), metric[i][j]);
  return result;
}
} // namespace hypercircle::internal
