#include "reconstruction/conforming/patch_iteration.h"

#include "algebra/conjugate_gradients.h"

namespace hypercircle::internal
{
PatchIteration::PatchIteration(const PatchSpace &space, const Parts &parts_of,
                               const unsigned n_parts)
    : size(space.size()), n_parts(n_parts)
{
  for (unsigned k = 0; k < space.entries.size(); ++k)
  {
    Member member{nullptr, space.entries[k]};
    Indices nodes;
    for (PatchSpace::Entry &entry : member.entries)
    {
      if (nodes.empty() || nodes.back() != entry.node)
        nodes.push_back(entry.node);
      entry.node = nodes.size() - 1;
    }
    member.parts = parts_of(k, nodes);
    members.push_back(std::move(member));
  }
}

HYPERCIRCLE_VECTORIZED void PatchIteration::apply(const Lanes *weights, const std::size_t stride,
                                                  const Lanes *in, Lanes *out) const
{
  thread_local LaneVector work;
  std::fill_n(out, size, Lanes(0.));
  for (std::size_t k = 0; k < members.size(); ++k, weights += stride)
  {
    const auto &[parts, entries] = members[k];
    const std::size_t n = parts->columns();
    if (work.size() < (n_parts + 1) * n)
      work.resize((n_parts + 1) * n);
    Lanes *nodes = work.data();
    Lanes *products = nodes + n;
    std::fill_n(nodes, n, Lanes(0.));
    for (const PatchSpace::Entry &entry : entries)
      nodes[entry.node] += entry.weight * in[entry.unknown];
    multiply({parts->data(), n_parts * parts->columns(), parts->columns(), n, 1}, nodes, products);
    for (std::size_t i = 0; i < n; ++i)
    {
      Lanes sum = weights[0] * products[i];
      for (std::size_t p = 1; p < n_parts; ++p)
        sum += weights[p] * products[p * n + i];
      nodes[i] = sum;
    }
    for (const PatchSpace::Entry &entry : entries)
      out[entry.unknown] += entry.weight * nodes[entry.node];
  }
}

HYPERCIRCLE_VECTORIZED void PatchIteration::solve(const Lanes *weights, const std::size_t stride,
                                                  const double share, LaneVector &x) const
{
  LaneVector inverse_diagonal(size, 0.);
  for (std::size_t k = 0; k < members.size(); ++k)
    for (const auto &[node, unknown, weight] : members[k].entries)
      for (std::size_t p = 0; p < n_parts; ++p)
        inverse_diagonal[unknown] +=
            weight * weight * (*members[k].parts)(p * members[k].parts->columns() + node, node) *
            weights[k * stride + p];
  for (Lanes &entry : inverse_diagonal)
    entry = quotient(Lanes(1.), entry);

  LaneVector solution;
  std::ignore =
      solve_iteratively([&](const Lanes *in, Lanes *out) { apply(weights, stride, in, out); },
                        [&](const Lanes *in, Lanes *out)
                        {
                          for (unsigned i = 0; i < size; ++i)
                            out[i] = in[i] * inverse_diagonal[i];
                        },
                        std::move(x), solution, 0., share);
  x = std::move(solution);
}

std::size_t PatchIteration::bytes() const
{
  std::size_t sum = 0;
  for (const auto &[parts, entries] : members)
    sum += parts->bytes() / parts.use_count() + entries.size() * sizeof(PatchSpace::Entry);
  return sum;
}
} // namespace hypercircle::internal
