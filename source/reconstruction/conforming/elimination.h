#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELIMINATION_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_ELIMINATION_H

#include <algorithm>
#include <cmath>
#include <map>

#include <vector>

namespace hypercircle::internal
{
using Combination = std::map<unsigned, double>;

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
    expansions.push_back(row);
  }

  /// The same combination in terms of free nodes.
  Combination expand(const Combination &combination) const
  {
    // An expansion holds only nodes that were eliminated later, so in this order each is met once.
    Combination result;
    std::map<unsigned, double> by_step;
    const auto add = [&](const Combination &terms, const double factor)
    {
      for (const auto &[node, weight] : terms)
        (step_of[node] == free ? result[node] : by_step[step_of[node]]) += factor * weight;
    };
    add(combination, 1.);
    for (const auto &[step, weight] : by_step)
      add(expansions[step], weight);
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
