#include "patch/degree_maps.h"

namespace hypercircle::internal
{
DegreeMaps::DegreeMaps(const Mesh &mesh, const Degrees &degrees,
                       const std::function<TensorProduct(unsigned, unsigned)> &make,
                       const Content content)
    : degrees(degrees), dim(mesh.dim()), content(content), is_uniform(mesh.degrees.size() == 1),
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

void DegreeMaps::add_mixed(const Batch &batch, const unsigned block, const unsigned from,
                           const unsigned size, const Lanes *in, Contributions &result) const
{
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

HYPERCIRCLE_VECTORIZED void DegreeMaps::rearrange(const Batch &batch, const unsigned block,
                                                  const unsigned size, const bool to_image,
                                                  const Lanes *in, Lanes *out) const
{
  const bool is_face = content == Content::face_modes;
  const CubeSymmetry symmetry = is_face ? batch.symmetry.on_face(block) : batch.symmetry;
  const unsigned n_axes = is_face ? dim - 1 : dim;
  unsigned n = 1;
  while (power(n, n_axes) < size)
    ++n;

  // A mirror reverses the nodes, and changes the sign of the odd modes.
  const unsigned reversed = content == Content::nodes ? symmetry.flips : 0;
  const unsigned signs = symmetry.flips ^ reversed;
  const MultiIndex strides = {power(n, symmetry.axes[0]), power(n, symmetry.axes[1]),
                              power(n, symmetry.axes[2])};
  const auto place = [&](const unsigned d, const unsigned i)
  { return strides[d] * (bit(reversed, d) == 1 ? n - 1 - i : i); };
  for (unsigned k = 0, image = 0; k < (n_axes > 2 ? n : 1); ++k)
    for (unsigned j = 0; j < (n_axes > 1 ? n : 1); ++j)
      for (unsigned i = 0; i < n; ++i, ++image)
      {
        const unsigned own = place(0, i) + place(1, j) + place(2, k);
        const unsigned odd = (i & bit(signs, 0)) ^ (j & bit(signs, 1)) ^ (k & bit(signs, 2));
        out[to_image ? image : own] = (odd == 1 ? -1. : 1.) * in[to_image ? own : image];
      }
}

void DegreeMaps::gather(const CellData &data, const Batch &batch, const unsigned block,
                        const unsigned to, const unsigned size, Lanes *out,
                        const unsigned n_before) const
{
  const auto read = [&](const unsigned own, Lanes *target)
  {
    if (is_uniform)
      data.gather(batch, (n_before + own) * size, size, target);
    else
      gather_mixed(data, batch, n_before + own, to, size, target);
  };
  if (batch.symmetry.is_identity())
  {
    read(block, out);
    return;
  }
  thread_local LaneVector work;
  work.resize(std::max<std::size_t>(work.size(), size));
  read(own_block(batch, block), work.data());
  rearrange(batch, block, size, true, work.data(), out);
}

void DegreeMaps::add(const Batch &batch, unsigned block, const unsigned from, const unsigned size,
                     const Lanes *in, Contributions &result) const
{
  if (!batch.symmetry.is_identity())
  {
    thread_local LaneVector work;
    work.resize(std::max<std::size_t>(work.size(), size));
    rearrange(batch, block, size, false, in, work.data());
    in = work.data();
    block = own_block(batch, block);
  }
  if (is_uniform)
    result.add(batch, block * size, size, in);
  else
    add_mixed(batch, block, from, size, in, result);
}
} // namespace hypercircle::internal
