#ifndef HYPERCIRCLE_TESTS_SUPPORT_ELASTIC_SCENARIO_H
#define HYPERCIRCLE_TESTS_SUPPORT_ELASTIC_SCENARIO_H

#include "driver/models/elasticity/elasticity_solver.h"
#include "support/scenario.h"

namespace hypercircle::testing
{
/// The Galerkin solution, with random degrees if there are several.
template <int dim>
struct SolvedSolid
{
  SolvedSolid(dealii::Triangulation<dim> &mesh, const LinearElasticity<dim> &problem,
              const models::Discretization &choices, const ElasticQuantity<dim> *quantity = nullptr)
      : model(problem), solver(mesh, model, choices, listed(quantity))
  {
    solver.set_degrees([&](const auto &cell) { return random_degree(cell->id(), choices); });
    solver.solve([](const char *) {});
  }

  operator Solution<dim>() const { return solver.solution(); }

  const models::Elasticity<dim> model;
  models::ElasticitySolver<dim> solver;
};

/// The mesh of a Scenario, with a displacement that is a known sum of waves. The seed chooses the
/// material. A box is turned, and may get rollers, in which the waves are mirrored. A roller
/// opposite the first has the id 21.
template <int dim>
class ElasticScenario
{
public:
  explicit ElasticScenario(const Recipe &recipe, MPI_Comm communicator = MPI_COMM_WORLD);

  dealii::Tensor<1, dim> value(const dealii::Point<dim> &x) const;
  dealii::Tensor<2, dim> gradient(const dealii::Point<dim> &x) const;
  dealii::SymmetricTensor<2, dim> stress(const dealii::Point<dim> &x,
                                         const dealii::Tensor<2, dim> &of_gradient) const;

  /// @name On the cells of a ShapeMap
  /// @{
  double error(const Solution<dim> &solution) const;
  double exact(const ElasticQuantity<dim> &quantity);
  /// @}

  Scenario<dim> scalar;
  LinearElasticity<dim> problem;
  double poisson_ratio = 0.3;

private:
  struct Wave
  {
    dealii::Tensor<1, dim> amplitude, k;
    double phase;
  };

  void turn_box(Random &random);
  void set_data(Random &random);
  double mu(const dealii::Point<dim> &x) const { return size * std::exp(growth * x.square()); }

  std::vector<Wave> waves;
  double size = 1.;
  double growth = 0.;
  double lambda_over_mu = 1.;
};
} // namespace hypercircle::testing

#endif
