#ifndef HYPERCIRCLE_BOUNDS_TERMS_LATTICE_LEVELS_H
#define HYPERCIRCLE_BOUNDS_TERMS_LATTICE_LEVELS_H

#include "core/parallel/shared_sums.h"
#include "mesh/mesh.h"

namespace hypercircle::internal
{
/**
 * The coarse part of a preconditioner for a TwoPointScheme, after Bramble, Pasciak and Xu,
 * "Parallel multilevel preconditioners". Its functions are the multilinear hats of nested lattices,
 * taken at the centres of the cells. So it needs no hierarchy of meshes and, unlike an algebraic
 * multigrid, does not depend on the partition. The members are collective.
 */
class LatticeLevels
{
public:
  /// Takes the transmissibility of each link of the owned cells, and their leaks if they have any.
  LatticeLevels(const Mesh &mesh, const std::vector<double> &transmissibilities,
                const std::vector<double> &leaks);

  /// Adds to the potential of each owned cell that of each hat by itself, for these sources.
  void add_potentials(const std::vector<double> &sources, std::vector<double> &potential) const;

private:
  class Builder;

  /// A box of a lattice. Its corners are the lanes of a Lanes.
  struct Box
  {
    unsigned parent; ///< It has a lower index, or is no_cell on the coarsest lattice.
    unsigned child;  ///< The corner that it shares with its parent.
    std::array<unsigned, n_lanes> nodes;
  };
  /// A cell that has any flux, in the finest box that is wider than it.
  struct Member
  {
    unsigned cell, box;
    Coordinates place; ///< From 0 to 1 in the box.
  };

  unsigned n_corners;
  std::vector<Box> boxes;
  std::vector<Member> members;
  /// The hats of a box at the corners of each child.
  std::array<std::array<Lanes, n_lanes>, n_lanes> at_children;
  std::vector<double> inverse_energies; ///< Half the inverse energy of each node's hat.
  SharedSums sum_over_ranks;
};
} // namespace hypercircle::internal

#endif
