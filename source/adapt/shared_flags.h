#ifndef HYPERCIRCLE_ADAPT_SHARED_FLAGS_H
#define HYPERCIRCLE_ADAPT_SHARED_FLAGS_H

#include "core/compatibility.h"
#include "core/parallel/communicator.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
/// Every rank refines its own copy of a shared triangulation, and so needs the flags that the owner
/// of each cell has set. Collective.
template <int dim, int spacedim>
void share_flags(const dealii::Triangulation<dim, spacedim> &triangulation)
{
  if (dynamic_cast<const dealii::parallel::shared::Triangulation<dim, spacedim> *>(
          &triangulation) == nullptr)
    return;
  std::vector<double> flags(triangulation.n_active_cells());
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
      flags[cell->active_cell_index()] = cell->refine_flag_set()    ? 1.
                                         : cell->coarsen_flag_set() ? -1.
                                                                    : 0.;
  flags = Communicator(communicator_of(triangulation)).sum(flags);
  for (const auto &cell : triangulation.active_cell_iterators())
    if (!cell->is_locally_owned())
    {
      cell->clear_refine_flag();
      cell->clear_coarsen_flag();
      if (flags[cell->active_cell_index()] > 0.)
        cell->set_refine_flag();
      else if (flags[cell->active_cell_index()] < 0.)
        cell->set_coarsen_flag();
    }
}
} // namespace hypercircle::internal

#endif
