#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_BOUNDARY_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_BOUNDARY_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
enum class Condition
{
  none, ///< The face has a neighbour.
  dirichlet,
  neumann,
  /// Holds some directions of a displacement: the normal one, or Boundary::held_axes. For each row,
  /// the patches treat it as a Dirichlet face.
  roller
};

/// Refuses a Neumann id that is not among the ids in use.
void check_neumann_ids(const std::set<unsigned> &in_use, const std::set<unsigned> &neumann_ids,
                       const std::string &sort = "Neumann");

/// Which condition a problem has on each face of a mesh.
class Boundary
{
public:
  Boundary() = default;
  /// Collective.
  Boundary(const Mesh &mesh, std::set<unsigned> ids, std::set<unsigned> rollers = {});

  Condition condition(const Link &link) const
  {
    return link.at_boundary() ? condition(link.across, link.id) : Condition::none;
  }
  bool is_dirichlet(const Link &link) const { return condition(link) == Condition::dirichlet; }
  Condition condition_of_id(const unsigned id) const { return condition(Across::boundary, id); }
  bool is_neumann(const Link &link) const { return condition(link) == Condition::neumann; }

  /// The condition that the patch problems impose.
  Condition in_patches(const unsigned cell, const Link &link) const
  {
    return link.at_boundary() && is_stiff(cell, link.face) ? Condition::dirichlet : condition(link);
  }
  /// Whether this is a Robin face on which alpha h outweighs a, so that it acts as a Dirichlet
  /// face.
  bool is_stiff(const unsigned cell, const unsigned face) const
  {
    return !stiff_faces.empty() && bit(stiff_faces[cell], face) == 1;
  }

  /// Whether in_patches() is the same on the same mesh.
  bool agrees_with(const Boundary &other) const
  {
    return neumann_ids == other.neumann_ids && roller_ids == other.roller_ids &&
           held_axes == other.held_axes && stiff_faces == other.stiff_faces;
  }

  /// The owned cells whose face @p face has this condition.
  Indices cells_with(const Mesh &mesh, Condition wanted, unsigned face) const;
  /// The edges of an owned cell that lie in a Dirichlet face, each once. With @p images, those of
  /// which only a periodic image does.
  std::vector<BoundaryEdge> dirichlet_edges(const Mesh &mesh, unsigned cell,
                                            bool images = false) const;

  /// The same conditions, but with Dirichlet faces in place of some rollers. Collective.
  Boundary with_fixed_rollers(const Mesh &mesh, const std::set<unsigned> &fixed) const;

  /// The unit vectors that a roller of this id holds, where it has this normal.
  std::vector<Coordinates> held_directions(unsigned id, const Coordinates &normal) const;

  /// For the ids of the rollers that hold coordinate axes in place of the normal: a bit for each.
  std::map<unsigned, unsigned> held_axes;
  std::vector<std::uint8_t> stiff_faces; ///< One bit for each face of each cell, if any is known.

  /// @name The same on all ranks
  /// @{
  std::vector<bool> has_dirichlet_face; ///< For each region.
  bool fixes_constants = false;         ///< Each region has one.
  bool has_neumann_face = false;
  /// @}

private:
  Condition condition(const Across across, const unsigned id) const
  {
    if (across == Across::boundary && roller_ids.count(id) > 0)
      return Condition::roller;
    return across == Across::nothing || (across == Across::boundary && neumann_ids.count(id) > 0)
               ? Condition::neumann
               : Condition::dirichlet;
  }

  std::set<unsigned> neumann_ids, roller_ids;
};
} // namespace hypercircle::internal

#endif
