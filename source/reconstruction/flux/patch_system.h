#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_PATCH_SYSTEM_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_PATCH_SYSTEM_H

#include "algebra/block_cholesky.h"
#include "patch/patch_loop.h"
#include "reconstruction/flux/cell_operators.h"
#include "reconstruction/flux/flux_residuals.h"

namespace hypercircle::internal
{
/**
 * The hybridised problem of a patch in its rounded norms, factored.
 *
 * A side is one face of one member where the hat does not vanish. Traces are stored by sides, and
 * data by constraints.
 */
class PatchSystem
{
public:
  static constexpr unsigned no_side = std::numeric_limits<unsigned>::max();

  struct Member
  {
    std::shared_ptr<const MemberSolver> solver;
    double scale;
    unsigned first_side;
  };

  /// The traces of side, plus those transferred from other_side, equal the data.
  struct Constraint
  {
    unsigned member;
    unsigned other_member;
    unsigned face;
    unsigned side;
    unsigned other_side;    ///< There is none on a Neumann face.
    unsigned code;          ///< Of the embedding.
    const Matrix *transfer; ///< Null for the identity.
    std::shared_ptr<const FaceProduct> product;
  };

  PatchSystem(const PatchLayout &layout, CellOperators &operators);

  unsigned side(unsigned member, unsigned face) const;

  /// Writes the left-hand side of a constraint.
  void jump(const Constraint &constraint, const Lanes *traces, Lanes *out) const;

  /// Takes what does not balance out of the divergence, mostly where the coefficient is large. It
  /// comes to light again when the flux is measured.
  void remove_defects(const Lanes *data, Lanes *traces) const;

  /// Adds the least fields without divergence that make the traces meet the data, or zero if there
  /// are none.
  void project(const Lanes *data, Lanes *traces) const;

  /// Adds the traces that these forces on the sides cause in each member by itself. Scales the
  /// forces.
  void respond(Lanes *forces, Lanes *traces, Write write) const;

  /// Sets one side of each face from the other, so that the constraints hold whatever a solve lost.
  void enforce(const Lanes *data, Lanes *traces) const;

  std::size_t bytes() const;

  const std::size_t m; ///< The number of modes on a face.
  unsigned n_sides = 0;
  std::vector<Member> members;
  std::vector<Constraint> constraints;

private:
  /// A group of floating_members().
  struct FloatingPart
  {
    Indices members;
    Indices constraints;
    double scale = 0.; ///< The sum over the members.
  };

  void find_floating_parts(const PatchLayout &layout, const NormTable &norms);
  void assemble(const PatchLayout &layout, CellOperators &operators);

  std::vector<FloatingPart> floating_parts;
  BlockCholesky system;
};

class PatchConditions;
using MakePatchConditions = std::unique_ptr<PatchConditions> (*)(const Mesh &, const Boundary &,
                                                                 const PatchLayout &,
                                                                 const PatchSystem &,
                                                                 CellOperators &);

/**
 * The problems of all patches. They are hybridised: the unknowns are multipliers on the faces, and
 * at a hanging face on each fine subface. The interior of the sum of their solutions follows from
 * its traces, once for each cell. All members are collective.
 *
 * Each patch works in the highest degree of its cells. The residuals and the results have the given
 * degrees, which are no lower.
 */
class FluxPatches
{
public:
  struct Data;

  /// For columns like this one. It refers to the degrees and the operators. @p make_conditions is
  /// null unless the columns are coupled. Only if it @p responds may respond() be called.
  FluxPatches(const Patches &patches, const FluxResiduals &first, const Degrees &degrees,
              ByDegree<CellOperators> &operators, MakePatchConditions make_conditions,
              bool responds);
  ~FluxPatches();

  /// Whether it serves for another column in the same norms.
  bool serves(const FluxResiduals &column, MakePatchConditions make_conditions,
              bool responds) const;

  /// Takes FluxColumn::traces of each column as @p rows, and returns them with the traces of the
  /// sum of the fields that balance the column's residual.
  std::vector<CellData> equilibrate(const std::vector<FluxColumn> &columns,
                                    std::vector<CellData> rows);
  /// The traces of the sum of the fields without jumps and divergence that these forces on the
  /// traces of all cells cause. The columns are those of the last call.
  std::vector<CellData> respond(const std::vector<CellData> &forces);

private:
  const Degrees &degrees;
  ByDegree<CellOperators> &operators;
  const std::unique_ptr<Data> data;
  PatchLoop loop;
};
} // namespace hypercircle::internal

#endif
