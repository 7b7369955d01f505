#ifndef HYPERCIRCLE_CORE_COLLECTIVE_H
#define HYPERCIRCLE_CORE_COLLECTIVE_H

#include <deal.II/base/mpi.h>

#include <functional>

namespace hypercircle
{
/**
 * Runs @p work, which must not communicate, on every rank. If it throws on some of them, all ranks
 * throw, so that none is left waiting. They throw InvalidInput if the first rank that failed did,
 * and Error otherwise, with that rank's message. On a single rank the exception passes unchanged.
 */
void collectively(MPI_Comm communicator, const std::function<void()> &work);
} // namespace hypercircle

#endif
