#ifndef HYPERCIRCLE_CORE_COMPATIBILITY_H
#define HYPERCIRCLE_CORE_COMPATIBILITY_H

#include <deal.II/base/config.h>

#include <deal.II/base/mpi.h>
#include <deal.II/grid/reference_cell.h>
#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/fe/mapping_p1.h>
#include <deal.II/hp/mapping_collection.h>
#endif

/// @file
/// Every switch on the version of deal.II, except those that public headers need.

// NOLINTBEGIN(bugprone-macro-parentheses): these are names of headers.
#if DEAL_II_VERSION_GTE(9, 7, 0)
#define HYPERCIRCLE_SOLUTION_TRANSFER_HEADER <deal.II/numerics/solution_transfer.h>
#define HYPERCIRCLE_SOLUTION_TRANSFER dealii::SolutionTransfer
#else
#define HYPERCIRCLE_SOLUTION_TRANSFER_HEADER <deal.II/distributed/solution_transfer.h>
#define HYPERCIRCLE_SOLUTION_TRANSFER dealii::parallel::distributed::SolutionTransfer
#endif
// NOLINTEND(bugprone-macro-parentheses)

/// The argument prolongation_is_additive of FE_SimplexPoly's constructor, with its comma.
#if DEAL_II_VERSION_GTE(9, 6, 0)
#define HYPERCIRCLE_NOT_ADDITIVE false,
#else
#define HYPERCIRCLE_NOT_ADDITIVE
#endif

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

template <int dim, int spacedim, typename ReferenceCell>
const auto &linear_mapping_of(const ReferenceCell &reference_cell)
{
#if DEAL_II_VERSION_GTE(9, 8, 0)
  return reference_cell.template get_default_linear_mapping<spacedim>();
#else
  return reference_cell.template get_default_linear_mapping<dim, spacedim>();
#endif
}

/// What KellyErrorEstimator takes as its mapping beside an hp::QCollection.
template <int dim, typename Mapping>
decltype(auto) mapping_for_kelly(const Mapping &mapping)
{
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return dealii::hp::MappingCollection<dim>(mapping);
#else
  return mapping;
#endif
}

/// Whether this is MappingP1, which is the default on simplices from 9.7 on.
template <int dim, typename Mapping>
bool is_mapping_p1([[maybe_unused]] const Mapping &mapping)
{
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return dynamic_cast<const dealii::MappingP1<dim> *>(&mapping) != nullptr;
#else
  return false;
#endif
}

/// Flags a cell so that every version gives it the same children. From 9.6 on, deal.II would cut
/// the inner octahedron of a tetrahedron along its shortest diagonal.
template <typename Iterator>
void set_portable_refine_flag(const Iterator &cell)
{
  cell->set_refine_flag();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  if (Iterator::AccessorType::dimension == 3 && cell->reference_cell().is_simplex())
    cell->set_refine_choice(static_cast<char>(dealii::IsotropicRefinementChoice::cut_tet_68));
#endif
}
} // namespace hypercircle::internal

#endif
