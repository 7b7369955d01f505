#include "integration/points/field_functions.h"

#include <mutex>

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

/// A gradient is its value at the centre of the cell, plus a polynomial over det J. The enclosure
/// of one quotient would take a gradient that hardly varies to vary as much as det J does.
class GradientFunctions : public CellFunctions
{
public:
  GradientFunctions(const Mesh &mesh, std::shared_ptr<const PointValues> values, const bool tilts)
      : field(std::move(values)), tilts(tilts), n(field->n_components * field->dim),
        centre(mesh.kind.centre())
  {
  }

  unsigned size() const override { return 2 * n + 1; }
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
    std::call_once(has_centres, [&] { at_centres = field->gradients_unless_affine(centre); });
    for (std::size_t c = 0; c < gradients.size(); ++c)
      for (unsigned d = 0; d < field->dim; ++d, ++values)
      {
        values[n] =
            at_centres.empty() ? 0. : at_centres[point.active_cell * gradients.size() + c][d];
        *values = determinant * (gradients[c][d] - values[n]);
      }
  }

private:
  const std::shared_ptr<const PointValues> field;
  const bool tilts;
  const unsigned n;
  const Coordinates centre;
  mutable std::once_flag has_centres;
  mutable std::vector<Coordinates> at_centres;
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
    const auto [constant, numerator, denominator] =
        parts_of_gradient(*gradients, index * field->dim + direction,
                          [&](const unsigned i) { return formula.cell_function(gradients, i); });
    return formula.apply(Operation::add, constant,
                         formula.apply(Operation::divide, numerator, denominator));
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
      gradients(
          std::make_shared<const GradientFunctions>(mesh, points, cells == Cells::near_true_ones)),
      values(std::make_shared<const ValueFunctions>(points, gradients, std::move(is_continuous)))
{
}
} // namespace hypercircle::internal
