#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_CUT_CELLS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_CUT_CELLS_H

#include "equations/elasticity/material.h"
#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/**
 * The term `flux` on the cells in which the material jumps. Its square is expanded into integrals
 * of polynomials times a modulus or its inverse, which the modes of those two give. That leaves out
 * problems with a given stress, curved cells, and tetrahedra, whose stress is a polynomial on each
 * piece only.
 */
class CutCells
{
public:
  CutCells() = default;
  /// For stresses in this @p space, to which the object refers. Collective.
  CutCells(const Material &material, const Problem &problem, const HdivSpace &space);

  /// A displacement with the rows of minus its equilibrated stress, and a factor for both.
  struct Part
  {
    double weight;
    const std::vector<const FEField *> &displacement;
    const std::vector<ReconstructedFlux> &rows;
  };

  /// For each owned cell, at least the distance of the two stresses of a sum of parts, with the
  /// true material. It is infinite on the cells that are left out. Collective.
  std::vector<double> distances(const CellRules &rules, const std::vector<Part> &sum) const;

private:
  const HdivSpace *space = nullptr;
  Indices cells;
  /// That of the modes. It is twice the degree of det J times a stress, or zero without cells.
  unsigned degree = 0;
  /// Each modulus and then its inverse, as add_modes() leaves them.
  std::array<SparseCellData, 4> modes;
};
} // namespace hypercircle::internal

#endif
