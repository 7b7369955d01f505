#ifndef HYPERCIRCLE_REFERENCE_BLOCK_CHOLESKY_H
#define HYPERCIRCLE_REFERENCE_BLOCK_CHOLESKY_H

#include "reference/matrix.h"

#include <map>

namespace hypercircle::internal
{
/**
 * A sparse symmetric positive definite matrix of equal square blocks, factored in minimum degree
 * order and applied to a batch of right-hand sides at once. Patches at hanging nodes in 3D have
 * dozens of faces, which makes a dense factorisation too dear.
 */
class BlockCholesky
{
public:
  BlockCholesky() = default;
  BlockCholesky(unsigned n_blocks, unsigned block_size);

  /// Adds to block (i, j), where j <= i. The other triangle follows by symmetry.
  void add(unsigned i, unsigned j, const MatrixView &block, double factor);

  void factorize();

  /// Overwrites the right-hand side with the solution.
  void solve(Lanes *x) const;

  std::size_t bytes() const;

private:
  struct Step
  {
    unsigned pivot;
    Indices others;
    Matrix inverse;
    Matrix multipliers; ///< The pivot's inverse times its row: one block for each of the others.
  };

  unsigned block_size = 0;
  std::vector<std::map<unsigned, Matrix>> lower;
  std::vector<Step> steps;
};
} // namespace hypercircle::internal

#endif
