#ifndef HYPERCIRCLE_CORE_DIFFUSION_H
#define HYPERCIRCLE_CORE_DIFFUSION_H

#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/quantity.h>

#include <set>

namespace hypercircle
{
/// The solution of an earlier time step, with its weights in Diffusion::old_solutions.
template <int dim>
struct OldSolution
{
  /// The vector belongs to the DoFHandler of the new solution, and must outlive this object.
  OldSolution(const Solution<dim> &view, const double mass_weight, const double stiffness_weight)
      : solution(std::make_shared<const Solution<dim>>(view)), mass_weight(mass_weight),
        stiffness_weight(stiffness_weight)
  {
  }

  std::shared_ptr<const Solution<dim>> solution; ///< w.
  double mass_weight;                            ///< m.
  double stiffness_weight;                       ///< s.
};

/// The three interior penalty schemes. The size of the penalty does not enter the bounds.
enum class InteriorPenalty
{
  symmetric,   ///< SIPG, which subtracts ({a grad v . n}, [u]).
  incomplete,  ///< IIPG, which leaves it out.
  nonsymmetric ///< NIPG, which adds it.
};

/**
 * The problem -div(a grad u) + b . grad u + c u = f, with a grad u . n + alpha u = g on the Neumann
 * boundary and u = u_D on the rest. Faces joined by Triangulation::add_periodicity() are not part
 * of the boundary.
 *
 * Errors are measured in the energy norm
 * |||v|||^2 = (a grad v, grad v) + (c v, v) + (alpha v, v), where the last integral is over the
 * Neumann boundary. The gradient of a discontinuous function is taken cell by cell.
 */
template <int dim>
struct Diffusion
{
  static_assert(dim == 2 || dim == 3, "hypercircle works in the dimensions 2 and 3.");

  /// What GoalInterval encloses of the solution.
  using QuantityType = Quantity<dim>;

  Coefficient<dim> coefficient = 1.;     ///< a, which must be positive definite.
  ScalarField<dim> reaction = 0.;        ///< c, which must not be negative.
  ScalarField<dim> source = 0.;          ///< f.
  ScalarField<dim> dirichlet_value = 0.; ///< u_D.
  ScalarField<dim> neumann_value = 0.;   ///< g.

  /// The boundary ids of the Neumann boundary.
  std::set<dealii::types::boundary_id> neumann_ids;

  ScalarField<dim> robin_coefficient = 0.; ///< alpha, which must not be negative.

  /// b. The error has an upper bound if div b <= 0 and b . n >= 0 on the Neumann boundary, or if c
  /// and alpha outweigh what they lack. The lower bound is one of the residual only.
  Velocity<dim> convection{};

  /**
   * Makes the problem a time step. With old solutions w, the reaction c acts on u - sum of m w,
   * and a, b and alpha act on u + sum of s w. The bounds are for the error that this step makes in
   * space. TimeBound bounds the whole error of a run.
   *
   * | Scheme | c | m | s |
   * |---|---|---|---|
   * | theta, with f and g divided by theta | 1 / (theta dt) | 1 | (1 - theta) / theta |
   * | BDF2 | 3 / (2 dt) | 4 / 3 and -1 / 3 | 0 |
   */
  std::vector<OldSolution<dim>> old_solutions{};

  /// The scheme that gave a discontinuous solution. With a wrong one the bounds hold, but the upper
  /// one has a large `defect`.
  InteriorPenalty interior_penalty = InteriorPenalty::symmetric;

  /// G, for a periodic cell: u is G . x plus a periodic function. The solution is the whole of u,
  /// so it jumps across the periodic faces by G times the period. Its element must be continuous.
  dealii::Tensor<1, dim> mean_gradient{};
};

namespace internal
{
template <int dim>
SharedEquation<dim> equation_of(EquationTag, const Diffusion<dim> &problem,
                                const Quantity<dim> *quantity = nullptr);
}
} // namespace hypercircle

#endif
