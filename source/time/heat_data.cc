#include "time/heat_data.h"

#include "equations/diffusion/input.h"
#include "integration/points/field_functions.h"

namespace hypercircle::internal
{
namespace
{
/// While it lives, the formulas that are recorded on this thread have the time as a variable.
struct TimeAsVariable
{
  TimeAsVariable() { Recorder::has_time = true; }
  TimeAsVariable(const TimeAsVariable &) = delete;
  ~TimeAsVariable() { Recorder::has_time = false; }
};

bool have_same_formula(const Datum &a, const Datum &b)
{
  const auto are_equal = [](const Expression::Node &x, const Expression::Node &y)
  {
    return x.operation == y.operation && x.arguments == y.arguments &&
           (x.number == y.number || (std::isnan(x.number) && std::isnan(y.number)));
  };
  if (!a.formula || !b.formula)
    return a.constant == b.constant;
  return a.formula->families == b.formula->families &&
         std::equal(a.formula->nodes.begin(), a.formula->nodes.end(), b.formula->nodes.begin(),
                    b.formula->nodes.end(), are_equal);
}
} // namespace

TracedNumber traced_time()
{
  if (!Recorder::has_time)
    refuse("A datum of traced_in_time() needs a TimeBound.");
  Recorder &recorder = Recorder::current();
  return recorder.number_at(recorder.formula.variable(variable::time));
}

template <int dim>
HeatData::HeatData(const Mesh &mesh, const HeatProblem<dim> &given)
{
  if (!given.convection.is_zero() || !given.old_solutions.empty() ||
      given.mean_gradient.norm() != 0.)
    refuse("A HeatProblem takes neither convection, nor old solutions, nor a mean gradient.");
  const TimeAsVariable scope;
  problem = extract_problem(mesh, given);
  initial_value = extract_datum("initial value", given.initial_value);
  capacity = extract_datum("capacity", given.capacity);
  capacity.sign = Datum::Sign::positive;
  if (capacity.constant)
    capacity.check({}, &*capacity.constant);
  problem.other_data = {capacity};
  for (const Datum *datum :
       {&capacity, &problem.coefficient, &problem.reaction, &problem.robin_coefficient})
    if (depends_on_time(*datum))
      refuse("The " + datum->name + " must not depend on the time.");
  check_cell_data(mesh, problem);
}

HeatData HeatData::homogeneous() const
{
  HeatData result = *this;
  for (Datum *datum : {&result.problem.source, &result.problem.neumann_value,
                       &result.problem.dirichlet_value, &result.initial_value})
    *datum = Datum::number(datum->name, 0.);
  return result;
}

Problem HeatData::at(const Mesh &mesh, const double time, const FEField &rate) const
{
  Problem result = problem;
  for (Datum *datum : {&result.source, &result.neumann_value, &result.dirichlet_value})
    *datum = at_time(*datum, time);
  if (!problem.reaction.is_zero())
  {
    result.source = result.source + -1. * (capacity * datum_of(mesh, rate));
    result.source.name = "source";
    return result;
  }
  // The rules are fastest for a field that the reaction acts on. This one is too small to count
  // anywhere else.
  constexpr double tiny = 0x1p-150;
  result.reaction = tiny * capacity;
  result.reaction.name = capacity.name;
  result.reaction.sign = Datum::Sign::not_negative;
  result.in_reaction = std::make_shared<const FEField>(sum_of(mesh, {{1. / tiny, &rate}}));
  return result;
}

std::string HeatData::failure() const
{
  for (const Datum *datum : {&problem.source, &problem.neumann_value, &problem.dirichlet_value})
    if (datum->is_sampled())
      return "the " + datum->name +
             " can only be sampled, so it is not known between the time levels; give it as a "
             "hypercircle::Formula, or as hypercircle::traced_in_time<dim>(generic_lambda)";
  return "";
}

std::string HeatData::change_since(const HeatData &first) const
{
  const std::vector<const Datum *> now = problem.data();
  const std::vector<const Datum *> then = first.problem.data();
  for (std::size_t i = 0; i < now.size(); ++i)
    if (!have_same_formula(*now[i], *then[i]))
      return "the " + now[i]->name +
             " has changed since the start, by another way than an argument for the time; let a "
             "lambda take the time from hypercircle::traced_in_time()";
  return "";
}

Datum datum_of(const Mesh &mesh, const FEField &field)
{
  const FieldFunctions functions(mesh, field,
                                 mesh.shape.has_remainders ? FieldFunctions::Cells::near_true_ones
                                                           : FieldFunctions::Cells::flat,
                                 {true});
  Expression e;
  const unsigned node = functions.insert_into(e, 0);
  return formula_datum("solution", e, node);
}

FEField sum_of(const Mesh &mesh, const std::vector<std::pair<double, const FEField *>> &terms)
{
  const FEField &first = *terms[0].second;
  FEField sum(mesh, mesh.n_owned, first.degrees, first.spaces);
  sum.has_several_elements = first.has_several_elements;
  for (const auto &[weight, field] : terms)
  {
    sum.values.update(1., weight, field->values);
    sum.largest_value += std::abs(weight) * field->largest_value;
  }
  return sum;
}

template HeatData::HeatData(const Mesh &, const HeatProblem<2> &);
template HeatData::HeatData(const Mesh &, const HeatProblem<3> &);
} // namespace hypercircle::internal
