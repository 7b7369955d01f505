#ifndef HYPERCIRCLE_CORE_COMPATIBILITY_H
#define HYPERCIRCLE_CORE_COMPATIBILITY_H

#include <deal.II/base/config.h>

#include <mpi.h>

/// @file
/// Every switch on the version of deal.II.

// NOLINTBEGIN(bugprone-macro-parentheses): these are names of headers.
#if DEAL_II_VERSION_GTE(9, 7, 0)
#define HYPERCIRCLE_SOLUTION_TRANSFER_HEADER <deal.II/numerics/solution_transfer.h>
#define HYPERCIRCLE_SOLUTION_TRANSFER dealii::SolutionTransfer
#else
#define HYPERCIRCLE_SOLUTION_TRANSFER_HEADER <deal.II/distributed/solution_transfer.h>
#define HYPERCIRCLE_SOLUTION_TRANSFER dealii::parallel::distributed::SolutionTransfer
#endif
// NOLINTEND(bugprone-macro-parentheses)

namespace hypercircle::internal
{
template <typename Triangulation>
MPI_Comm communicator_of(const Triangulation &triangulation)
{
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return triangulation.get_mpi_communicator();
#else
  return triangulation.get_communicator();
#endif
}

template <typename Constraints, typename IndexSet>
void reinit_constraints(Constraints &constraints, [[maybe_unused]] const IndexSet &owned,
                        const IndexSet &relevant)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.clear();
  constraints.reinit(relevant);
#endif
}
} // namespace hypercircle::internal

#endif
