#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_CONDITIONS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_CONDITIONS_H

#include "reconstruction/flux/row_coupling.h"

namespace hypercircle::internal
{
/**
 * What couples the rows of a stress on a patch: the moment of the tractions on each member, and the
 * tangential traction on rollers. The rows keep their shared operator. The conditions depend on the
 * shape of the cells, and each lane solves for their multipliers.
 *
 * The conditions see the traces through probes: the integral against each shape function of a
 * member's geometry, and each mode on a roller.
 */
class StressConditions : public PatchConditions
{
public:
  /// @p held_axes are those of Boundary.
  StressConditions(const Mesh &mesh, std::map<unsigned, unsigned> held_axes,
                   const PatchLayout &layout, const PatchSystem &system, CellOperators &operators);

  /// The shares hold half of each jump, and all of a misfit on the boundary.
  void share_out(const std::vector<Batch> &cells, const Lanes *data, const Lanes *tau,
                 Lanes *shares) const override;
  void impose(const std::vector<Batch> &cells, const Lanes *shares, Lanes *traces) const override;
  std::size_t bytes() const override { return probes.bytes() + responses.bytes() + fields.bytes(); }

private:
  struct Roller
  {
    unsigned member, face, side;
    std::shared_ptr<const FaceProduct> product;
  };
  class Multipliers;

  /// For each member, what brings its coordinates next to those of the vertex's member.
  std::vector<std::array<Lanes, 3>> shifts(const std::vector<Batch> &cells) const;
  void probe(const Lanes *traces, Lanes *values) const;
  /// The transpose, followed by the response of the patch.
  void respond(const Lanes *values, Lanes *traces) const;
  /// Leaves of the modes of a traction, row by row, the part that a curved face leaves free.
  void drop_normal_part(const Batch &batch, unsigned face, LaneVector &traction) const;
  /// The bits of the axes that a face holds, or zero if it holds its normal.
  unsigned axes_of(unsigned cell, unsigned face) const;
  /// The directions that a roller leaves free in each lane: its tangents, those of its chords, or
  /// axes. The second may be zero.
  std::array<std::array<Lanes, 3>, 2> tangents(const std::vector<Batch> &cells,
                                               const Roller &roller) const;

  const Mesh &mesh;
  const std::map<unsigned, unsigned> held_axes;
  const PatchSystem &system;
  const Space face_space; ///< That of the traces.
  /// It interpolates the rotations. What that leaves on a curved cell is measured as a defect.
  const Space arm_space;
  const std::array<TensorProduct, 2>
      to_arms; ///< From the nodes of a straight and of a curved cell.
  const std::size_t n_nodes, n_traces;
  std::pair<unsigned, unsigned> vertex; ///< A member, and its corner at which the hat is 1.
  std::vector<Roller> rollers;
  /// On a periodic mesh: inner faces that lead from the member of the vertex to all others, each
  /// with whether it is crossed from its first member.
  std::vector<std::pair<PatchLayout::Face, bool>> walk;
  Matrix probes;    ///< For the nodes, in the columns of the sides of their own member.
  Matrix responses; ///< Of each probe to each other.
  /// The sides that PatchSystem::enforce() does not set, and the response of their traces to each
  /// probe.
  Indices free_sides;
  Matrix fields;
};
} // namespace hypercircle::internal

#endif
