#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_QUANTITY_BLOCKS_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_QUANTITY_BLOCKS_H

#include "driver/meshes/coarse_mesh.h"

#include <hypercircle/core/region.h>

namespace hypercircle::driver
{
/// A block of the section Quantities, as far as it is the same for all models. It refers to the
/// block.
template <int dim>
struct QuantityBlock
{
  /// Refuses a place that the mesh lacks, or that does not suit the quantity.
  QuantityBlock(const Settings::Block &block, const CoarseMesh<dim> &mesh);

  /// The indices that the entry Component names. Refuses it unless it has so many.
  std::array<unsigned, 2> component(unsigned rank) const;

  /// Refuses the entry Of, for a model that has only these @p choices.
  [[noreturn]] void refuse_kind(const std::string &choices) const;

  const Settings::Block &block;
  const std::string of;
  std::optional<Region<dim>> region; ///< That of a mean.
  std::set<unsigned> face_ids;       ///< The boundary ids of an inflow or a force.
};

/// What a block of the section Quantities asks for, in words.
std::string describe_quantity(const Settings::Block &block);
} // namespace hypercircle::driver

#endif
