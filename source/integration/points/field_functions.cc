#include "integration/points/field_functions.h"

namespace hypercircle::internal
{
namespace
{
PlainLocation location_of(const CellPoint &point)
{
  PlainLocation location;
  location.x = point.x;
  location.active_cell = point.active_cell;
  location.unit = point.unit;
  return location;
}

/// The gradients are quotients of polynomials. These are the numerators, and then the denominator.
class GradientFunctions : public CellFunctions
{
public:
  GradientFunctions(std::shared_ptr<const PointValues> field, const bool tilts)
      : field(std::move(field)), tilts(tilts)
  {
  }

  unsigned size() const override { return field->n_components * field->dim + 1; }
  unsigned degree(const unsigned active_cell) const override
  {
    return field->degree(active_cell, true);
  }
  bool depends_on_shape() const override { return tilts; }

  void evaluate(const CellPoint &point, double *values) const override
  {
    thread_local std::vector<Coordinates> gradients;
    gradients.resize(field->n_components);
    double &determinant = values[size() - 1];
    field->evaluate(location_of(point), 0, gradients.size(), values, gradients.data(),
                    &determinant);
    for (const Coordinates &gradient : gradients)
      for (unsigned d = 0; d < field->dim; ++d)
        *values++ = determinant * gradient[d];
  }

private:
  const std::shared_ptr<const PointValues> field;
  const bool tilts;
};

class ValueFunctions : public CellFunctions
{
public:
  ValueFunctions(std::shared_ptr<const PointValues> field, SharedCellFunctions gradients,
                 std::vector<bool> continuous)
      : field(std::move(field)), gradients(std::move(gradients)), continuous(std::move(continuous))
  {
  }

  unsigned size() const override { return field->n_components; }
  unsigned degree(const unsigned active_cell) const override
  {
    return field->degree(active_cell, false);
  }
  bool is_continuous(const unsigned index) const override { return continuous[index]; }

  void evaluate(const CellPoint &point, double *values) const override
  {
    field->evaluate(location_of(point), 0, size(), values, nullptr);
  }

  std::optional<unsigned> derivative(const unsigned index, const unsigned direction,
                                     Expression &formula) const override
  {
    if (!continuous[index])
      return {};
    const unsigned numerator = formula.cell_function(gradients, index * field->dim + direction);
    return formula.apply(Operation::divide, numerator,
                         formula.cell_function(gradients, gradients->size() - 1));
  }

private:
  const std::shared_ptr<const PointValues> field;
  const SharedCellFunctions gradients;
  const std::vector<bool> continuous;
};
} // namespace

FieldFunctions::FieldFunctions(const Mesh &mesh, const FEField &field, const Cells cells,
                               std::vector<bool> is_continuous)
    : points(std::make_shared<const PointValues>(mesh, field, cells != Cells::flat)),
      gradients(std::make_shared<const GradientFunctions>(points, cells == Cells::near_true_ones)),
      values(std::make_shared<const ValueFunctions>(points, gradients, std::move(is_continuous)))
{
}
} // namespace hypercircle::internal
