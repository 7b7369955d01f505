#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_RECONSTRUCTION_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_RECONSTRUCTION_H

#include "patch/patches.h"
#include "reconstruction/flux/flux_residuals.h"

namespace hypercircle::internal
{
/// What a flux sigma does on one cell. Primes are as in CellValues, and r' is the projection of
/// f' - c' u_h - div sigma' onto the divergences of the space.
struct FluxOnCell
{
  double mean = 0.; ///< Of r'.
  double rest = 0.; ///< The norm of r' less its mean.
  double size = 0.; ///< The norm of sigma'.
  /// On a box where tau is a grad u_h: the square of the least norm that sigma + tau was given.
  double correction_squared = 0.;
  double correction_product = 0.; ///< The inner product with that of the first column.
  bool is_box = false;
  bool is_penalised = false; ///< The reaction is so large that r' = 0 was not imposed.
};

class FluxReconstruction;

/// A flux in H(div) on the owned cells, near -a grad u_h.
struct ReconstructedFlux
{
  /// A mode of the outward normal component, numbered as by HdivSpace::traces().
  double trace(unsigned cell, unsigned i) const;

  const FluxReconstruction *origin = nullptr;
  CellData sigma;
  CellData imbalances; ///< Each row starts with the modes of -r' in HdivSpace::scalars.
  ZeroedVector<FluxOnCell> cells;
};

/// The defects that the patches have left, and that the flux then carries to the supports.
struct LiftedDefects
{
  std::vector<double> sizes; ///< On each owned cell.
  double norm = 0.;          ///< About that of the part of the flux that carries them.
};

/// The result of a reconstruction, with an entry for each column.
struct EquilibratedRows
{
  std::vector<FluxResiduals> residuals;
  std::vector<ReconstructedFlux> fluxes;
  LiftedDefects lifted{}; ///< Of coupled rows.
};

struct RowCoupling;

/// Equilibrates fluxes on the vertex patches, as doc/bound.md describes. All members are
/// collective.
class FluxReconstruction
{
public:
  /// Takes the flux space for each degree of the mesh, and adds the cells that the patches need.
  FluxReconstruction(Mesh &mesh, ByDegree<HdivSpace> spaces, const unsigned steps = 0)
      : mesh(mesh), spaces(std::move(spaces)), patches(mesh), degrees(patches.cell_degrees(mesh)),
        steps(steps)
  {
  }

  /// Gives one flux for each column. The columns share the patches and their operators, so they
  /// must agree in a, in c and in the sort of condition on each face. A @p coupling makes them the
  /// rows of one tensor.
  EquilibratedRows operator()(std::vector<FluxColumn> columns,
                              const RowCoupling *coupling = nullptr) const;

  const Mesh &mesh;
  const ByDegree<HdivSpace> spaces;
  const Patches patches;
  const Degrees degrees; ///< Whose space holds sigma on each cell.
  const unsigned steps;  ///< Of conjugate gradients, after the patch problems.
};
} // namespace hypercircle::internal

#endif
