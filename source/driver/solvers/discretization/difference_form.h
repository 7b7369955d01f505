#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIFFERENCE_FORM_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIFFERENCE_FORM_H

#include "driver/solvers/discretization/solver.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <Epetra_Import.h>
#include <Epetra_Vector.h>

namespace hypercircle::models
{
/**
 * Applies a matrix as s_i u_i + sum of a_ij (u_j - u_i), with row sums s that are known apart.
 *
 * The rounding of the diagonal acts as a reaction of 1e-16 times the coefficient. Where that is
 * 1e12 times its surroundings, this takes a percent off the potential of a conductor. It also
 * drains one that only a weak Robin condition holds.
 */
class DifferenceForm
{
public:
  DifferenceForm(const dealii::TrilinosWrappers::SparseMatrix &matrix,
                 const DistributedVector &row_sums)
      : matrix(matrix.trilinos_matrix()), row_sums(row_sums), columns(this->matrix.ColMap())
  {
  }

  /// Collective.
  void vmult(DistributedVector &result, const DistributedVector &u) const
  {
    if (matrix.Importer() != nullptr)
      columns.Import(u.trilinos_vector(), *matrix.Importer(), Insert);
    const double *known = matrix.Importer() != nullptr ? columns.Values() : u.begin();
    for (int row = 0; row < matrix.NumMyRows(); ++row)
    {
      int n = 0;
      double *entries = nullptr;
      int *indices = nullptr;
      matrix.ExtractMyRowView(row, n, entries, indices);
      const double own = u.begin()[row];
      double sum = row_sums.begin()[row] * own;
      for (int k = 0; k < n; ++k)
        sum += entries[k] * (known[indices[k]] - own);
      result.begin()[row] = sum;
    }
  }

private:
  const Epetra_CrsMatrix &matrix;
  const DistributedVector &row_sums;
  mutable Epetra_Vector columns;
};
} // namespace hypercircle::models

#endif
