#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_DUAL_BOUNDARY_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_DUAL_BOUNDARY_H

#include "bounds/equation.h"
#include "bounds/scaled_rows.h"
#include "patch/patches.h"

/// @file
/// What the dual problems of all equations share.

namespace hypercircle::internal
{
/// Returns the flux ids of a quantity that are Neumann ids if @p are_neumann, or else the others.
std::set<unsigned> select_flux_ids(const std::set<unsigned> &flux_ids,
                                   const std::set<unsigned> &neumann_ids, bool are_neumann);

/// Refuses a quantity whose parts fit neither the mesh nor each other.
void check_quantity(const Mesh &mesh, const std::set<unsigned> &flux_ids, bool is_mean,
                    bool has_boundary_weight);

/// A function that meets the essential conditions of the dual solution, and is zero away from the
/// flux faces.
struct DualLifting
{
  /// Collective.
  DualLifting(const Mesh &mesh, const Patches &patches, const Boundary &boundary,
              const FluxFaces &faces);

  std::vector<CellData> vertex_values; ///< For each row, at the hats of the owned cells.
  /// If the flux faces touch other supports with which no value agrees: the text that says so.
  std::string failure;
};
} // namespace hypercircle::internal

#endif
