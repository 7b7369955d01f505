#include "reference/block_cholesky.h"

#include <set>

namespace hypercircle::internal
{
BlockCholesky::BlockCholesky(const unsigned n_blocks, const unsigned block_size)
    : block_size(block_size), lower(n_blocks)
{
}

void BlockCholesky::add(const unsigned i, const unsigned j, const MatrixView &block,
                        const double factor)
{
  lower[i].try_emplace(j, block_size, block_size).first->second.add(block, factor);
}

void BlockCholesky::factorize()
{
  const unsigned m = block_size;
  std::vector<std::set<unsigned>> graph(lower.size());
  for (unsigned i = 0; i < lower.size(); ++i)
    for (const auto &entry : lower[i])
      if (entry.first != i)
      {
        graph[i].insert(entry.first);
        graph[entry.first].insert(i);
      }

  for (Indices remaining = index_range(0, lower.size()); !remaining.empty();)
  {
    const auto next = std::min_element(remaining.begin(), remaining.end(),
                                       [&](const unsigned a, const unsigned b)
                                       { return graph[a].size() < graph[b].size(); });
    const unsigned pivot = *next;
    remaining.erase(next);
    const Indices others(graph[pivot].begin(), graph[pivot].end());

    Matrix column(others.size() * m, m);
    for (unsigned a = 0; a < others.size(); ++a)
      column.add(others[a] > pivot ? MatrixView(lower[others[a]][pivot])
                                   : lower[pivot][others[a]].transposed_view(),
                 1., a * m);
    Matrix inverse = solve_positive(lower[pivot][pivot], Matrix::identity(m));
    Matrix multipliers = inverse * column.transpose();
    const Matrix update = column * multipliers;
    for (unsigned a = 0; a < others.size(); ++a)
    {
      for (unsigned b = 0; b <= a; ++b)
        add(others[a], others[b], update.block(a * m, b * m, m, m), -1.);
      graph[others[a]].insert(others.begin(), others.end());
      graph[others[a]].erase(others[a]);
      graph[others[a]].erase(pivot);
    }
    steps.push_back({pivot, others, std::move(inverse), std::move(multipliers)});
  }
  lower.clear();
}

void BlockCholesky::solve(Lanes *x) const
{
  const std::size_t m = block_size;
  thread_local LaneVector copy;
  copy.resize(m);
  for (const Step &step : steps)
  {
    std::copy_n(x + step.pivot * m, m, copy.begin());
    for (unsigned a = 0; a < step.others.size(); ++a)
      multiply(step.multipliers.block(0, a * m, m, m).transpose(), copy.data(),
               x + step.others[a] * m, Write::subtract);
    multiply(step.inverse, copy.data(), x + step.pivot * m);
  }
  for (auto step = steps.rbegin(); step != steps.rend(); ++step)
    for (unsigned a = 0; a < step->others.size(); ++a)
      multiply(step->multipliers.block(0, a * m, m, m), x + step->others[a] * m,
               x + step->pivot * m, Write::subtract);
}

std::size_t BlockCholesky::bytes() const
{
  std::size_t sum = 0;
  for (const Step &step : steps)
    sum += step.inverse.bytes() + step.multipliers.bytes();
  return sum;
}
} // namespace hypercircle::internal
