#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_NODE_LINES_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_NODE_LINES_H

#include "driver/solvers/discretization/linear_system.h"

namespace hypercircle::models
{
/**
 * The lines of nodes that stretched cells couple strongly, across their short side. In cells like
 * needles they are layers. A line ends with the rows of its rank. All members are collective.
 *
 * A smoother that acts on single nodes does not damp an error that is smooth along each line and
 * rough from line to line.
 */
template <int dim>
class NodeLines
{
public:
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;

  /// It refers to the system, which has been assembled.
  explicit NodeLines(const LinearSystem<dim> &system);

  /// Whether some cell is more than ten times as long as its shortest edge.
  static bool has_stretched_cells(const LinearSystem<dim> &system);

  /// Writes the entries of the matrix that couple nodes of one line.
  void write_blocks(Matrix &blocks) const;

  /// Writes a column for each line and component, which is 1 on it. Returns whether there is any.
  /// The components of each node must follow each other.
  bool write_constants(Matrix &columns) const;

  std::vector<dealii::Point<dim>> positions; ///< Of the owned DoFs, on straight cells.

private:
  /// Calls visit(column, entry) for the owned columns of an owned row, by their local numbers.
  template <typename Visit>
  void for_each_entry(unsigned row, const Visit &visit) const;

  const LinearSystem<dim> &system;
  std::vector<unsigned> lines; ///< For each owned DoF, one DoF that stands for its line.
};
} // namespace hypercircle::models

#endif
