#ifndef HYPERCIRCLE_MESH_CELL_DATA_H
#define HYPERCIRCLE_MESH_CELL_DATA_H

#include "algebra/kernel.h"
#include "algebra/matrix.h"
#include "core/zeroed_vector.h"
#include "reference/cube_symmetry.h"

#include <numeric>
#include <unordered_map>

namespace hypercircle::internal
{
/// The cells in the lanes of one batch. Spare lanes repeat the last cell.
struct Batch
{
  std::array<unsigned, n_lanes> cells{};
  unsigned size = 0;
  CubeSymmetry symmetry{}; ///< Through which the operator of a patch sees them.
};

inline std::vector<Batch> batches(const Indices &cells)
{
  std::vector<Batch> result((cells.size() + n_lanes - 1) / n_lanes);
  for (std::size_t i = 0; i < result.size(); ++i)
  {
    result[i].size = std::min<std::size_t>(n_lanes, cells.size() - i * n_lanes);
    for (unsigned l = 0; l < n_lanes; ++l)
      result[i].cells[l] = cells[i * n_lanes + std::min(l, result[i].size - 1)];
  }
  return result;
}

/// Stores one number for each cell of a batch.
inline void scatter(const Batch &batch, const Lanes &values, std::vector<double> &by_cell)
{
  for (unsigned l = 0; l < batch.size; ++l)
    by_cell[batch.cells[l]] = values[l];
}

/// A row of values for each cell.
class CellData
{
public:
  CellData() = default;
  CellData(const std::size_t n_cells, const unsigned width) : n(width), values(n_cells * width) {}
  /// Rows of several widths.
  explicit CellData(const Indices &widths) : starts(widths.size() + 1)
  {
    std::inclusive_scan(widths.begin(), widths.end(), starts.begin() + 1, std::plus<>(),
                        std::size_t{0});
    values.resize(starts.back());
  }

  std::size_t n_rows() const { return starts.empty() ? values.size() / n : starts.size() - 1; }
  /// For rows of one width.
  unsigned width() const { return n; }
  unsigned width(const std::size_t cell) const { return start(cell + 1) - start(cell); }

  /// Leaves rows for so many cells. Only rows of one width can be added.
  void cover(const std::size_t n_cells)
  {
    values.resize(starts.empty() ? n_cells * n : starts.at(n_cells));
  }
  double *append(const unsigned width)
  {
    values.resize(values.size() + width);
    if (!starts.empty())
      starts.push_back(values.size());
    return &values[values.size() - width];
  }

  double *operator[](const std::size_t cell) { return &values[start(cell)]; }
  const double *operator[](const std::size_t cell) const { return &values[start(cell)]; }

  /// Sets the values to own * values + factor * other. The other data may have further cells.
  void update(const double own, const double factor, const CellData &other)
  {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = own * values[i] + factor * other.values[i];
  }

  double largest() const
  {
    double result = 0.;
    for (const double value : values)
      result = std::max(result, std::abs(value));
    return result;
  }

  double dot(const CellData &other) const
  {
    return std::inner_product(values.begin(), values.end(), other.values.begin(), 0.);
  }

  /// The rows of a batch have one width.
  void gather(const Batch &batch, Lanes *out) const
  {
    gather(batch, 0, width(batch.cells[0]), out);
  }

  void gather(const Batch &batch, const unsigned first, const unsigned count, Lanes *out) const
  {
    std::array<const double *, n_lanes> rows{};
    for (unsigned l = 0; l < n_lanes; ++l)
      rows[l] = (*this)[batch.cells[l]] + first;
    gather_lanes(rows, count, out);
  }

  void scatter(const Batch &batch, const Lanes *in) { scatter(batch, width(batch.cells[0]), in); }

  void scatter(const Batch &batch, const unsigned count, const Lanes *in, const unsigned first = 0,
               const Write write = Write::assign)
  {
    std::array<double *, n_lanes> rows{};
    for (unsigned l = 0; l < batch.size; ++l)
      rows[l] = (*this)[batch.cells[l]] + first;
    scatter_lanes(in, count, rows, batch.size, write);
  }

private:
  std::size_t start(const std::size_t cell) const
  {
    return starts.empty() ? cell * n : starts[cell];
  }

  unsigned n = 0;
  std::vector<std::size_t> starts; ///< Empty for rows of one width.
  ZeroedVector<double> values;
};

/// Values that only a few cells have, by cell.
using SparseCellData = std::unordered_map<unsigned, std::vector<double>>;

/// Additions to CellData that a thread collects, so that they can be made in a fixed order.
class Contributions
{
public:
  void add(const Batch &batch, const unsigned first, const unsigned count, const Lanes *in)
  {
    if (blocks.empty() || blocks.back().size() + count > blocks.back().capacity())
      blocks.emplace_back().reserve(std::max(1000U, count));
    blocks.back().insert(blocks.back().end(), in, in + count);
    targets.push_back({batch, first, count, blocks.size() - 1, blocks.back().size() - count});
  }

  void commit(CellData &data) const
  {
    for (const auto &[batch, first, count, block, position] : targets)
      data.scatter(batch, count, &blocks[block][position], first, Write::add);
  }

private:
  struct Target
  {
    Batch batch;
    unsigned first;
    unsigned count;
    std::size_t block;
    std::size_t position;
  };

  std::vector<Target> targets;
  std::vector<LaneVector> blocks; ///< Small enough for the heap to reuse them.
};
} // namespace hypercircle::internal

#endif
