// A plugin for release 0.1. It must compile and run unchanged with every later release.

#include <hypercircle/hypercircle.h>

#include <deal.II/base/parameter_handler.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

/// A weighted mean of the two bounds.
template <int dim>
class Blend : public hypercircle::Estimator<dim>
{
public:
  hypercircle::Estimate<dim> estimate(const hypercircle::Solution<dim> &solution,
                                      const hypercircle::Diffusion<dim> &problem) const override
  {
    const auto upper = hypercircle::EquilibratedFlux<dim>().estimate(solution, problem);
    const auto lower = hypercircle::LowerBound<dim>().estimate(solution, problem);
    hypercircle::Estimate<dim> result;
    result.value = weight * upper.value + (1. - weight) * lower.value;
    result.indicators = upper.indicators;
    result.indicators.sadd(weight, 1. - weight, lower.indicators);
    return result;
  }

  static void declare_parameters(dealii::ParameterHandler &parameters)
  {
    parameters.declare_entry("Weight", "0.5", dealii::Patterns::Double(0., 1.),
                             "The share of the upper bound.");
  }

  void parse_parameters(const dealii::ParameterHandler &parameters) override
  {
    weight = parameters.get_double("Weight");
  }

private:
  double weight = 0.5;
};

HYPERCIRCLE_REGISTER_ESTIMATOR(Blend, "blend", "A weighted mean of the two bounds.");

/// Bulk marking that makes no cell smaller than a limit.
template <int dim>
class LimitedBulk : public hypercircle::MarkingRule<dim>
{
public:
  void mark(dealii::Triangulation<dim> &triangulation, const dealii::Vector<double> &indicators,
            const double fraction) const override
  {
    hypercircle::mark_bulk(triangulation, indicators, fraction);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->diameter() < 2. * least_diameter)
        cell->clear_refine_flag();
  }

  static void declare_parameters(dealii::ParameterHandler &parameters)
  {
    parameters.declare_entry("Least diameter", "0", dealii::Patterns::Double(0.),
                             "No cell becomes smaller.");
  }

  void parse_parameters(const dealii::ParameterHandler &parameters) override
  {
    least_diameter = parameters.get_double("Least diameter");
  }

private:
  double least_diameter = 0.;
};

HYPERCIRCLE_REGISTER_MARKING_RULE(LimitedBulk, "limited-bulk", "Bulk marking down to a diameter.");
