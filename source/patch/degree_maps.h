#ifndef HYPERCIRCLE_PATCH_DEGREE_MAPS_H
#define HYPERCIRCLE_PATCH_DEGREE_MAPS_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// Lets a patch that works in one degree read and write the data of cells of any degree. A row of
/// the data is a sequence of equal blocks, such as one for each face. The patch sees them through
/// the symmetry of its batch.
class DegreeMaps
{
public:
  /// What a block holds, which tells how it looks through the symmetry of a batch.
  enum class Content
  {
    nodes,
    modes,
    face_modes ///< All those of one face.
  };

  /// The data have these degrees. @p make gives the map for a block, and only for different ones.
  DegreeMaps(const Mesh &mesh, const Degrees &degrees,
             const std::function<TensorProduct(unsigned from, unsigned to)> &make,
             Content content = Content::nodes);

  /// Reads a block, which in the degree @p to has this size. So many others stand before the first.
  void gather(const CellData &data, const Batch &batch, unsigned block, unsigned to, unsigned size,
              Lanes *out, unsigned n_before = 0) const;

  /// Adds to a block, which in the degree @p from has this size.
  void add(const Batch &batch, unsigned block, unsigned from, unsigned size, const Lanes *in,
           Contributions &result) const;

private:
  unsigned own_block(const Batch &batch, const unsigned block) const
  {
    return content == Content::face_modes ? batch.symmetry.own_face(block) : block;
  }
  /// Takes a block to its image under the symmetry of the batch, or back.
  void rearrange(const Batch &batch, unsigned block, unsigned size, bool to_image, const Lanes *in,
                 Lanes *out) const;
  void add_mixed(const Batch &batch, unsigned block, unsigned from, unsigned size, const Lanes *in,
                 Contributions &result) const;
  void gather_mixed(const CellData &data, const Batch &batch, unsigned block, unsigned to,
                    unsigned size, Lanes *out) const;

  /// Visits the cells of each degree as a batch of their own, with the lanes that they came from.
  template <typename Visit>
  void split(const Batch &batch, unsigned n_used, const Visit &visit) const;

  const Degrees &degrees;
  unsigned dim;
  Content content;
  bool is_uniform;
  ByDegree<ByDegree<TensorProduct>> maps;
};
} // namespace hypercircle::internal

#endif
