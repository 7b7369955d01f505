#ifndef HYPERCIRCLE_ALGEBRA_TENSOR_PRODUCT_H
#define HYPERCIRCLE_ALGEBRA_TENSOR_PRODUCT_H

#include "algebra/warped_product.h"

#include <memory>

namespace hypercircle::internal
{
/// A linear map with one factor for each direction, applied by sum factorisation. With a single
/// factor it is a plain matrix, as on simplices. On a tetrahedron with many points, a WarpedProduct
/// takes the place of that matrix.
class TensorProduct
{
public:
  TensorProduct() = default;
  explicit TensorProduct(std::vector<Matrix> factors) : factors(std::move(factors)) {}
  TensorProduct(const unsigned dim, const Matrix &factor) : factors(dim, factor) {}

  explicit TensorProduct(std::shared_ptr<const WarpedProduct> product) : warped(std::move(product))
  {
  }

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

  void apply(const Lanes *in, Lanes *out, Write write = Write::assign,
             bool transposed = false) const;
  void apply_transpose(const Lanes *in, Lanes *out, const Write write = Write::assign) const
  {
    apply(in, out, write, true);
  }

  Matrix dense() const;
  TensorProduct transpose() const;
  /// Multiplies the rows of each factor by its weights.
  TensorProduct weighted(const std::vector<std::vector<double>> &weights) const;
  /// Both must have the same number of factors.
  TensorProduct operator*(const TensorProduct &right) const;

  std::vector<Matrix> factors; ///< There are none beside a WarpedProduct.

private:
  Matrix times(const Matrix &right) const;
  void apply_warped(const Lanes *in, Lanes *out, Write write, bool transposed) const;

  std::shared_ptr<const WarpedProduct> warped;
  std::vector<double> point_weights; ///< They multiply its rows, unless there are none.
  bool is_transposed = false;        ///< Whether this map is the transpose of the result.
};
} // namespace hypercircle::internal

#endif
