#ifndef HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_LAW_H
#define HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_LAW_H

#include "driver/solvers/discretization/rollers.h"

#include <hypercircle/core/flux_problem.h>

namespace hypercircle::models
{
enum class Unknowns
{
  scalar,
  vector,
  vector_and_pressure ///< The vector has no divergence, and the flux loses p I.
};

/**
 * The equation -div flux(grad u) + c u = f, where the flux is the derivative of a convex energy.
 * Gradients and fluxes have a row for each component of u. By itself, this is Laplace's operator.
 */
template <int dim>
class Law
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit Law(const Unknowns unknowns = Unknowns::scalar, const bool is_linear = true)
      : unknowns(unknowns), is_linear(is_linear)
  {
  }
  virtual ~Law() = default;

  unsigned n_rows() const { return unknowns == Unknowns::scalar ? 1 : dim; }
  bool has_pressure() const { return unknowns == Unknowns::vector_and_pressure; }
  /// The ids of the faces that have no Dirichlet value, unless they are periodic.
  std::set<dealii::types::boundary_id> free_ids() const
  {
    std::set<dealii::types::boundary_id> ids = neumann_ids;
    ids.insert(rollers.ids.begin(), rollers.ids.end());
    for (const auto &entry : rollers.held_components)
      ids.insert(entry.first);
    return ids;
  }
  Matrix gradient(const State<dim> &state) const
  {
    Matrix result;
    for (unsigned i = 0; i < n_rows(); ++i)
      result[i] = state.gradients[i];
    return result;
  }

  /// The flux of a linear law. Any other starts from the solution for this one.
  virtual Matrix linear_flux(const Location<dim> & /*x*/, const Matrix &g) const { return g; }
  virtual Matrix flux(const Location<dim> &x, const Matrix &g) const { return linear_flux(x, g); }
  /// The derivative of the flux in a direction. Where that degenerates, it may be smoothed over
  /// gradients of the size @p small.
  virtual Matrix flux_change(const Location<dim> &x, const Matrix & /*g*/, const Matrix &direction,
                             double /*small*/) const
  {
    return linear_flux(x, direction);
  }

  /// What the error is measured in. By default it is the L2 norm of the flux. It refers to the
  /// law.
  virtual FluxProblem<dim> flux_problem() const
  {
    FluxProblem<dim> problem;
    problem.neumann_ids = neumann_ids;
    if (unknowns == Unknowns::scalar)
    {
      problem.flux = [this](const State<dim> &s) { return flux(s, gradient(s))[0]; };
      problem.neumann_value = neumann_value[0];
      return problem;
    }
    problem.flux = [this](const State<dim> &s)
    {
      return symmetrize(flux(s, gradient(s))) -
             (has_pressure() ? s.values[dim] : 0.) * dealii::unit_symmetric_tensor<dim>();
    };
    if (neumann_ids.empty())
      return problem;
    problem.neumann_value = [this](const Location<dim> &x)
    {
      dealii::Tensor<1, dim> traction;
      for (unsigned i = 0; i < dim; ++i)
        traction[i] = neumann_value[i](x);
      return traction - pressure(x) * x.normal;
    };
    return problem;
  }

  const Unknowns unknowns;
  const bool is_linear;

  /// One for each row.
  std::vector<ScalarField<dim>> source, dirichlet_value, neumann_value;
  std::set<dealii::types::boundary_id> neumann_ids;
  Rollers<dim> rollers;
  ScalarField<dim> pressure = 0.; ///< On the Neumann faces of a vector.
  ScalarField<dim> reaction = 0.;
  /// If it is set, a scalar u minimises the energy among the functions above it.
  std::optional<ScalarField<dim>> obstacle;
};
} // namespace hypercircle::models

#endif
