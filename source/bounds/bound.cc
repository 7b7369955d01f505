#include "bounds/bound.h"

#include <cmath>

namespace hypercircle::internal
{
void Bound::add_independent(const Bound &other)
{
  for (double Bound::*member : {&Bound::residual, &Bound::misfit, &Bound::size,
                                &Bound::misfit_rounding, &Bound::unexplained_defect})
    this->*member = std::hypot(this->*member, other.*member);
  AssertDimension(other.indicators_squared.size(), indicators_squared.size());
  for (const auto &[name, term] : other.terms)
    terms[name] = std::hypot(terms[name], term);
  for (std::size_t k = 0; k < indicators_squared.size(); ++k)
    indicators_squared[k] += other.indicators_squared[k];
  geometry_squared.resize(std::max(geometry_squared.size(), other.geometry_squared.size()));
  for (std::size_t k = 0; k < other.geometry_squared.size(); ++k)
    geometry_squared[k] += other.geometry_squared[k];
  is_too_coarse = is_too_coarse || other.is_too_coarse;
  samples_dirichlet_continuity = samples_dirichlet_continuity || other.samples_dirichlet_continuity;
  if (failure.empty())
    failure = other.failure;
}

bool Bound::conclude(const Kind kind)
{
  const double plain = value = std::hypot(residual, misfit);
  const std::optional<double> &m = stability.monotonicity;
  const std::optional<double> &lipschitz = stability.continuity;
  const bool misfit_is_rounding = misfit <= 1e-10 * residual;
  if (kind == Kind::lower_bound ? !lipschitz : !m || (!lipschitz && !misfit_is_rounding))
    return false;

  if (kind == Kind::lower_bound)
    value = residual / *lipschitz;
  else if (!stability.is_linear || *m < 1.)
    value = (residual + lipschitz.value_or(1.) * misfit) / *m + misfit;
  for (std::vector<double> *shares : {&indicators_squared, &geometry_squared})
    for (double &share : *shares)
      share *= value == plain ? 1. : (value / plain) * (value / plain);
  return true;
}
} // namespace hypercircle::internal
