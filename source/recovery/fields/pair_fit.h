#ifndef HYPERCIRCLE_RECOVERY_FIELDS_PAIR_FIT_H
#define HYPERCIRCLE_RECOVERY_FIELDS_PAIR_FIT_H

#include "recovery/fields/samples.h"

namespace hypercircle::internal
{
inline bool joins_materials(const Mesh &mesh, const unsigned cell, const Link &link)
{
  return !link.at_boundary() && mesh.cells[cell].material != mesh.cells[link.neighbor].material;
}

/// For each cell, the highest degree of it and its face neighbours. Collective.
Degrees degrees_with_neighbors(const Mesh &mesh);

/**
 * Fits one polynomial to the field on both sides of each face within a material, in the higher of
 * the two degrees. Returns each cell's sum of squared distances. The samples cover all cells, with
 * their positions and with degrees_with_neighbors(). Collective.
 */
CellData fit_pairs(const Samples &samples);
} // namespace hypercircle::internal

#endif
