#include "patch/degree_maps.h"

namespace hypercircle::internal
{
DegreeMaps::DegreeMaps(const Mesh &mesh, const Degrees &degrees,
                       const std::function<TensorProduct(unsigned, unsigned)> &make)
    : degrees(degrees), is_uniform(mesh.degrees.size() == 1),
      maps(mesh.by_degree(
          [&](const unsigned from)
          {
            return mesh.by_degree([&](const unsigned to)
                                  { return from == to ? TensorProduct() : make(from, to); });
          }))
{
}

template <typename Visit>
void DegreeMaps::split(const Batch &batch, const unsigned n_used, const Visit &visit) const
{
  for (unsigned first = 0, done = 0; first < n_used; ++first)
    if (const unsigned degree = degrees[batch.cells[first]]; bit(done, degree) == 0)
    {
      done |= 1U << degree;
      Batch part;
      part.cells.fill(batch.cells[first]);
      std::array<unsigned, n_lanes> lanes{};
      for (unsigned l = first; l < n_used; ++l)
        if (degrees[batch.cells[l]] == degree)
        {
          lanes[part.size] = l;
          part.cells[part.size++] = batch.cells[l];
        }
      visit(degree, part, lanes);
    }
}

void DegreeMaps::gather_mixed(const CellData &data, const Batch &batch, const unsigned block,
                              const unsigned to, const unsigned size, Lanes *out) const
{
  thread_local LaneVector work;
  split(batch, n_lanes,
        [&](const unsigned from, const Batch &part, const std::array<unsigned, n_lanes> &lanes)
        {
          const unsigned n = from == to ? size : maps[from][to].columns();
          work.resize(n + size);
          data.gather(part, block * n, n, &work[from == to ? 0 : size]);
          if (from != to)
            maps[from][to].apply(&work[size], work.data());
          for (unsigned i = 0; i < size; ++i)
            for (unsigned l = 0; l < part.size; ++l)
              out[i][lanes[l]] = work[i][l];
        });
}

void DegreeMaps::add(const Batch &batch, const unsigned block, const unsigned from,
                     const unsigned size, const Lanes *in, Contributions &result) const
{
  if (is_uniform)
  {
    result.add(batch, block * size, size, in);
    return;
  }
  thread_local LaneVector work;
  split(batch, batch.size,
        [&](const unsigned to, const Batch &part, const std::array<unsigned, n_lanes> &lanes)
        {
          const unsigned n = from == to ? size : maps[from][to].rows();
          work.resize(size + n);
          for (unsigned i = 0; i < size; ++i)
            for (unsigned l = 0; l < n_lanes; ++l)
              work[i][l] = in[i][lanes[l]];
          if (from != to)
            maps[from][to].apply(work.data(), &work[size]);
          result.add(part, block * n, n, &work[from == to ? 0 : size]);
        });
}
} // namespace hypercircle::internal
