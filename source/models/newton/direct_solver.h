#ifndef HYPERCIRCLE_MODELS_NEWTON_DIRECT_SOLVER_H
#define HYPERCIRCLE_MODELS_NEWTON_DIRECT_SOLVER_H

#include "models/discretization/solver.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace hypercircle::models
{
/// Solves by a sparse factorisation, which minds neither a saddle point nor a material that is
/// nearly incompressible. It uses MUMPS if Trilinos has that. Fails if the matrix is singular.
/// Collective.
DistributedVector solve_directly(const dealii::TrilinosWrappers::SparseMatrix &matrix,
                                 const DistributedVector &load);
} // namespace hypercircle::models

#endif
