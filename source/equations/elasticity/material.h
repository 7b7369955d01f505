#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_MATERIAL_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_MATERIAL_H

#include "integration/points/mapped_points.h"
#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
/// Multiplies the deviator of a tensor's symmetric part, its spherical part and its skew part by a
/// factor each. The entry (i, j) stands at (i * dim + j) * stride.
template <unsigned dim>
inline void scale_parts(Lanes *tensor, const std::size_t stride,
                        const std::array<Lanes, 3> &factors)
{
  Lanes mean = 0.;
  for (std::size_t i = 0; i < dim; ++i)
    mean += (1. / dim) * tensor[i * (dim + 1) * stride];
  for (std::size_t i = 0; i < dim; ++i)
  {
    Lanes &diagonal = tensor[i * (dim + 1) * stride];
    diagonal = factors[0] * (diagonal - mean) + factors[1] * mean;
    for (std::size_t j = 0; j < i; ++j)
    {
      Lanes &below = tensor[(i * dim + j) * stride];
      Lanes &above = tensor[(j * dim + i) * stride];
      const Lanes symmetric = 0.5 * factors[0] * (below + above);
      const Lanes skew = 0.5 * factors[2] * (below - above);
      below = symmetric + skew;
      above = symmetric - skew;
    }
  }
}

/// The same at all points, where the factors are constant.
void scale_parts(const MappedPoints &points, const std::array<Lanes, 3> &factors, Lanes *tensors);

/// The same with two moduli at each point, which leaves no skew part.
void scale_parts(const MappedPoints &points, const std::array<LaneVector, 2> &moduli,
                 Lanes *tensors);

/// The integrals over the mapped cell of the squares of those three parts.
std::array<Lanes, 3> squares_of_parts(const MappedPoints &points, const LaneVector &tensors);

/// The integral of t : scale_parts(t).
inline Lanes weighted_square(const MappedPoints &points, const std::array<Lanes, 3> &factors,
                             const LaneVector &tensors)
{
  return abs(dot(factors.data(), squares_of_parts(points, tensors).data(), 3));
}

/// Writes the gradient of a displacement, row by row.
void displacement_gradient(MappedPoints &points, const std::vector<const FEField *> &rows,
                           Lanes *out);

/// Takes the gradient of a vector @p v in a nodal space at the points of some cells, lets
/// @p to_stress replace it, and writes the products of the result with the gradients of the basis.
void apply_to_gradients(const Mesh &mesh, const Space &space, const CellRule &rule,
                        const Indices &cells, const std::vector<CellData> &v,
                        std::vector<CellData> &images,
                        const std::function<void(const MappedPoints &, LaneVector &)> &to_stress);

/// The coefficient of a row is 2 mu, and this datum is dim lambda + 2 mu. They act on the deviator
/// and on the spherical part of the strain.
inline const Datum &bulk_modulus(const Problem &row)
{
  return row.other_data[0];
}

/// The degree of the product of the solution's strain with a test function's, on an affine cell.
inline unsigned product_degree(const Mesh &mesh, const unsigned test_degree)
{
  return mesh.degree + test_degree - (mesh.kind.is_simplex ? 2 : 0);
}

/// The two moduli of a Problem on the owned cells, as polynomials with bounds on what those leave.
class Material
{
public:
  /// For the shear and for the bulk modulus.
  using Pair = std::array<double, 2>;

  /// Where they vary, the polynomials have this degree. Collective.
  Material(const Mesh &mesh, const Problem &problem, unsigned degree, bool is_incompressible);

  /// Takes gradients at the points to stresses.
  void apply(MappedPoints &points, Lanes *tensors) const;

  /// Factors for scale_parts() that give at least C, or at least its inverse.
  std::array<Lanes, 3> stiffness(const Batch &batch) const;
  std::array<Lanes, 3> compliance(const Batch &batch) const;
  /// The compliance with the moduli of moduli_for_choice().
  std::array<Lanes, 3> compliance_for_choice(const Batch &batch) const;
  /// The moduli of the norm in which the equilibrated stress of an owned cell is minimised. The
  /// spherical part of a stress does no work on an incompressible flow, and keeps only the weight
  /// that makes the choice unique.
  Pair moduli_for_choice(const unsigned cell) const
  {
    return {least[cell][0], (is_incompressible ? 100. : 1.) * least[cell][1]};
  }

  /// For each owned cell, at least the norm of what apply() leaves of the stress of a displacement,
  /// with the weight 1 / C. With a @p test_degree, only its work on such polynomials counts.
  /// Collective.
  std::vector<double> stress_errors(const std::vector<const FEField *> &rows,
                                    std::optional<unsigned> test_degree = {}) const;

  const Mesh &mesh;
  const bool is_incompressible; ///< Whether the test functions have no divergence.
  unsigned degree = 0;          ///< It is zero if both moduli are constant on each cell.
  std::vector<Pair> least, greatest;
  std::vector<double> weakest;    ///< At most the least eigenvalue of C.
  std::set<unsigned> rough_cells; ///< The owned cells on which no Gauss rule resolves a modulus.
  std::string failure;            ///< Why these are no bounds, or empty.

private:
  std::array<FEField, 2> modes; ///< Their errors follow them.
};
} // namespace hypercircle::internal

#endif
