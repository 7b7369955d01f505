#include "support/known_solution.h"

#include <gtest/gtest.h>

namespace hypercircle::testing
{
using namespace dealii;

template <int dim>
typename KnownSolution<dim>::Integrals
KnownSolution<dim>::integrate(const Solution<dim> &solution, const Tensor<1, dim> &origin) const
{
  const Vector<double> all = gather_values(solution);
  const FiniteElement<dim> &fe = solution.dof_handler.get_fe();
  Vector<double> own(fe.n_dofs_per_cell());
  Integrals sums;
  for (const Cell &cell : solution.dof_handler.active_cell_iterators())
  {
    cell->get_dof_values(all, own);
    const Quadrature<dim> rule = quadrature(cell);
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      const Point<dim> &unit = rule.point(q);
      Point<dim> x;
      Tensor<2, dim> jacobian;
      for (const unsigned i : cell->vertex_indices())
      {
        x += cell->reference_cell().d_linear_shape_function(unit, i) * (cell->vertex(i) - origin);
        jacobian += outer_product(Tensor<1, dim>(cell->vertex(i) - origin),
                                  cell->reference_cell().d_linear_shape_function_gradient(unit, i));
      }
      Tensor<1, dim> of_discrete;
      for (unsigned i = 0; i < own.size(); ++i)
        of_discrete += (own[i] - own[0]) * fe.shape_grad(i, unit);
      const double weight = rule.weight(q) * determinant(jacobian);
      sums.error +=
          weight * coefficient(x) * (gradient(x) - of_discrete * invert(jacobian)).norm_square();
      sums.of_solution += weight * value(x);
    }
  }
  sums.error = std::sqrt(sums.error);
  return sums;
}

template <int dim>
bool KnownSolution<dim>::check(Triangulation<dim> &mesh, const Diffusion<dim> &problem,
                               const unsigned degree, const double accuracy,
                               const Tensor<1, dim> &origin) const
{
  const Quantity<dim> quantity{1.};
  const Solved<dim> solved(mesh, problem, {degree, 1, 1e-12}, &quantity);
  const auto [error, integral] = integrate(solved, origin);
  const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, problem);
  const Estimate<dim> lower = LowerBound<dim>().estimate(solved, problem);
  const Estimate<dim> goal =
      GoalInterval<dim>().estimate(solved, problem, quantity, solved.dual_solution());
  const double miss = std::abs(goal.interval.value().midpoint() - integral);
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("case %dD guaranteed %d %d %d upper %.6g lower %.6g miss %.6g | %s%s\n", dim,
                upper.guaranteed, lower.guaranteed, goal.guaranteed, upper.value / error,
                lower.value / error, miss / goal.value, upper.reason.c_str(), goal.reason.c_str());
  EXPECT_TRUE(!upper.guaranteed || upper.value >= (1. - accuracy) * error)
      << upper.value << " < " << error;
  EXPECT_TRUE(!lower.guaranteed || lower.value <= (1. + accuracy) * error)
      << lower.value << " > " << error;
  EXPECT_TRUE(!goal.guaranteed || miss <= goal.value + accuracy * accuracy * std::abs(integral))
      << miss << " > " << goal.value;
  return upper.guaranteed && lower.guaranteed && goal.guaranteed;
}

template struct KnownSolution<2>;
template struct KnownSolution<3>;
} // namespace hypercircle::testing
