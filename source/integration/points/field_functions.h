#ifndef HYPERCIRCLE_INTEGRATION_POINTS_FIELD_FUNCTIONS_H
#define HYPERCIRCLE_INTEGRATION_POINTS_FIELD_FUNCTIONS_H

#include "integration/points/point_values.h"

#include <hypercircle/core/cellwise_data.h>

namespace hypercircle::internal
{
/// An entry of a gradient is a constant plus a quotient. Returns the constant, the numerator and
/// the denominator, each as read() gives it for its index in the family.
template <typename Read>
auto parts_of_gradient(const CellFunctions &gradients, const unsigned entry, const Read &read)
{
  return std::array{read(gradients.size() / 2 + entry), read(entry), read(gradients.size() - 1)};
}

/// A finite element function that data can read, at points and in formulas.
struct FieldFunctions
{
  /// What the mesh is to the estimators that read the field.
  enum class Cells
  {
    flat,          ///< They work on the same cells.
    mapped,        ///< They move the cells to a curved shape. The field keeps its gradients.
    near_true_ones ///< They work on the same cells, and the gradients on the true ones differ.
  };

  /// Takes for each component whether it is known to be continuous.
  FieldFunctions(const Mesh &mesh, const FEField &field, Cells cells,
                 std::vector<bool> is_continuous);

  /// @name In the formula that is being recorded. They refuse a component that the field lacks.
  /// @{
  template <int dim>
  TracedNumber value(const TracedLocation<dim> &x, const unsigned component) const
  {
    points->check_component(component);
    return trace_cell_function(values, component, x);
  }

  template <int dim>
  dealii::Tensor<1, dim, TracedNumber> gradient(const TracedLocation<dim> &x,
                                                const unsigned component) const
  {
    points->check_component(component);
    dealii::Tensor<1, dim, TracedNumber> result;
    for (unsigned d = 0; d < dim; ++d)
    {
      const auto [constant, numerator, denominator] =
          parts_of_gradient(*gradients, component * dim + d,
                            [&](const unsigned i) { return trace_cell_function(gradients, i, x); });
      result[d] = constant + numerator / denominator;
    }
    return result;
  }
  /// @}

  /// Adds a component to a formula, and returns its node.
  unsigned insert_into(Expression &formula, const unsigned component) const
  {
    return formula.cell_function(values, component);
  }

  const std::shared_ptr<const PointValues> points;

private:
  const SharedCellFunctions gradients; ///< As in CellFunctions::depends_on_shape().
  const SharedCellFunctions values;
};
} // namespace hypercircle::internal

#endif
