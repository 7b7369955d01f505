#ifndef HYPERCIRCLE_TESTS_SUPPORT_KNOWN_FLOW_H
#define HYPERCIRCLE_TESTS_SUPPORT_KNOWN_FLOW_H

#include "driver/models/stokes/flow_solver.h"
#include "support/round_domain.h"

namespace hypercircle::testing
{
/// A sum of shear waves a U(k . x + phi), with a across k, and a pressure.
template <int dim>
struct KnownFlow
{
  using Vector = dealii::Tensor<1, dim>;
  template <typename Place>
  using Matrix = dealii::Tensor<2, dim, NumberOf<Place>>;

  struct Wave
  {
    template <typename Place>
    NumberOf<Place> phase(const Place &x) const
    {
      NumberOf<Place> sum = phi;
      for (unsigned d = 0; d < dim; ++d)
        sum += k[d] * x[d];
      return sum;
    }

    Vector a, k;
    double phi = 0.;
  };

  template <typename Place>
  NumberOf<Place> smooth_viscosity(const Place &x) const
  {
    return mu * std::exp(Wave{{}, growth}.phase(x));
  }
  template <typename Place>
  NumberOf<Place> viscosity(const Place &x) const
  {
    if (jump == 1.)
      return smooth_viscosity(x);
    return x[0] < interface ? smooth_viscosity(x) : jump * smooth_viscosity(x);
  }

  /// The n-th derivative of the profile, for the smooth viscosity.
  template <typename Number>
  Number profile(const Number &s, const unsigned n) const
  {
    if (is_polynomial)
      return n == 0 ? s * s : n == 1 ? 2. * s : Number(2.);
    return n == 0 ? std::sin(s) : n == 1 ? std::cos(s) : -std::sin(s);
  }

  template <typename Place>
  dealii::Tensor<1, dim, NumberOf<Place>> velocity(const Place &x) const
  {
    using Number = NumberOf<Place>;
    dealii::Tensor<1, dim, Number> u;
    for (const Wave &wave : waves)
    {
      const Number s = wave.phase(x);
      const Number kink = wave.k[0] * interface + wave.phi;
      const Number size =
          jump == 1. ? profile(s, 0)
                     : profile<Number>(std::min(s, kink), 0) - profile(kink, 0) +
                           (profile<Number>(std::max(s, kink), 0) - profile(kink, 0)) / jump;
      for (unsigned d = 0; d < dim; ++d)
        u[d] += wave.a[d] * size;
    }
    return u;
  }

  /// The stress without the pressure, which is smooth.
  template <typename Place>
  Matrix<Place> viscous_stress(const Place &x) const
  {
    Matrix<Place> stress;
    for (const Wave &wave : waves)
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
          stress[i][j] += (wave.a[i] * wave.k[j] + wave.a[j] * wave.k[i]) * smooth_viscosity(x) *
                          profile(wave.phase(x), 1);
    return stress;
  }

  /// A polynomial flow has a linear pressure.
  template <typename Place>
  NumberOf<Place> pressure(const Place &x, const unsigned n = 0) const
  {
    return pressure_size * profile(of_pressure.phase(x), n + (is_polynomial ? 1 : 0));
  }

  template <typename Place>
  dealii::Tensor<1, dim, NumberOf<Place>> traction(const Place &x) const
  {
    const Matrix<Place> stress = viscous_stress(x);
    dealii::Tensor<1, dim, NumberOf<Place>> t;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        t[i] += (i == j ? stress[i][j] - pressure(x) : stress[i][j]) * x.normal[j];
    return t;
  }

  template <typename Place>
  dealii::Tensor<1, dim, NumberOf<Place>> source(const Place &x) const
  {
    const Matrix<Place> stress = viscous_stress(x);
    dealii::Tensor<1, dim, NumberOf<Place>> f;
    for (unsigned i = 0; i < dim; ++i)
    {
      f[i] = of_pressure.k[i] * pressure(x, 1);
      for (unsigned j = 0; j < dim; ++j)
        if (growth[j] != 0.)
          f[i] -= stress[i][j] * growth[j];
      for (const Wave &wave : waves)
        f[i] -= wave.a[i] * wave.k.norm_square() * smooth_viscosity(x) * profile(wave.phase(x), 2);
    }
    return f;
  }

  /// The problem that it solves, as the driver's solver takes it.
  models::FlowJob<dim> job(const std::set<dealii::types::boundary_id> &neumann_ids = {},
                           const std::set<dealii::types::boundary_id> &slip_ids = {}) const
  {
    Stokes<dim> problem;
    problem.viscosity = mu;
    if (jump != 1. || growth.norm() > 0.)
      problem.viscosity = traced<dim>([u = *this](const auto &x) { return u.viscosity(x); });
    problem.source = traced<dim>([u = *this](const auto &x) { return u.source(x); });
    problem.dirichlet_value = traced<dim>([u = *this](const auto &x) { return u.velocity(x); });
    problem.neumann_ids = neumann_ids;
    problem.slip_ids = slip_ids;
    set_neumann_value(problem, traced<dim>([u = *this](const auto &x) { return u.traction(x); }));
    return job_of(problem);
  }

  static models::FlowJob<dim> job_of(const Stokes<dim> &problem)
  {
    return {problem, std::make_shared<models::Elasticity<dim>>(LinearElasticity<dim>{
                         LameConstants<dim>{0., problem.viscosity}, false, problem.source,
                         problem.dirichlet_value, problem.neumann_value, problem.pressure,
                         problem.neumann_ids, problem.slip_ids})};
  }

  /// The error of the velocity in the energy norm, on the true cells.
  double error(const Solution<dim> &solution) const
  {
    return std::sqrt(integrate_on_true_cells<dim>(
        solution,
        [&](const TruePoint<dim> &point)
        {
          const double modulus = 2. * viscosity(point.x);
          dealii::Tensor<2, dim> strain = viscous_stress(point.x) / modulus;
          for (unsigned i = 0; i < dim; ++i)
            for (unsigned j = 0; j < dim; ++j)
              strain[i][j] -= (point.gradients[i][j] + point.gradients[j][i]) / 2.;
          return modulus * strain.norm_square();
        },
        {}, {}, dim == 2 ? 8 : 4));
  }

  std::vector<Wave> waves;
  bool is_polynomial = false;
  double mu = 1.;
  Vector growth; ///< Of the logarithm of the viscosity.
  /// Beyond x = interface, the viscosity is greater by this factor. The waves must then run along
  /// x.
  double jump = 1.;
  double interface = 0.5;
  Wave of_pressure;
  double pressure_size = 1.;
};
} // namespace hypercircle::testing

#endif
