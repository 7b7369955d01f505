#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_SOLVER_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_SOLVER_H

#include "driver/solvers/discretization/discretization.h"
#include <hypercircle/core/location.h>
#include <hypercircle/core/setup_cache.h>
#include <hypercircle/core/solution.h>
#include <hypercircle/goal/dual_problem.h>

#include <deal.II/hp/q_collection.h>
#include <deal.II/lac/trilinos_vector.h>

namespace hypercircle::models
{
using DistributedVector = dealii::TrilinosWrappers::MPI::Vector;

struct SolveReport
{
  double assemble_seconds = 0.;
  double solve_seconds = 0.;
  unsigned iterations = 0;
};

/// A quantity, with the place that asks for it.
template <typename QuantityType>
struct NamedQuantity
{
  QuantityType quantity;
  std::string origin{};
};

/// Does some work, and puts an @p origin that is not empty before the message of its refusal.
template <typename Work>
auto about(const std::string &origin, const Work &work)
{
  try
  {
    return work();
  }
  catch (const InvalidInput &error)
  {
    throw InvalidInput((origin.empty() ? "" : origin + ": ") + error.message());
  }
}

/// What the solvers of all models share: the unknowns on a parallel triangulation, and
/// their way from one mesh to the next. All members are collective.
template <int dim>
class Solver
{
public:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;
  using Announce = std::function<void(const char *phase)>;

  /// All cells start with the first element. Several elements have rising degrees.
  Solver(dealii::Triangulation<dim> &triangulation, dealii::hp::FECollection<dim> collection,
         const Discretization &discretization);
  virtual ~Solver() = default;

  /// Starts from the solution that refine() has carried over, or from zero.
  virtual SolveReport solve(const Announce &announce) = 0;

  /// Gives each owned cell one of the degrees, and balances the load. The solution is lost.
  void set_degrees(const std::function<unsigned(const Iterator &)> &degree_of);

  /// Takes the solution from the values on each owned cell, in place of a solve.
  void restore(const std::function<void(const Iterator &, dealii::Vector<double> &)> &values_on);

  /// Computes again what a checkpoint does not hold.
  virtual void finish_restoring() {}

  /// Refines and coarsens a distributed triangulation, and changes the degrees, as they are marked.
  void refine();

  virtual Solution<dim> solution() const { return {*mapping, dof_handler, ghosted}; }
  /// That of solution().
  virtual const DistributedVector &vector() const { return ghosted; }
  /// The dual solutions of the quantities, in the same form.
  const std::vector<DistributedVector> &dual_vectors() const { return duals; }
  Solution<dim> dual_solution(const std::size_t k = 0) const
  {
    return {*mapping, dof_handler, duals.at(k)};
  }
  /// The solution with the set-up that several quantities share.
  Solution<dim> solution_for_quantities() const
  {
    return duals.size() > 1 ? Solution<dim>(solution(), cache) : solution();
  }

  virtual dealii::types::global_dof_index n_dofs() const { return dof_handler.n_dofs(); }

  /// Of the components of solution(). Those of a vector have one name.
  virtual std::vector<std::string> component_names() const = 0;

  /// The unknowns of the linear system, which restore() takes.
  const dealii::DoFHandler<dim> &system_dofs() const { return dof_handler; }
  const DistributedVector &system_vector() const { return ghosted; }

protected:
  /// The rules of the cells that are not large.
  dealii::hp::QCollection<dim> least_rules() const;

  /// Finds the dual solution of each quantity. @p solve takes the quantity and zero unknowns, and
  /// solves for the load of the @p system, which is then that of the dual problem.
  template <typename Problem, typename Quantities, typename System, typename Solve>
  void solve_duals(const Problem &problem, const Quantities &quantities, System &system,
                   const Solve &solve)
  {
    duals.resize(quantities.size());
    for (std::size_t k = 0; k < quantities.size(); ++k)
      about(quantities[k].origin,
            [&]
            {
              const DualProblem<dim> dual_problem(solution_for_quantities(), problem,
                                                  quantities[k].quantity, least_rules());
              dual_problem.assemble(system.constraints, system.load);
              // From zero, so that a resumed run finds the same.
              DistributedVector unknowns(dof_handler.locally_owned_dofs(), communicator);
              solve(quantities[k].quantity, unknowns);
              dual_problem.distribute(system.constraints, unknowns);
              duals[k].reinit(ghosted);
              duals[k] = unknowns;
            });
  }

  /// Makes the solution from the owned unknowns.
  virtual void publish() { ghosted = owned; }

  dealii::Triangulation<dim> &triangulation;
  const dealii::hp::FECollection<dim> elements;
  const Discretization discretization;
  MPI_Comm communicator;
  std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dof_handler;
  DistributedVector owned;
  DistributedVector ghosted;
  std::vector<DistributedVector> duals;

private:
  void distribute_dofs();

  std::shared_ptr<const void> cell_weights;
  mutable SetupCache cache;
};

/// Numbers the DoFs in an order that depends on the mesh alone, not on how it came about.
template <int dim>
void distribute_in_order(dealii::DoFHandler<dim> &dof_handler,
                         const dealii::hp::FECollection<dim> &elements);
} // namespace hypercircle::models

#endif
