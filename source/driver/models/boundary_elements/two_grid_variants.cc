#include "driver/models/boundary_elements/two_grid_variants.h"

#include "driver/models/boundary_elements/mesh_functions.h"

#include <hypercircle/recovery/boundary_two_grid.h>

namespace hypercircle::bem
{
namespace
{
/// Moves densities between a mesh and its ancestors, each of which has n segments.
class Transfer
{
public:
  explicit Transfer(const unsigned levels) : n(1U << levels) {}

  /// A density that is constant on each fine segment, less its L2 projection.
  Density remainder(Density fine) const
  {
    for (std::size_t first = 0; first < fine.size(); first += n)
    {
      Charge coarse{};
      for (unsigned i = 0; i < n; ++i)
        coarse = {coarse[0] + fine[first + i][0], coarse[1] + 3. * middle(i) * fine[first + i][0]};
      for (unsigned i = 0; i < n; ++i)
        fine[first + i] = {fine[first + i][0] - (coarse[0] + middle(i) * coarse[1]) / n,
                           -coarse[1] / (n * n)};
    }
    return fine;
  }

  /// Takes products with the fine charges to those with the coarse ones, in the first of two
  /// columns.
  Matrix restrict(const Density &fine) const
  {
    Matrix coarse(2 * fine.size() / n, 2);
    for (std::size_t i = 0; i < fine.size(); ++i)
    {
      coarse(i / n * 2, 0) += fine[i][0] / n;
      coarse(i / n * 2 + 1, 0) += (middle(i % n) * fine[i][0] + fine[i][1] / n) / n;
    }
    return coarse;
  }

  const unsigned n;

private:
  /// Of a fine segment, where the coarse one runs from -1 to 1.
  double middle(const unsigned i) const { return (2. * i + 1.) / n - 1.; }
};

/// The squares of the variants that need V.
struct NonlocalParts
{
  double eta_pi = 0.;
  double gain = 0.;           ///< What eta_m has less.
  std::vector<double> excess; ///< What mu_m has more than mu_pi, on each coarse segment.
};

NonlocalParts compute_nonlocal(const IntegralEquation &equation, const BoundarySolution &solution,
                               const unsigned levels, const bool projects)
{
  const Transfer transfer(levels);
  const Segments coarse = equation.curve.segments(levels);
  const Matrix matrix = projects ? equation.single_layer.matrix(coarse, 2) : Matrix();
  NonlocalParts result{0., 0., std::vector<double>(coarse.size())};
  for (const Density &part : {solution.density, solution.derivative()})
  {
    if (part.empty())
      continue;
    // The Galerkin projection is found as a change of the one in L2, so that nothing cancels.
    const Density remainder = transfer.remainder(part);
    const Density image = equation.single_layer.apply(equation.curve.segments(), remainder);
    result.eta_pi += dot(remainder, image);
    if (!projects)
      continue;
    Matrix loads = transfer.restrict(image);
    for (std::size_t k = 0; k < coarse.size(); ++k)
      loads(2 * k, 1) = 1.;
    const Matrix changes = solve_positive(matrix, loads);
    // Except in Symm's equation, the change has the integral zero.
    const Matrix products = loads.transpose() * changes;
    const double multiplier =
        equation.kind == Equation::symm ? 0. : products(1, 0) / products(1, 1);
    result.gain += products(0, 0) - multiplier * products(0, 1);
    for (unsigned i = 0; i < changes.rows(); ++i)
      result.excess[i / 2] +=
          std::pow(changes(i, 0) - multiplier * changes(i, 1), 2) / (i % 2 == 0 ? 1. : 3.);
  }
  return result;
}
} // namespace

Estimate<2> estimate_on_two_grids(const IntegralEquation &equation,
                                  const BoundarySolution &solution, const unsigned levels,
                                  const Variant value, const Variant indicators)
{
  const MeshFunctions functions(equation.curve, solution);
  dealii::Vector<double> mu_pi(equation.curve.triangulation.n_active_cells());
  for (const unsigned component : {0, 1})
  {
    const BoundaryTwoGrid<2> estimator(
        component == 0 ? BoundaryOperator::hypersingular : BoundaryOperator::single_layer, levels);
    const Estimate<2> part = estimator.estimate(
        {functions.dof_handler, functions.values, dealii::FEValuesExtractors::Scalar(component)});
    for (unsigned i = 0; i < mu_pi.size(); ++i)
      mu_pi[i] = std::hypot(mu_pi[i], part.indicators[i]);
  }

  const bool projects =
      value == Variant::eta_m || value == Variant::mu_m || indicators == Variant::mu_m;
  const NonlocalParts parts = projects || value == Variant::eta_pi
                                  ? compute_nonlocal(equation, solution, levels, projects)
                                  : NonlocalParts();
  dealii::Vector<double> mu_m = mu_pi;
  const std::vector<Curve::Iterator> cells = equation.curve.cells();
  for (std::size_t i = 0; i < cells.size() && projects; ++i)
  {
    double &own = mu_m[cells[i]->active_cell_index()];
    own = std::sqrt(own * own + parts.excess[i >> levels] / (1U << levels));
  }

  Estimate<2> result;
  result.indicators = indicators == Variant::mu_m ? mu_m : mu_pi;
  if (value == Variant::mu_m || value == Variant::mu_pi)
    result.value = (value == Variant::mu_m ? mu_m : mu_pi).l2_norm();
  else
    result.value =
        std::sqrt(std::max(0., parts.eta_pi - (value == Variant::eta_m ? parts.gain : 0.)));
  return result;
}
} // namespace hypercircle::bem
