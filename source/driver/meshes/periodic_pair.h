#ifndef HYPERCIRCLE_DRIVER_MESHES_PERIODIC_PAIR_H
#define HYPERCIRCLE_DRIVER_MESHES_PERIODIC_PAIR_H

#include "driver/parameters/groups.h"
#include "driver/parameters/settings.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Two boundaries that are translates of each other along a coordinate axis.
struct PeriodicPair
{
  std::array<std::set<unsigned>, 2> ids;
  unsigned direction = 0;
  double distance = 0.;
};

/// Reads Mesh/Periodic ids, none of which may be among the @p used ones. Faces match within a
/// thousandth of their size, and are then moved to match exactly.
template <int dim>
std::vector<PeriodicPair> read_periodic_pairs(const Settings &settings, const Groups &groups,
                                              std::set<unsigned> used,
                                              dealii::Triangulation<dim> &mesh);

/// One id for all faces on the same side of a pair. Any other id stays.
unsigned joined_id(const std::vector<PeriodicPair> &pairs, unsigned id);
} // namespace hypercircle::driver

#endif
