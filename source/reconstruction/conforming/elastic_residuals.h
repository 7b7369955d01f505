#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELASTIC_RESIDUALS_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELASTIC_RESIDUALS_H

#include "integration/solid/deformation.h"
#include "reconstruction/conforming/weak_residual.h"

namespace hypercircle::internal
{
/// The residual of a displacement, for test functions of one degree more. All members are
/// collective.
struct ElasticResiduals
{
  explicit ElasticResiduals(const Deformation &deformation);

  /// Res(v).
  double tested_with(const std::vector<FEField> &v) const;

  /// At least |||v|||^2 on each owned cell.
  std::vector<double> energies(const std::vector<FEField> &v) const;

  /// The most by which the rules overstate Res(v), for a v with such energies.
  double overstatement(const std::vector<FEField> &v, const std::vector<double> &energies) const;

  const Deformation &deformation;
  std::vector<NodalResiduals> rows;
};
} // namespace hypercircle::internal

#endif
