#ifndef HYPERCIRCLE_PATCH_NORMS_H
#define HYPERCIRCLE_PATCH_NORMS_H

#include "algebra/sparse_matrix.h"
#include "core/cache.h"
#include "integration/points/cell_values.h"
#include "integration/rules/neumann_data.h"

namespace hypercircle::internal
{
/// (metric grad v, grad v) + reaction (v, v): the energy on the reference cell, up to a factor.
struct Norm
{
  SmallMatrix<double> metric{};
  double reaction = 0.; ///< Zero where diffusion dominates.
};

/// The most that trace(G) trace(G^-1) / dim^2 may be for a cube of fair shape.
constexpr double fair_spread = 4.2;

/// What becomes of a metric that is not that of a box.
enum class Rounding
{
  none, ///< It is kept to nine digits, and few cells share it.
  fine, ///< It is within about 20%.
  /// As a preconditioner: a cell of fair shape counts as regular, with its reaction rounded to a
  /// power of 2. Simplices that are cut from cubes keep their digits.
  coarse
};

/**
 * A norm near that of one cell, taken from a lattice so that cells can share operators. The rule
 * looks at the cell alone, so results do not depend on the partition. It is exact to nine digits
 * for a box with a constant diagonal coefficient.
 */
struct RoundedNorm
{
  RoundedNorm() = default;
  RoundedNorm(const CellValues &values, unsigned lane, Rounding rounding = Rounding::fine);

  Norm norm(unsigned dim) const;
  bool has_reaction() const;

  /// The factor for a log_scale, or for a difference of two.
  static double factor(std::int64_t log_scale);
  /// Rounds such a difference to the fine lattice, or to a coarse one.
  static std::int64_t round_log(std::int64_t log_scale, bool coarsely);

  std::int64_t log_scale = 0;

  /// With metric = L D L^T: two logarithms of D, three entries of L, and the reaction's logarithm.
  std::array<std::int64_t, 6> shape{};

  double regular_reaction =
      0.; ///< The reaction before rounding, or zero unless the norm is regular.

  bool keeps_digits = false; ///< The metric has nine digits.
  bool is_exact = false;     ///< A box with a constant diagonal coefficient and no reaction term.

private:
  /// Sets the entries of `shape` that belong to the metric.
  void encode(unsigned dim, const SmallMatrix<double> &g, bool keep_digits);
};

/// The same boundary with its stiff faces, from the norms of the owned cells. Collective.
Boundary with_stiff_faces(const Mesh &mesh, Boundary boundary, const NeumannData &neumann,
                          const ZeroedVector<RoundedNorm> &norms);

/// The distinct rounded norms of all cells that a rank has.
struct NormTable
{
  /// Takes the norms of the owned cells. Collective.
  NormTable(const Mesh &mesh, const ZeroedVector<RoundedNorm> &owned);

  bool operator==(const NormTable &other) const;

  /// Applies to each lane the matrix for the norm of its cell.
  void multiply(const Batch &batch,
                const std::function<std::shared_ptr<const SparseMatrix>(unsigned)> &matrix,
                const Lanes *in, Lanes *out) const;

  /// One over the reaction of each cell, or zero where the norm has none.
  Lanes penalties(const Batch &batch) const;

  /// That of the members of the patch in each lane, which is the unit of its operator.
  Lanes greatest_factor(const std::vector<Batch> &members) const;

  std::vector<Norm> norms;
  std::vector<double> spreads;         ///< For each norm, as for fair_spread. A regular cell has 1.
  Indices index;                       ///< For each cell.
  std::vector<std::int64_t> log_scale; ///< For each cell.

  std::vector<std::uint8_t> keeps_digits; ///< For each cell.
  std::vector<double> regular_reactions;  ///< For each cell.

private:
  std::vector<decltype(RoundedNorm::shape)> shapes; ///< Of the norms.
};
} // namespace hypercircle::internal

#endif
