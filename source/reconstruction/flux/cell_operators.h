#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_CELL_OPERATORS_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_CELL_OPERATORS_H

#include "algebra/sparse_matrix.h"
#include "patch/norms.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/**
 * The cell problem for one norm: find the field s of least norm with divergence b. Where the norm
 * has a reaction c, the constraint gives way to the penalty |div s - b|^2 / c.
 */
struct CellSolver
{
  std::size_t bytes() const { return stiffness.bytes() + load.bytes() + extension.bytes(); }

  /// With multipliers m on the faces, the traces of s are load b - stiffness m.
  Matrix stiffness;
  Matrix load;

  /// Takes given traces, followed by b, to s.
  SparseMatrix extension;
};

/// The same on a cell of a patch, where s . n = 0 on the faces on which the hat vanishes.
struct MemberSolver
{
  std::size_t bytes() const { return stiffness.bytes() + load.bytes() + unit_load.bytes(); }

  Indices faces; ///< The other faces, to which the matrices are restricted.
  Matrix stiffness;
  Matrix load;      ///< Acts on Residuals::moments, and includes the product with the hat.
  Matrix unit_load; ///< The traces for b = 1.
};

/// Some fields in columns, and the transpose that tests with them.
struct FieldBasis
{
  FieldBasis() = default;
  explicit FieldBasis(const Matrix &columns) : combine(columns), test(columns.transpose()) {}
  std::size_t bytes() const { return combine.bytes() + test.bytes(); }

  SparseMatrix combine, test;
};

/// The fields of a member themselves, for patches that are iterated on.
struct MemberFields
{
  std::size_t bytes() const
  {
    return of_traces.bytes() + of_divergence.bytes() + to_divergence.bytes();
  }

  FieldBasis of_traces;
  SparseMatrix of_divergence;
  SparseMatrix to_divergence; ///< From the moments.
};

/// The product with a hat on a face, projected onto the normal components of the space.
struct FaceProduct
{
  std::size_t bytes() const { return of_trace.bytes() + of_data.bytes(); }

  Matrix of_trace;
  Matrix of_data; ///< Acts on modes up to one more than the space's degree.
};

/// Builds the operators of cells and faces on first use, and keeps them for all threads.
class CellOperators
{
public:
  CellOperators(const Mesh &mesh, const HdivSpace &space, const NormTable &norms);

  CellSolver build_cell(const Norm &norm) const;
  /// The solver of a cell whose norm has the index `norm` in the table.
  std::shared_ptr<const CellSolver> cell(unsigned norm);
  std::shared_ptr<const MemberSolver> member(unsigned norm, HatShape shape);
  std::shared_ptr<const MemberFields> member_fields(unsigned norm, HatShape shape);
  std::shared_ptr<const FaceProduct> face(HatShape shape);
  /// Takes the moments of a load to the modes of the divergence in their product with a hat.
  std::shared_ptr<const Matrix> divergence_product(HatShape shape);

  /// Takes the nodal values of the geometry to the face_modes of their restriction to a face.
  std::shared_ptr<const Matrix> node_moments(const Space &geometry, unsigned face);

  /// CellSolver::extension, and the transpose of its columns for the traces.
  std::shared_ptr<const SparseMatrix> extension(unsigned norm);
  std::shared_ptr<const SparseMatrix> transposed_extension(unsigned norm);

  struct Bubbles
  {
    Matrix dense;
    FieldBasis sparse;
  };
  /// A basis of the fields without traces and divergence or, @p with_divergence, of all fields
  /// without traces.
  const Bubbles &bubbles(bool with_divergence);
  /// Solves the cell problem of a norm among those fields, for a force on each of them.
  std::shared_ptr<const SparseMatrix> bubble_solver(unsigned norm, bool with_divergence);

  /// Adds half the derivative of penalty |div field - target|^2 to the @p image. A null target is
  /// zero. Leaves the penalty times the difference in @p missed.
  void add_penalty(const Lanes &penalty, const Lanes *field, const Lanes *target, Lanes *missed,
                   Lanes *image) const;

  /// The stiffness of a member, with the multipliers of the given faces in place of its own. For
  /// each there is the position of the member's face, and the code of the embedding that it is seen
  /// through.
  std::shared_ptr<const Matrix> seen_through(unsigned norm, HatShape shape,
                                             const std::vector<std::array<unsigned, 2>> &views);

  const HdivSpace &space;
  const NormTable &norms;
  const std::vector<Matrix> transfers; ///< HdivSpace::face_transfer(), by code.
  const Matrix constraints;            ///< HdivSpace::constraint_matrix().

private:
  MemberSolver build_member(unsigned norm, HatShape shape);

  const FieldBasis divergence_rows; ///< Testing with them gives the modes of the divergence.
  std::array<std::once_flag, 2> has_bubbles;
  std::array<Bubbles, 2> bubble_bases; ///< Without divergence, and with any.
  Matrix trace_inverse;                ///< A right inverse of the traces.
  Cache<CellSolver> cells;
  Cache<MemberSolver> members;
  Cache<MemberFields> fields;
  Cache<FaceProduct> faces;
  Cache<Matrix> products, stiffnesses, moments;
  Cache<SparseMatrix> bubble_solvers, transposes;
};
} // namespace hypercircle::internal

#endif
