#ifndef HYPERCIRCLE_ADAPT_MARKING_RULE_H
#define HYPERCIRCLE_ADAPT_MARKING_RULE_H

#include <hypercircle/core/registration.h>

#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>

#include <map>

/// @file
/// Marking rules by name.

namespace hypercircle
{
/// A rule that a parameter file can name. The functions of marking.h are registered as `bulk`,
/// `maximum`, `fixed-number` and `uniform`.
template <int dim>
class MarkingRule
{
public:
  virtual ~MarkingRule() = default;

  /// Sets refine flags on locally owned cells. The call is collective.
  virtual void mark(dealii::Triangulation<dim> &triangulation,
                    const dealii::Vector<double> &indicators, double fraction) const = 0;

  /// As in Estimator.
  static void declare_parameters(dealii::ParameterHandler & /*parameters*/) {}
  /// As in Estimator.
  virtual void parse_parameters(const dealii::ParameterHandler & /*parameters*/) {}
};

/// The names of all registered rules, each with its description.
std::map<std::string, std::string> marking_rule_descriptions();

/// Declares, below the current subsection, one subsection for each rule that has parameters.
void declare_marking_rule_parameters(dealii::ParameterHandler &parameters);

/// The rule of this name, with the settings found where declare_marking_rule_parameters() was
/// called. Throws InvalidInput if there is none.
template <int dim>
std::unique_ptr<MarkingRule<dim>> make_marking_rule(const std::string &name,
                                                    dealii::ParameterHandler &parameters);
} // namespace hypercircle

/// Like HYPERCIRCLE_REGISTER_ESTIMATOR, for a MarkingRule.
#define HYPERCIRCLE_REGISTER_MARKING_RULE(Class, name, description)                                \
  HYPERCIRCLE_REGISTER(::hypercircle::MarkingRule, Class, name, description)

#endif
