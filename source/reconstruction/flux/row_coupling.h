#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_ROW_COUPLING_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_ROW_COUPLING_H

#include "reconstruction/flux/flux_reconstruction.h"
#include "reconstruction/flux/patch_system.h"

#include <variant>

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
  /// conditions as the @p shares do, or as zero does if the shares are null. It may leave
  /// out the sides that PatchSystem::enforce() sets.
  virtual void impose(const std::vector<Batch> &cells, const Lanes *shares,
                      Lanes *traces) const = 0;

  virtual std::size_t bytes() const = 0;
};

/// Couples the rows by conditions on the shared patch problems, and by a quadratic function that
/// the steps then lower. The members are collective.
class CoupledSteps
{
public:
  virtual ~CoupledSteps() = default;

  /// The factory has no state, since a SetupCache keeps it beyond the call.
  virtual MakePatchConditions patch_conditions() const = 0;

  /// Replaces the rows of a flux by minus half the derivative of the function there, and returns
  /// the value of the function.
  virtual double descend(std::vector<CellData> &rows) const = 0;
  /// The steps do not end before so many.
  virtual unsigned least_steps() const = 0;
  /// Applies half the second derivative of the function.
  virtual void apply(const std::vector<CellData> &directions,
                     std::vector<CellData> &images) const = 0;
};

/// Solves coupled patch problems in place of FluxPatches::equilibrate(), with steps of its own.
/// Collective.
using CoupledPatches = std::function<std::vector<CellData>(
    const FluxReconstruction &, const std::vector<FluxColumn> &, std::vector<CellData> rows)>;

/// What an equation adds to the reconstruction if the rows of its flux depend on each other.
struct RowCoupling
{
  std::variant<std::unique_ptr<const CoupledSteps>, CoupledPatches> method;

  /// Gives traces for each row that carry the defects of the fluxes to the supports. There are none
  /// if the defects are mere rounding. Collective.
  std::function<std::pair<std::vector<CellData>, LiftedDefects>(
      const std::vector<ReconstructedFlux> &)>
      lift_defects;
};
} // namespace hypercircle::internal

#endif
