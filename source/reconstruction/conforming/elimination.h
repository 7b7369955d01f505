#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELIMINATION_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELIMINATION_H

#include <boost/container/flat_map.hpp>

#include <algorithm>
#include <cmath>

#include <vector>

namespace hypercircle::internal
{
using Combination = boost::container::flat_map<unsigned, double>;

/// Gaussian elimination on homogeneous constraints between the nodes of a patch. It takes them in
/// any order, and with the repetitions that edges between several faces bring.
class Elimination
{
public:
  explicit Elimination(const unsigned n_nodes) : step_of(n_nodes, free) {}

  void impose(const Combination &constraint)
  {
    Combination row = expand(constraint);
    if (row.empty())
      return;
    const auto [pivot, weight] = *std::max_element(
        row.begin(), row.end(),
        [](const auto &a, const auto &b) { return std::abs(a.second) < std::abs(b.second); });
    row.erase(pivot);
    for (auto &entry : row)
      entry.second /= -weight;
    step_of[pivot] = expansions.size();
    expansions.push_back(std::move(row));
  }

  bool is_free(const unsigned node) const { return step_of[node] == free; }

  /// The same combination in terms of free nodes.
  Combination expand(const Combination &combination) const
  {
    // An expansion holds only nodes that were eliminated later, so in this order each is met once.
    Combination result;
    Combination by_step;
    const auto add = [&](const Combination &terms, const double factor)
    {
      for (const auto &[node, weight] : terms)
        (step_of[node] == free ? result[node] : by_step[step_of[node]]) += factor * weight;
    };
    add(combination, 1.);
    for (std::size_t i = 0; i < by_step.size(); ++i)
      add(expansions[by_step.nth(i)->first], by_step.nth(i)->second);
    for (auto entry = result.begin(); entry != result.end();)
      entry = std::abs(entry->second) < 1e-11 ? result.erase(entry) : std::next(entry);
    return result;
  }

private:
  static constexpr unsigned free = ~0U;

  std::vector<unsigned> step_of; ///< When each node was eliminated.
  std::vector<Combination> expansions;
};

} // namespace hypercircle::internal

#endif
