#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_ROW_COUPLING_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_ROW_COUPLING_H

#include "reconstruction/flux/flux_reconstruction.h"
#include "reconstruction/flux/patch_system.h"

namespace hypercircle::internal
{
/// Linear conditions on one patch that join the rows of a flux, such as the symmetry of a stress.
/// Each array of traces or data holds one row after the other.
class PatchConditions
{
public:
  virtual ~PatchConditions() = default;

  /// Writes into @p shares traces that meet the conditions, for a patch with these data and these
  /// traces of tau. The shares need not meet the constraints of the patch.
  virtual void share_out(const std::vector<Batch> &cells, const Lanes *data, const Lanes *tau,
                         Lanes *shares) const = 0;

  /// Adds to the @p traces the least fields without jumps and divergence that make them meet the
  /// conditions as the @p shares do, or as zero does if the shares are null.
  virtual void impose(const std::vector<Batch> &cells, const Lanes *shares,
                      Lanes *traces) const = 0;

  virtual std::size_t bytes() const = 0;
};

/// What an equation adds to the reconstruction if the rows of its flux depend on each other: the
/// conditions on each patch, the quadratic function that the steps lower, and a way to carry
/// defects. The members are collective.
class RowCoupling
{
public:
  virtual ~RowCoupling() = default;

  /// The factory has no state, since a SetupCache keeps it beyond the call. If it is null, then
  /// solve_patches() takes the place of the shared patch problems and of the steps.
  virtual MakePatchConditions patch_conditions() const = 0;

  /// Does what FluxPatches::equilibrate() does.
  virtual std::vector<CellData> solve_patches(const FluxReconstruction &reconstruction,
                                              const std::vector<FluxColumn> &columns,
                                              std::vector<CellData> rows) const = 0;

  /// Traces for each row that carry the defects of the fluxes to the supports. There are none if
  /// the defects are mere rounding.
  virtual std::pair<std::vector<CellData>, LiftedDefects>
  lift_defects(const std::vector<ReconstructedFlux> &fluxes) const = 0;

  /// Replaces the rows of a flux by minus half the derivative of the function there, and returns
  /// the value of the function.
  virtual double descend(std::vector<CellData> &rows) const = 0;

  /// Applies half the second derivative of the function.
  virtual void apply(const std::vector<CellData> &directions,
                     std::vector<CellData> &images) const = 0;
};
} // namespace hypercircle::internal

#endif
