#ifndef HYPERCIRCLE_TESTS_VOUCHED_H
#define HYPERCIRCLE_TESTS_VOUCHED_H

#include <hypercircle/hypercircle.h>

namespace hypercircle::testing
{
/// The tests' smooth data have no feature that is narrower than this.
constexpr double smooth_width = 1.;

/// Says with resolved() that these fields are smooth.
template <typename... Fields>
void vouch_for(Fields &...fields)
{
  ((fields = resolved(fields, smooth_width)), ...);
}

/// @name The same for all data of a problem or a quantity
/// @{
template <int dim>
Diffusion<dim> vouched(Diffusion<dim> p)
{
  vouch_for(p.coefficient, p.reaction, p.source, p.dirichlet_value, p.neumann_value,
            p.robin_coefficient, p.convection);
  return p;
}

template <int dim>
FluxProblem<dim> vouched(FluxProblem<dim> p)
{
  vouch_for(p.flux, p.weight, p.source, p.robin_term, p.dirichlet_value, p.neumann_value,
            p.norm_reaction, p.norm_robin);
  return p;
}

template <int dim>
LinearElasticity<dim> vouched(LinearElasticity<dim> p)
{
  if (auto *lame = std::get_if<LameConstants<dim>>(&p.material))
    vouch_for(lame->lambda, lame->mu);
  else if (auto *given = std::get_if<EngineeringConstants<dim>>(&p.material))
    vouch_for(given->young_modulus, given->poisson_ratio);
  vouch_for(p.source, p.dirichlet_value, p.neumann_value, p.pressure);
  return p;
}

template <int dim, template <int> class QuantityType>
auto vouched(QuantityType<dim> q) -> decltype(static_cast<void>(q.flux_ids), QuantityType<dim>())
{
  vouch_for(q.weight, q.boundary_weight);
  return q;
}
/// @}
} // namespace hypercircle::testing

#endif
