#ifndef HYPERCIRCLE_DRIVER_MODELS_FLUX_MODEL_H
#define HYPERCIRCLE_DRIVER_MODELS_FLUX_MODEL_H

#include "driver/models/model.h"
#include "driver/solvers/newton/law.h"

namespace hypercircle::driver
{
/// A model that is given by the law of its flux. Newton's method solves it, and the estimators see
/// it as a FluxProblem.
template <int dim>
class FluxModel : public Model<dim>
{
public:
  /// Gives the law its loads and its boundary conditions. Unless the model @p takes_any_mesh, it
  /// refuses several degrees, and periodic faces for a vector.
  FluxModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
            std::shared_ptr<models::Law<dim>> given, bool takes_any_mesh = false);

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override;

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> &known) const override
  {
    return models::measure(solver.solution(), *law, known);
  }

  AnyProblem<dim> problem_for(const Estimator<dim> & /*estimator*/,
                              const models::Solver<dim> & /*solver*/,
                              std::size_t /*k*/) const override
  {
    return flux_problem;
  }

private:
  const std::shared_ptr<models::Law<dim>> law;
  FluxProblem<dim> flux_problem;
};

/// `Model` is the FluxModel of a law whose constructor reads its own entries.
template <template <int> class Law>
struct WithLaw
{
  template <int dim>
  struct Model : FluxModel<dim>
  {
    Model(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
        : FluxModel<dim>(input, mesh, std::make_shared<Law<dim>>(input))
    {
    }
  };
};
} // namespace hypercircle::driver

#endif
