#ifndef HYPERCIRCLE_CORE_CELLWISE_DATA_H
#define HYPERCIRCLE_CORE_CELLWISE_DATA_H

#include <hypercircle/core/traced.h>

#include <array>
#include <map>
#include <memory>
#include <vector>

namespace hypercircle
{
namespace internal
{
class CellFunctions;

/// A table with a row of so many entries for each of the materials or, without any, for each active
/// cell.
std::shared_ptr<const CellFunctions> make_cell_table(std::vector<double> entries, unsigned width,
                                                     std::vector<unsigned> materials);
/// Writes the row of a cell.
void read_cell_table(const CellFunctions &table, unsigned active_cell_index, unsigned material,
                     double *entries);
/// One function of a family, in the formula that is being recorded. Throws InvalidInput if the
/// point is not the argument of the traced function.
template <int dim>
TracedNumber trace_cell_function(const std::shared_ptr<const CellFunctions> &family, unsigned index,
                                 const dealii::Point<dim, TracedNumber> &x);

template <typename Value>
struct TracedValue
{
  using type = TracedNumber;
};
template <template <int, int, typename> class TensorType, int rank, int dim>
struct TracedValue<TensorType<rank, dim, double>>
{
  using type = TensorType<rank, dim, TracedNumber>;
};
} // namespace internal

/// The result of by_material() and by_cell(): a number or a tensor that is constant on each cell.
template <typename Value>
class CellwiseData : public internal::Traceable
{
public:
  /// Takes one value for each of the @p materials, which are sorted, or without any for each active
  /// cell.
  template <typename Values>
  CellwiseData(const Values &values, std::vector<unsigned int> materials)
  {
    std::vector<double> entries;
    for (const auto &value : values)
      if constexpr (is_scalar)
        entries.push_back(value);
      else
        for (unsigned int i = 0; i < width(); ++i)
          entries.push_back(value[Value::unrolled_to_component_indices(i)]);
    table = internal::make_cell_table(std::move(entries), width(), std::move(materials));
  }

  /// The value at a place. Throws InvalidInput if its cell or its material has none.
  template <int dim>
  Value operator()(const Location<dim> &x) const
  {
    std::array<double, width()> entries{};
    internal::read_cell_table(*table, x.cell_index, x.material, entries.data());
    return assemble<Value>([&](const unsigned int i) { return entries[i]; });
  }

  /// The same inside a traced function.
  template <int dim>
  auto operator()(const TracedLocation<dim> &x) const
  {
    return assemble<typename internal::TracedValue<Value>::type>(
        [&](const unsigned int i) { return internal::trace_cell_function(table, i, x); });
  }

private:
  static constexpr bool is_scalar = std::is_same_v<Value, double>;

  static constexpr unsigned int width()
  {
    if constexpr (is_scalar)
      return 1;
    else
      return Value::n_independent_components;
  }

  template <typename Result, typename Entry>
  static Result assemble(const Entry &entry)
  {
    Result result{};
    if constexpr (is_scalar)
      result = entry(0);
    else
      for (unsigned int i = 0; i < width(); ++i)
        result[Value::unrolled_to_component_indices(i)] = entry(i);
    return result;
  }

  std::shared_ptr<const internal::CellFunctions> table;
};

/**
 * A datum with one value for each material id. An estimator throws InvalidInput if it meets a cell
 * whose material has none.
 *
 * @code
 * problem.coefficient = hypercircle::by_material({{0, 1.}, {1, 20.}});
 * problem.coefficient = hypercircle::by_material<Tensor<2, dim>>({{0, wood}, {1, steel}});
 * @endcode
 *
 * @param values Numbers, Tensors of rank 1 or 2, or SymmetricTensors of rank 2. They are copied.
 */
template <typename Value = double>
CellwiseData<Value> by_material(const std::map<dealii::types::material_id, Value> &values)
{
  AssertThrow(!values.empty(), InvalidInput("by_material() needs a value for some material."));
  std::vector<unsigned int> materials;
  std::vector<Value> list;
  for (const auto &[material, value] : values)
  {
    materials.push_back(material);
    list.push_back(value);
  }
  return {list, materials};
}

/**
 * A datum with one value for each cell.
 *
 * @param values A dealii::Vector or a std::vector of numbers or tensors, by active_cell_index().
 * Only the entries of locally owned cells count. They are copied, so assign the datum again when
 * they or the mesh have changed. An estimator throws InvalidInput if their number is not that of
 * the active cells.
 */
template <typename Values>
auto by_cell(const Values &values)
{
  using Given = std::decay_t<decltype(*values.begin())>;
  return CellwiseData<std::conditional_t<std::is_arithmetic_v<Given>, double, Given>>(values, {});
}
} // namespace hypercircle

#endif
