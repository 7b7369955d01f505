#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_LINEAR_SYSTEM_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_LINEAR_SYSTEM_H

#include "driver/solvers/discretization/bodies.h"
#include "driver/solvers/discretization/solver.h"

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace hypercircle::models
{
/// One cell's share of a linear system.
struct CellSystem
{
  explicit CellSystem(const unsigned n, const bool with_matrix = true)
      : matrix(with_matrix ? n : 0), load(n), volumes(n), indices(n)
  {
  }

  dealii::FullMatrix<double> matrix; ///< It may be empty.
  dealii::Vector<double> load;
  dealii::Vector<double> volumes; ///< The integrals of the shape functions of the last component.
  /// Of the matrix, from the terms that do not vanish on constants. All cells leave it empty, or
  /// none.
  dealii::Vector<double> row_sums;
  std::vector<dealii::types::global_dof_index> indices;
  /// The same rows in the columns of neighbours, for a discontinuous element.
  std::vector<std::pair<std::vector<dealii::types::global_dof_index>, dealii::FullMatrix<double>>>
      couplings;
  double reaction = 0.;      ///< The integrals of c and alpha.
  double data_size = 0.;     ///< The integrals of |f| and |g|.
  double gradient_size = 0.; ///< The integral of |grad u|, for Newton's method.
};

/// The constraints, the matrix and the load of a DoFHandler. All members are collective.
template <int dim>
struct LinearSystem
{
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;
  using Assembler = std::function<CellSystem(const Iterator &)>;

  /// Starts with the constraints that make the functions continuous, unless the element is
  /// discontinuous. Others may be added.
  explicit LinearSystem(const dealii::DoFHandler<dim> &dof_handler);

  bool is_discontinuous() const { return dof_handler.get_fe().n_dofs_per_face() == 0; }

  /// Closes the constraints, and sums the owned cells on threads. Each chunk of cells gets an
  /// assembler of its own. The second function adds the entries of CellSystem::couplings.
  void assemble(const std::function<Assembler()> &make_assembler,
                const std::function<void(dealii::DynamicSparsityPattern &)> &add_couplings = {});

  /// For each body, whether neither a reaction holds it nor a face whose id is not among these.
  std::vector<bool> loose_bodies(const std::set<dealii::types::boundary_id> &free_ids) const;

  /// @name For each body
  /// @{
  /// The products of two vectors.
  std::vector<double> products(const DistributedVector &a, const DistributedVector &b) const;
  /// Adds a multiple of a vector to another.
  void add_by_body(const std::vector<double> &factors, const DistributedVector &source,
                   DistributedVector &target) const;
  /// Where a vector is greatest in size: the owned row, on one rank, and not if it is zero there.
  std::vector<std::optional<unsigned>> greatest_rows(const DistributedVector &vector) const;
  /// @}

  /// @name Where nothing fixes the constant of the last component
  /// @{

  /// Tells the other members on which bodies that is so.
  void set_floating(const std::vector<bool> &floating);
  /// Does so, and makes the matrix regular, by a spring at one node of each of these bodies.
  void pin(const std::vector<bool> &floating);
  /// Takes the sum out of that component's load on each pinned body. Rejects with the @p complaint
  /// one that is not small beside the size of that body's data.
  void balance(const std::vector<double> &sizes, const std::string &complaint);
  /// For each body, the product of a vector with the constant, or zero if that is fixed.
  std::vector<double> sums_on_floating(const DistributedVector &vector) const
  {
    return is_pinned() ? products(vector, constants) : std::vector<double>(bodies.size());
  }
  void remove_mean(DistributedVector &solution) const;
  bool is_pinned() const { return constants.size() > 0; }

  /// @}

  const dealii::DoFHandler<dim> &dof_handler;
  MPI_Comm communicator;
  dealii::AffineConstraints<double> constraints;
  dealii::IndexSet relevant; ///< The DoFs that the constraints cover.
  dealii::TrilinosWrappers::SparseMatrix matrix;
  DistributedVector load;
  DistributedVector volumes;
  DistributedVector
      row_sums; ///< In the rows that are not constrained. It is empty if the cells give none.

  const Bodies<dim> bodies;
  std::vector<unsigned> body_of_row; ///< For the owned rows.
  /// As in CellSystem, for each body and over all ranks.
  std::vector<double> reactions, data_sizes, gradient_sizes;

private:
  /// It is 1 in the rows of the last component on the pinned bodies, or empty if none is.
  DistributedVector constants;
};
} // namespace hypercircle::models

#endif
