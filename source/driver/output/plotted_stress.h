#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTTED_STRESS_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTTED_STRESS_H

#include "driver/solvers/discretization/solver.h"

#include <deal.II/numerics/data_postprocessor.h>

namespace hypercircle::driver
{
/// Takes the gradient of a displacement to its stress in space.
template <int dim>
using StressLaw = std::function<dealii::SymmetricTensor<2, 3>(const Location<dim> &,
                                                              const dealii::Tensor<2, dim> &)>;

inline double von_mises(const dealii::SymmetricTensor<2, 3> &stress)
{
  return std::sqrt(1.5) * deviator(stress).norm();
}

/**
 * The stress of a displacement, row by row, and its von Mises value. It has nine entries in 2D too,
 * so DataOut sees them as scalars.
 *
 * At a node, the stress is the mean over the cells round it that have the same material there. With
 * several degrees or a nonconforming element, each cell shows its own stress.
 */
template <int dim>
class PlottedStress : public dealii::DataPostprocessor<dim>
{
public:
  /// For DataOut's patches with these @p unit_points.
  PlottedStress(const models::Solver<dim> &solver, const StressLaw<dim> &law,
                const std::vector<dealii::Point<dim>> &unit_points);

  std::vector<std::string> get_names() const override;
  dealii::UpdateFlags get_needed_update_flags() const override { return dealii::update_values; }
  void evaluate_vector_field(const dealii::DataPostprocessorInputs::Vector<dim> &input,
                             std::vector<dealii::Vector<double>> &output) const override;

private:
  /// The cells of one material at one point.
  struct Mean
  {
    double stiffness; ///< The size of the stress for a unit strain, which tells materials apart.
    dealii::SymmetricTensor<2, 3> sum{};
    double count = 0.;
  };

  std::vector<Mean> means;
  std::vector<std::size_t> places; ///< Of the mean, for each point of each active cell.
};
} // namespace hypercircle::driver

#endif
