#ifndef HYPERCIRCLE_PATCH_DEGREE_MAPS_H
#define HYPERCIRCLE_PATCH_DEGREE_MAPS_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// Lets a patch that works in one degree read and write the data of cells of any degree. A row of
/// the data is a sequence of equal blocks, such as one for each face.
class DegreeMaps
{
public:
  /// The data have these degrees. @p make gives the map for a block, and only for different ones.
  DegreeMaps(const Mesh &mesh, const Degrees &degrees,
             const std::function<TensorProduct(unsigned from, unsigned to)> &make);

  /// Reads a block, which in the degree @p to has this size.
  void gather(const CellData &data, const Batch &batch, const unsigned block, const unsigned to,
              const unsigned size, Lanes *out) const
  {
    if (is_uniform)
      data.gather(batch, block * size, size, out);
    else
      gather_mixed(data, batch, block, to, size, out);
  }

  /// Adds to a block, which in the degree @p from has this size.
  void add(const Batch &batch, unsigned block, unsigned from, unsigned size, const Lanes *in,
           Contributions &result) const;

private:
  void gather_mixed(const CellData &data, const Batch &batch, unsigned block, unsigned to,
                    unsigned size, Lanes *out) const;

  /// Visits the cells of each degree as a batch of their own, with the lanes that they came from.
  template <typename Visit>
  void split(const Batch &batch, unsigned n_used, const Visit &visit) const;

  const Degrees &degrees;
  bool is_uniform;
  ByDegree<ByDegree<TensorProduct>> maps;
};
} // namespace hypercircle::internal

#endif
