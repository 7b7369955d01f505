#ifndef HYPERCIRCLE_ALGEBRA_BLOCK_CHOLESKY_H
#define HYPERCIRCLE_ALGEBRA_BLOCK_CHOLESKY_H

#include "algebra/matrix.h"

namespace hypercircle::internal
{
/**
 * A sparse symmetric positive definite matrix of equal square blocks, which is a sum of dense
 * element matrices. It is factored in minimum degree order and applied to a batch of right-hand
 * sides at once. Patches at hanging nodes in 3D have dozens of faces, which makes a dense
 * factorisation too dear.
 */
class BlockCholesky
{
public:
  /// Adds factor * matrix to the rows and columns of these blocks, of which some may be the same.
  struct Element
  {
    Indices blocks;
    const Matrix *matrix;
    double factor;
  };

  BlockCholesky() = default;
  BlockCholesky(unsigned n_blocks, unsigned block_size, const std::vector<Element> &elements);

  /// Overwrites the right-hand side with the solution.
  void solve(Lanes *x) const;

  std::size_t bytes() const
  {
    return entries.size() * sizeof(double) + columns.size() * sizeof(unsigned);
  }

private:
  /// A block row of the factor. It holds the inverse of the pivot, and then that times the others.
  struct Step
  {
    unsigned first_column; ///< In `columns`, where the pivot comes first.
    unsigned n_columns;
    std::size_t first_entry;
  };

  /// Chooses the order, and returns the step of each block.
  Indices analyse(unsigned n_blocks, const std::vector<Element> &elements);
  void factorize(const Indices &step_of, const std::vector<Element> &elements);

  unsigned m = 0;
  std::vector<Step> steps;
  Indices columns;
  std::vector<double> entries;
};
} // namespace hypercircle::internal

#endif
