#ifndef HYPERCIRCLE_TESTS_KNOWN_SOLUTION_H
#define HYPERCIRCLE_TESTS_KNOWN_SOLUTION_H

#include "support/discrete.h"

namespace hypercircle::testing
{
/// A problem whose solution is known, and a quadrature that resolves it on each cell. The integrals
/// use deal.II's elements and nothing of the library.
template <int dim>
struct KnownSolution
{
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

  struct Integrals
  {
    double error = 0.; ///< In the energy norm.
    double of_solution = 0.;
  };

  /// For a function on multilinear cells, on one rank. The positions count from the @p origin.
  Integrals integrate(const Solution<dim> &solution,
                      const dealii::Tensor<1, dim> &origin = {}) const;

  /// Expects that each result which is guaranteed is true, and returns whether all are guaranteed.
  /// The quantity is the integral of u. The integrals are right to the @p accuracy.
  bool check(dealii::Triangulation<dim> &mesh, const Diffusion<dim> &problem, unsigned degree,
             double accuracy, const dealii::Tensor<1, dim> &origin = {}) const;

  std::function<double(const dealii::Point<dim> &)> value, coefficient;
  std::function<dealii::Tensor<1, dim>(const dealii::Point<dim> &)> gradient;
  /// Gives points on the reference cell, with weights of that cell's measure.
  std::function<dealii::Quadrature<dim>(const Cell &)> quadrature;
};
} // namespace hypercircle::testing

#endif
