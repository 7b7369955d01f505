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

template <int dim>
class Bulk : public MarkingRule<dim>
{
public:
  void mark(dealii::Triangulation<dim> &triangulation, const dealii::Vector<double> &indicators,
            const double fraction) const override
  {
    mark_bulk(triangulation, indicators, fraction);
  }
};

template <int dim>
class Maximum : public MarkingRule<dim>
{
public:
  void mark(dealii::Triangulation<dim> &triangulation, const dealii::Vector<double> &indicators,
            const double fraction) const override
  {
    mark_maximum(triangulation, indicators, fraction);
  }
};

template <int dim>
class FixedNumber : public MarkingRule<dim>
{
public:
  void mark(dealii::Triangulation<dim> &triangulation, const dealii::Vector<double> &indicators,
            const double fraction) const override
  {
    mark_fixed_number(triangulation, indicators, fraction);
  }
};

template <int dim>
class Uniform : public MarkingRule<dim>
{
public:
  void mark(dealii::Triangulation<dim> &triangulation,
            const dealii::Vector<double> & /*indicators*/, double /*fraction*/) const override
  {
    mark_uniform(triangulation);
  }
};

HYPERCIRCLE_REGISTER_MARKING_RULE(Bulk, "bulk",
                                  "The fewest cells that hold a share of the squared indicators.");
HYPERCIRCLE_REGISTER_MARKING_RULE(Maximum, "maximum",
                                  "The cells that reach a share of the greatest indicator.");
HYPERCIRCLE_REGISTER_MARKING_RULE(FixedNumber, "fixed-number",
                                  "A share of the cells, by their indicators.");
HYPERCIRCLE_REGISTER_MARKING_RULE(Uniform, "uniform", "All cells.");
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
