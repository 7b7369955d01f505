#include <hypercircle/core/cellwise_data.h>

#include "core/formula/cell_functions.h"
#include "core/refusal.h"

#include <algorithm>

namespace hypercircle::internal
{
namespace
{
/// The values of by_material() or by_cell().
class CellTable : public CellFunctions
{
public:
  CellTable(std::vector<double> entries, const unsigned width, std::vector<unsigned> materials)
      : entries(std::move(entries)), width(width), materials(std::move(materials))
  {
  }

  unsigned size() const override { return width; }

  void evaluate(const CellPoint &point, double *values) const override
  {
    std::size_t row = point.active_cell;
    if (!materials.empty())
    {
      row =
          std::lower_bound(materials.begin(), materials.end(), point.material) - materials.begin();
      if (row == materials.size() || materials[row] != point.material)
        refuse("by_material() has no value for the material id " + std::to_string(point.material) +
               ".");
    }
    else if (point.active_cell == dealii::numbers::invalid_unsigned_int)
      refuse("by_cell() asks for its cell, and this call does not know the cell.");
    else if (row >= entries.size() / width)
      refuse("by_cell() has no value for the cell with the active index " + std::to_string(row) +
             ".");
    std::copy_n(&entries[row * width], width, values);
  }

  void check_mesh(const unsigned n_active_cells) const override
  {
    if (materials.empty() && entries.size() / width != n_active_cells)
      refuse("by_cell() has " + std::to_string(entries.size() / width) +
             " values, but the mesh has " + std::to_string(n_active_cells) +
             " active cells. Assign it anew after each refinement.");
  }

private:
  const std::vector<double> entries;
  const unsigned width;
  const std::vector<unsigned> materials;
};
} // namespace

SharedCellFunctions make_cell_table(std::vector<double> entries, const unsigned width,
                                    std::vector<unsigned> materials)
{
  return std::make_shared<const CellTable>(std::move(entries), width, std::move(materials));
}

void read_cell_table(const CellFunctions &table, const unsigned active_cell_index,
                     const unsigned material, double *entries)
{
  table.evaluate({active_cell_index, material, {}, {}}, entries);
}
} // namespace hypercircle::internal
