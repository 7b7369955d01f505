#include "algebra/block_cholesky.h"

#include <cstdint>

namespace hypercircle::internal
{
namespace
{
/// The neighbours of each block, with one bit for each.
class Graph
{
public:
  explicit Graph(const unsigned n) : n_words((n + 63) / 64), words(std::size_t{n} * n_words) {}

  void join(const unsigned i, const unsigned j)
  {
    words[i * n_words + j / 64] |= std::uint64_t{1} << (j % 64);
  }

  /// Gives block i the neighbours of the pivot, but not the pivot.
  void absorb(const unsigned i, const unsigned pivot)
  {
    for (std::size_t w = 0; w < n_words; ++w)
      words[i * n_words + w] |= words[pivot * n_words + w];
    words[i * n_words + pivot / 64] &= ~(std::uint64_t{1} << (pivot % 64));
  }

  unsigned count(const unsigned i) const
  {
    unsigned sum = 0;
    for (std::size_t w = 0; w < n_words; ++w)
      sum += __builtin_popcountll(words[i * n_words + w]);
    return sum;
  }

  void append_neighbors(const unsigned i, Indices &list) const
  {
    for (std::size_t w = 0; w < n_words; ++w)
      for (std::uint64_t rest = words[i * n_words + w]; rest != 0; rest &= rest - 1)
        list.push_back(64 * w + __builtin_ctzll(rest));
  }

private:
  std::size_t n_words;
  std::vector<std::uint64_t> words;
};

/// Eight numbers at any address. Return it by pointer: Clang takes a reference to be fully aligned.
using Octet [[gnu::aligned(8), gnu::may_alias]] = double __attribute__((vector_size(64)));
static_assert(alignof(Octet) == alignof(double));

/// n ones, followed by zeros.
inline const Octet *leading_ones(const std::size_t n)
{
  static constexpr std::array<double, 16> pattern = {1., 1., 1., 1., 1., 1., 1., 1.};
  return reinterpret_cast<const Octet *>(&pattern[8 - std::min<std::size_t>(n, 8)]);
}

/// Rows that may be read, and written back unchanged, up to seven entries beyond their end.
struct Rows
{
  Octet *operator()(const std::size_t i, const std::size_t j) const
  {
    return reinterpret_cast<Octet *>(data + i * stride + j);
  }

  double *data;
  std::size_t stride;
};

/// out -= a^T b, in @p n_rows rows from the first, and n columns. a and b have m rows.
template <std::size_t n_rows>
inline void subtract_product(const std::size_t m, const std::size_t first, const std::size_t n,
                             const Rows &a, const Rows &b, const Rows &out)
{
  for (std::size_t j = 0; j < n; j += 8)
  {
    Octet sums[n_rows] = {}; // std::array would drop the attributes.
    for (std::size_t c = 0; c < m; ++c)
    {
#pragma GCC unroll 9
      for (std::size_t i = 0; i < n_rows; ++i)
        sums[i] += a.data[c * a.stride + first + i] * *b(c, j);
    }
#pragma GCC unroll 9
    for (std::size_t i = 0; i < n_rows; ++i)
      *out(first + i, j) -= sums[i] * *leading_ones(n - j);
  }
}

inline void subtract_product(const std::size_t m, const std::size_t n, const Rows &a, const Rows &b,
                             const Rows &out)
{
  std::size_t i = 0;
  for (; m - i >= 9 && m % 8 != 0; i += 9)
    subtract_product<9>(m, i, n, a, b, out);
  for (; m - i >= 4 && (m - i) % 3 != 0; i += 4)
    subtract_product<4>(m, i, n, a, b, out);
  for (; m - i >= 3; i += 3)
    subtract_product<3>(m, i, n, a, b, out);
  for (; i < m; ++i)
    subtract_product<1>(m, i, n, a, b, out);
}

/// Gauss-Jordan elimination in place, on rows of whole Lanes.
inline void invert_block(const std::size_t m, Lanes *a)
{
  const std::size_t width = (m + n_lanes - 1) / n_lanes;
  for (std::size_t k = 0; k < m; ++k)
  {
    Lanes unit = 0.;
    unit[k % n_lanes] = 1.;
    const Lanes keep = 1. - unit;
    const std::size_t own = k / n_lanes;
    Lanes *row = a + k * width;
    const double factor = 1. / row[own][k % n_lanes];
    row[own] = row[own] * keep + unit;
    for (std::size_t w = 0; w < width; ++w)
      row[w] *= factor;
    for (std::size_t i = 0; i < m; ++i)
      if (Lanes *other = a + i * width; i != k)
      {
        const double multiple = other[own][k % n_lanes];
        other[own] *= keep;
        for (std::size_t w = 0; w < width; ++w)
          other[w] -= multiple * row[w];
      }
  }
}
} // namespace

Indices BlockCholesky::analyse(const unsigned n_blocks, const std::vector<Element> &elements)
{
  Graph graph(n_blocks);
  for (const Element &element : elements)
    for (const unsigned i : element.blocks)
      for (const unsigned j : element.blocks)
        graph.join(i, j);
  Indices counts(n_blocks);
  for (unsigned i = 0; i < n_blocks; ++i)
    counts[i] = graph.count(i);

  Indices step_of(n_blocks);
  steps.reserve(n_blocks);
  std::size_t size = 0;
  for (unsigned s = 0; s < n_blocks; ++s)
  {
    const unsigned pivot = std::min_element(counts.begin(), counts.end()) - counts.begin();
    step_of[pivot] = s;
    steps.push_back({static_cast<unsigned>(columns.size()), counts[pivot], size});
    size += std::size_t{m} * m * counts[pivot];
    graph.append_neighbors(pivot, columns);
    for (unsigned c = steps.back().first_column; c < columns.size(); ++c)
      if (columns[c] != pivot)
      {
        graph.absorb(columns[c], pivot);
        counts[columns[c]] = graph.count(columns[c]);
      }
    counts[pivot] = ~0U;
  }
  for (const Step &step : steps)
    std::sort(&columns[step.first_column], &columns[step.first_column] + step.n_columns,
              [&](const unsigned a, const unsigned b) { return step_of[a] < step_of[b]; });
  entries.resize(size + 7);
  return step_of;
}

HYPERCIRCLE_VECTORIZED void BlockCholesky::factorize(const Indices &step_of,
                                                     const std::vector<Element> &elements)
{
  const std::size_t n = steps.size();
  const std::size_t size = m;
  thread_local Indices place; // Of a block in the row of another.
  place.resize(n * n);
  for (const Step &step : steps)
    for (unsigned c = 0; c < step.n_columns; ++c)
      place[columns[step.first_column] * n + columns[step.first_column + c]] = c;
  const auto block = [&](const unsigned i, const unsigned j)
  {
    const Step &row = steps[step_of[i]];
    return Rows{&entries[row.first_entry + place[i * n + j] * size], row.n_columns * size};
  };
  for (const auto &[blocks, matrix, factor] : elements)
    for (std::size_t a = 0; a < blocks.size(); ++a)
      for (std::size_t b = 0; b < blocks.size(); ++b)
        if (step_of[blocks[a]] <= step_of[blocks[b]])
        {
          const Rows out = block(blocks[a], blocks[b]);
          for (std::size_t i = 0; i < size; ++i)
          {
            const double *in = &(*matrix)(a * size + i, b * size);
            std::size_t j = 0;
            for (; j + 8 <= size; j += 8)
              *out(i, j) += factor * *reinterpret_cast<const Octet *>(in + j);
            for (; j < size; ++j)
              out.data[i * out.stride + j] += factor * in[j];
          }
        }

  thread_local LaneVector work;
  const auto numbers = [](Lanes *lanes) { return reinterpret_cast<double *>(lanes); };
  for (const Step &step : steps)
  {
    const std::size_t stride = step.n_columns * size;
    const std::size_t narrow = (size + n_lanes - 1) / n_lanes;
    const std::size_t wide = (stride - size + n_lanes - 1) / n_lanes;
    work.resize(std::max(work.size(), size * (narrow + 2 * wide) + 1));
    Lanes *inverse = work.data();
    Lanes *others = inverse + size * narrow;
    Lanes *multipliers = others + size * wide;
    multipliers[size * wide] = 0.;
    double *row = &entries[step.first_entry];
    for (std::size_t i = 0; i < size; ++i)
    {
      inverse[(i + 1) * narrow - 1] = 0.;
      if (wide > 0)
        others[(i + 1) * wide - 1] = 0.;
      std::copy_n(row + i * stride, size, numbers(inverse + i * narrow));
      std::copy_n(row + i * stride + size, stride - size, numbers(others + i * wide));
    }
    invert_block(size, inverse);
    multiply({numbers(inverse), m, m, narrow * n_lanes, 1}, others, multipliers, Write::assign,
             wide);
    const unsigned *list = &columns[step.first_column] + 1;
    // Blocks that follow each other in the target's row are updated together.
    for (std::size_t a = 0; a + 1 < step.n_columns; ++a)
      for (std::size_t b = a, end = a; b + 1 < step.n_columns; b = end)
      {
        const unsigned *places = &place[list[a] * n];
        while (end + 1 < step.n_columns && places[list[end]] - places[list[b]] == end - b)
          ++end;
        subtract_product(size, (end - b) * size, {row + (a + 1) * size, stride},
                         {numbers(multipliers) + b * size, wide * n_lanes},
                         block(list[a], list[b]));
      }
    for (std::size_t i = 0; i < size; ++i)
    {
      std::copy_n(numbers(inverse + i * narrow), size, row + i * stride);
      std::copy_n(numbers(multipliers + i * wide), stride - size, row + i * stride + size);
    }
  }
}

BlockCholesky::BlockCholesky(const unsigned n_blocks, const unsigned block_size,
                             const std::vector<Element> &elements)
    : m(block_size)
{
  factorize(analyse(n_blocks, elements), elements);
}

HYPERCIRCLE_VECTORIZED void BlockCholesky::solve(Lanes *x) const
{
  const std::size_t size = m;
  thread_local LaneVector work;
  work.resize(steps.size() * size);
  for (const Step &step : steps)
  {
    const unsigned *list = &columns[step.first_column];
    multiply({&entries[step.first_entry], step.n_columns * m, m, 1, step.n_columns * size},
             x + list[0] * size, work.data());
    std::copy_n(work.data(), size, x + list[0] * size);
    for (std::size_t c = 1; c < step.n_columns; ++c)
      for (std::size_t i = 0; i < size; ++i)
        x[list[c] * size + i] -= work[c * size + i];
  }
  for (auto step = steps.rbegin(); step != steps.rend(); ++step)
  {
    const unsigned *list = &columns[step->first_column];
    for (std::size_t c = 1; c < step->n_columns; ++c)
      for (std::size_t i = 0; i < size; ++i)
        work[(c - 1) * size + i] = x[list[c] * size + i];
    multiply({&entries[step->first_entry] + size, m, (step->n_columns - 1) * m,
              step->n_columns * size, 1},
             work.data(), x + list[0] * size, Write::subtract);
  }
}
} // namespace hypercircle::internal
