#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_PATCH_SPACE_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_PATCH_SPACE_H

#include "algebra/block_cholesky.h"
#include "patch/patch_layout.h"

namespace hypercircle::internal
{
/// A nodal space on the cells, with what joins it across their faces.
struct CellSpace
{
  CellSpace(const Mesh &mesh, Space nodal)
      : space(std::move(nodal)), face_nodes(space.face_nodes()),
        restrictions(mesh.face_restrictions(space))
  {
  }

  const Space space;
  const std::vector<Indices> face_nodes;
  const std::vector<Matrix> restrictions;
};

/// The continuous functions on a patch that vanish on its supported faces. Their values at the
/// nodes are stored one member after the other.
class PatchSpace
{
public:
  /// The share of an unknown in the value at a node of a member.
  struct Entry
  {
    unsigned node;
    unsigned unknown;
    double weight;
  };

  /// The functions may have to @p vanish_with_hat too.
  PatchSpace(const PatchLayout &layout, const CellSpace &cell, bool vanish_with_hat);

  /// The number of unknowns.
  unsigned size() const { return masters.size(); }
  /// Takes the unknowns to the values at the nodes.
  void distribute(const Lanes *unknowns, Lanes *nodes) const;
  /// Its transpose.
  void condense(const Lanes *nodes, Lanes *unknowns) const;

  /// The sum of these multiples of the members' matrices. Its unknowns are padded to whole blocks.
  BlockCholesky factorize(const std::vector<std::shared_ptr<const Matrix>> &matrices,
                          const std::vector<double> &factors) const;
  unsigned padded_size() const { return (size() + block_size() - 1) / block_size() * block_size(); }

  std::size_t bytes() const;

  const std::size_t n; ///< The number of nodes of a cell.
  bool floats = false; ///< Nothing fixes the constant, so the functions vanish at the first node.
  std::vector<std::vector<Entry>> entries; ///< For each member, by rising node.
  Indices masters;                         ///< The node of each unknown.

private:
  unsigned block_size() const { return size() <= 32 ? std::max(size(), 1U) : 8; }
  /// Gives neighbouring numbers to unknowns of the same members, so that the blocks are dense.
  void renumber();
};
} // namespace hypercircle::internal

#endif
