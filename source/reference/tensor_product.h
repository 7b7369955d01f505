#ifndef HYPERCIRCLE_REFERENCE_TENSOR_PRODUCT_H
#define HYPERCIRCLE_REFERENCE_TENSOR_PRODUCT_H

#include "reference/cube.h"
#include "reference/polynomials.h"

namespace hypercircle::internal
{
/// A linear map with one factor for each direction, applied by sum factorisation.
class TensorProduct
{
public:
  TensorProduct() = default;
  explicit TensorProduct(std::vector<Matrix> factors) : factors(std::move(factors)) {}
  TensorProduct(const unsigned dim, const Matrix &factor) : factors(dim, factor) {}

  /// The factors are factor(0), ..., factor(dim - 1).
  template <typename Function>
  static TensorProduct generate(const unsigned dim, const Function &factor)
  {
    TensorProduct result;
    for (unsigned d = 0; d < dim; ++d)
      result.factors.push_back(factor(d));
    return result;
  }

  unsigned rows() const;
  unsigned columns() const;

  void apply(const Lanes *in, Lanes *out, Write write = Write::assign) const;
  void apply_transpose(const Lanes *in, Lanes *out, Write write = Write::assign) const;

  Matrix dense() const;

private:
  void contract(bool transposed, const Lanes *in, Lanes *out, Write write) const;

  std::vector<Matrix> factors;
};

/// The values and reference derivatives of a tensor product basis at the points of a rule.
class ShapeTable
{
public:
  ShapeTable(const Basis &basis, const Rule &rule);

  /// From the same one-dimensional tables in every direction.
  ShapeTable(unsigned dim, const Matrix &line_values, const Matrix &line_derivatives);

  /// Writes derivative d at point q to gradients[d * n_points + q].
  void gradients(const Lanes *coefficients, Lanes *gradients) const;

  /// The transpose of gradients().
  void test_gradients(const Lanes *fluxes, Lanes *out, Write write) const;

  TensorProduct values;
  std::vector<TensorProduct> derivatives;
};

/// Takes the coefficients of a polynomial on the neighbour's face to those of its restriction to
/// this face. Both are in the tensor product of @p basis.
Matrix face_restriction(unsigned dim, const Basis &basis, Embedding embedding);

/// Where these modes up to @p degree stand among those up to degree + 1.
Indices raise_modes(const Indices &modes, unsigned degree);

/// Takes the modes of v up to @p from to the modes of hat * v up to @p to.
Matrix hat_product(unsigned dim, HatShape hat, unsigned from, unsigned to);

/// The matrix of (metric grad u, grad v) + reaction (u, v) on the reference cell.
Matrix stiffness_matrix(unsigned dim, const Basis &basis, const SmallMatrix<double> &metric,
                        double reaction);
} // namespace hypercircle::internal

#endif
