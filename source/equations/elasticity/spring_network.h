#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SPRING_NETWORK_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SPRING_NETWORK_H

#include "equations/elasticity/supports.h"

namespace hypercircle::internal
{
/// Springs between cells that are rigid. A cell moves by the RigidMotions of radius 1 about its
/// centre, and a spring has as many strains, whose squares are its energy.
struct Springs
{
  explicit Springs(const unsigned size) : size(size) {}

  /// Gives the last spring an end. The matrix takes the motion of the cell to its share of the
  /// strains.
  void add_end(const unsigned cell, const Matrix &strains)
  {
    cells.push_back(cell);
    matrices.insert(matrices.end(), strains.data(), strains.data() + std::size_t{size} * size);
  }
  /// Begins the next spring.
  void close() { first_end.push_back(cells.size()); }

  std::size_t n_springs() const { return first_end.size() - 1; }
  MatrixView matrix(const std::size_t end) const
  {
    return {&matrices[end * size * size], size, size, size, 1};
  }

  unsigned size;
  std::vector<std::size_t> first_end = {0};
  Indices cells;
  std::vector<double> matrices;
};

struct SpringForces
{
  std::vector<double> values; ///< Of one spring of this rank after the other.
  double energy;
};

/// The forces with which the springs hold the @p loads on the owned cells, but for a part of about
/// the energy @p negligible, and for the work on motions that no support holds. Collective.
SpringForces spring_forces(const Supports &supports, const Springs &springs,
                           const std::vector<Coordinates> &centres, CellData loads,
                           double negligible);
} // namespace hypercircle::internal

#endif
