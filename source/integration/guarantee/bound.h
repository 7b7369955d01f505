#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_BOUND_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_BOUND_H

#include <map>
#include <string>
#include <vector>

namespace hypercircle::internal
{
/// An upper or a lower bound, in the units of the records.
struct Bound
{
  double value = 0.;
  double size = 0.; ///< That of the norms from which the value was computed.
  std::vector<double> indicators_squared;
  std::map<std::string, double> terms;
  std::string failure;                ///< Why the value is not guaranteed, or empty.
  bool continuity_is_sampled = false; ///< That of u_D, even if it is a formula.
};
} // namespace hypercircle::internal

#endif
