#include <hypercircle/adapt/marking_rule.h>

#include "core/registry_table.h"

#include <hypercircle/adapt/marking.h>

namespace hypercircle
{
namespace
{
auto table()
{
  return internal::RegistryTable<MarkingRule>("marking rule");
}

/// A function of marking.h as a rule.
template <int dim, typename Function>
struct FunctionRule : MarkingRule<dim>
{
  explicit FunctionRule(const Function &function) : function(function) {}

  void mark(dealii::Triangulation<dim> &triangulation, const dealii::Vector<double> &indicators,
            const double fraction) const override
  {
    function(triangulation, indicators, fraction);
  }

  Function function;
};

template <typename Function>
bool enrol(const char *name, const char *description, const Function &function)
{
  return internal::Registration<MarkingRule>{
      name, description, nullptr,
      [=] { return std::make_unique<FunctionRule<2, Function>>(function); },
      [=] { return std::make_unique<FunctionRule<3, Function>>(function); }}
      .enrol();
}

[[maybe_unused]] const std::array are_registered = {
    enrol("bulk", "The fewest cells that hold a share of the squared indicators.",
          [](auto &...arguments) { mark_bulk(arguments...); }),
    enrol("maximum", "The cells that reach a share of the greatest indicator.",
          [](auto &...arguments) { mark_maximum(arguments...); }),
    enrol("fixed-number", "A share of the cells, by their indicators.",
          [](auto &...arguments) { mark_fixed_number(arguments...); }),
    enrol("uniform", "All cells.", [](auto &mesh, auto &...) { mark_uniform(mesh); })};
} // namespace

std::map<std::string, std::string> marking_rule_descriptions()
{
  return table().descriptions();
}

void declare_marking_rule_parameters(dealii::ParameterHandler &parameters)
{
  table().declare_parameters(parameters);
}

template <int dim>
std::unique_ptr<MarkingRule<dim>> make_marking_rule(const std::string &name,
                                                    dealii::ParameterHandler &parameters)
{
  return table().make<dim>(name, &parameters);
}

template struct internal::Registration<MarkingRule>;
template std::unique_ptr<MarkingRule<2>> make_marking_rule(const std::string &,
                                                           dealii::ParameterHandler &);
template std::unique_ptr<MarkingRule<3>> make_marking_rule(const std::string &,
                                                           dealii::ParameterHandler &);
} // namespace hypercircle
