#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_ELASTIC_EQUATION_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_ELASTIC_EQUATION_H

#include "bounds/equation.h"
#include "equations/elasticity/deformation.h"

#include <hypercircle/core/linear_elasticity.h>

namespace hypercircle::internal
{
/// Linear elasticity. Stokes' equations derive from it, since they have its stress, its loads and
/// its supports.
template <int dim>
class ElasticEquation : public StatedEquation<dim>
{
public:
  /// It refers to the first two arguments. Messages call both moduli by the @p name, unless that is
  /// null.
  ElasticEquation(const LinearElasticity<dim> &problem, const ElasticQuantity<dim> *quantity,
                  const char *name = nullptr)
      : problem(problem), quantity(quantity), modulus_name(name)
  {
  }

  const void *find(const std::type_info &type) const override;
  Features features(const Elements<dim> &elements, Features mesh) const override;
  bool needs_one_degree() const override { return true; }
  /// The bound magnifies what is left of the shape, as it does any defect.
  ShapeAccuracy shape_accuracy(const ShapeAccuracy &usual) const override;
  /// The stress must hold the moments of the loads, and the rotations on the user's cells.
  /// Polynomials need one degree more to be nearly symmetric, which the split of a tetrahedron does
  /// not.
  unsigned flux_degree(const Mesh &mesh, unsigned usual) const override;
  Solution<dim> unknown_of_row(const Solution<dim> &whole, std::size_t row) const override;
  std::vector<Row> read_rows(const Elements<dim> &elements, const Mesh &mesh,
                             const Scales &scales) const override;
  std::optional<PlainRegion> region() const override;
  QuantityWeights weights(const Mesh &mesh, const Densities &densities) const override;
  std::vector<Row> read_dual_rows(const Elements<dim> &elements, const Mesh &mesh,
                                  const QuantityWeights &weights,
                                  const Scales &scales) const override;
  ResidualForms for_upper_bound(const FluxReconstruction &reconstruction,
                                const ScaledRows &rows) const override;
  ResidualForms for_lower_bound(const Mesh &mesh, const Patches &patches,
                                const ScaledRows &rows) const override;
  ResidualForms for_interval(const FluxReconstruction &reconstruction, const ScaledRows &primal,
                             const ScaledRows &dual) const override;
  FluxFaces flux_faces() const override;
  void assembled_flux(CellValues &values, const Problem &row, const RowFields &rows,
                      Lanes *out) const override;
  /// The rows that are equilibrated are those of minus the stress.
  Estimate<dim> with_flux(Estimate<dim> estimate, std::size_t n_rows,
                          const typename StatedEquation<dim>::MakeFlux &make) const override;

private:
  /// The arguments are those of a Deformation.
  virtual std::unique_ptr<Deformation> make_residual(std::shared_ptr<const Body> body,
                                                     const ScaledRows &rows,
                                                     const unsigned flux_degree,
                                                     const RuleDemands &demands,
                                                     const ScaledRows *test) const
  {
    return std::make_unique<Deformation>(std::move(body), rows, flux_degree, demands, test);
  }

  const LinearElasticity<dim> &problem;
  const ElasticQuantity<dim> *quantity;
  const char *modulus_name;
};
} // namespace hypercircle::internal

#endif
