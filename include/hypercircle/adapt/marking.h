#ifndef HYPERCIRCLE_ADAPT_MARKING_H
#define HYPERCIRCLE_ADAPT_MARKING_H

#include <hypercircle/core/exceptions.h>

#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>

#include <cstdint>

/**
 * @file
 * Rules that set refine or coarsen flags from indicators, which are indexed by active_cell_index().
 * The mesh is a domain in 2D or 3D, a curve in 2D, or a surface in 3D.
 *
 * Each is collective, reads the indicators of locally owned cells only, and returns the number of
 * cells that it marked on all ranks. Indicators that agree to five digits are marked together, so
 * that solver noise and the number of ranks do not change the mesh. If all indicators are zero,
 * nothing is marked. A fraction outside [0, 1], or an indicator that is negative or not finite,
 * throws InvalidInput.
 */
namespace hypercircle
{
/// Marks the fewest cells that hold this share of the sum of squared indicators (Doerfler's rule).
template <int dim, int spacedim>
std::uint64_t mark_bulk(dealii::Triangulation<dim, spacedim> &triangulation,
                        const dealii::Vector<double> &indicators, double fraction);

/// Marks the cells whose indicator is at least this share of the greatest.
template <int dim, int spacedim>
std::uint64_t mark_maximum(dealii::Triangulation<dim, spacedim> &triangulation,
                           const dealii::Vector<double> &indicators, double fraction);

/// Marks this share of the cells, those with the greatest indicators.
template <int dim, int spacedim>
std::uint64_t mark_fixed_number(dealii::Triangulation<dim, spacedim> &triangulation,
                                const dealii::Vector<double> &indicators, double fraction);

/// Marks all cells.
template <int dim, int spacedim>
std::uint64_t mark_uniform(dealii::Triangulation<dim, spacedim> &triangulation);

/// Marks for coarsening the most cells that together hold no more than this share of the sum of
/// squared indicators. Cells that are marked for refinement stay so; call this after such a rule.
template <int dim, int spacedim>
std::uint64_t mark_coarsening(dealii::Triangulation<dim, spacedim> &triangulation,
                              const dealii::Vector<double> &indicators, double fraction);
} // namespace hypercircle

#endif
