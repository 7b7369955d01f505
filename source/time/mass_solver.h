#ifndef HYPERCIRCLE_TIME_MASS_SOLVER_H
#define HYPERCIRCLE_TIME_MASS_SOLVER_H

#include "extraction/fields/elements.h"
#include "time/heat_mesh.h"

#include <deal.II/lac/la_parallel_vector.h>

namespace hypercircle::internal
{
/// Finds du/dt from the finite element equations, by conjugate gradients for the mass matrix. It
/// keeps no reference. All members are collective.
class MassSolver
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  /// The @p field is any function of these elements.
  template <int dim>
  MassSolver(const Elements<dim> &elements, const HeatMesh &setting, const HeatData &data,
             const FEField &field);

  /// The rate with which a solution meets the equations. It has the Dirichlet values of the guess.
  FEField rate(const HeatData &data, double time, const FEField &solution, FEField guess) const;

  /// Applies the mass matrix, for the solver.
  void vmult(Vector &out, const Vector &in) const;

private:
  /// The cells of a batch, with rho det J times the weights at the points of their rule.
  struct Weights
  {
    Batch batch;
    std::shared_ptr<const TensorProduct> to_values;
    LaneVector at_points;
  };

  void store_weights(const HeatData &data, const FEField &field);
  /// Sets the values on the cells from those of the unknowns, and the transpose of that.
  void spread(const Vector &unknowns, CellData &values) const;
  void collect(const CellData &values, Vector &unknowns) const;

  /// The cells as the user's mapping gives them, on which the user's scheme has worked.
  std::shared_ptr<const Mesh> mesh;
  /// For each node of each owned cell in turn: the free unknowns of which it is a weighted sum.
  std::vector<std::size_t> starts = {0};
  std::vector<std::pair<unsigned, double>> entries;
  std::vector<Weights> weights;
  Vector inverse_diagonal;
  mutable CellData work;
};
} // namespace hypercircle::internal

#endif
