#include "extraction/problem/problem_reader.h"

#include "core/refusal.h"

namespace hypercircle::internal
{
namespace
{
/// Datum::formula, at this time.
template <int dim>
std::shared_ptr<const Expression> extract_formula(const Expression &given, const double time,
                                                  const double factor)
{
  Expression e;
  e.outputs = e.insert(given, time);
  for (unsigned &output : e.outputs)
    output = factor == 1. ? output : e.apply(Operation::multiply, e.number(factor), output);
  if (e.outputs.size() > 1)
  {
    const std::vector<unsigned> a = e.outputs;
    const auto times = [&](const unsigned x, const unsigned y)
    { return e.apply(Operation::multiply, x, y); };
    const auto plus = [&](const unsigned x, const unsigned y)
    { return e.apply(Operation::add, x, y); };
    // Of the rows i and j, and the columns k and l.
    const auto minor = [&](const unsigned i, const unsigned j, const unsigned k, const unsigned l)
    {
      const unsigned first = times(a[i * dim + k], a[j * dim + l]);
      return e.apply(Operation::subtract, first, times(a[i * dim + l], a[j * dim + k]));
    };
    unsigned determinant = minor(0, 1, 0, 1);
    unsigned sum = plus(a[0], a.back());
    if (dim == 3)
    {
      determinant = sum = e.number(0.);
      for (unsigned i = 0; i < 3; ++i)
      {
        determinant = plus(determinant, times(a[i], minor(1, 2, (i + 1) % 3, (i + 2) % 3)));
        sum = plus(sum, minor(i, (i + 1) % 3, i, (i + 1) % 3));
      }
    }
    e.outputs.insert(e.outputs.end(), {minor(0, 1, 0, 1), determinant, sum});
  }
  return std::make_shared<const Expression>(std::move(e));
}

} // namespace

template <int dim>
Datum extract_datum(const char *name, const Velocity<dim> &vector, const unsigned d,
                    const double factor)
{
  Datum result{name, {}, [&vector, factor, d](const PlainLocation &location) {
                 return factor * vector(to_location<dim>(location))[d];
               }};
  if (vector.is_constant())
    result.constant = evaluate(result, {});
  else if (const Formula<dim> *formula = vector.formula())
  {
    Expression component = formula->expression();
    component.outputs = {component.outputs[d]};
    result.formula = extract_formula<dim>(component, formula->get_time(), factor);
    result.constant = result.formula->constant(result.formula->outputs[0]);
  }
  return result;
}

Datum zero_beside_nothing(Datum datum)
{
  datum.is_zero_beside_nothing = true;
  datum.function = [given = datum.function](const PlainLocation &location)
  { return location.boundary == nothing_face_id ? 0. : given(location); };
  return datum;
}

template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field, const double factor)
{
  Datum result{name, field.constant(), [&field, factor](const PlainLocation &location) {
                 return factor * field(to_location<dim>(location));
               }};
  if (result.constant)
    *result.constant *= factor;
  if (field.formula() != nullptr)
  {
    result.formula =
        extract_formula<dim>(field.formula()->expression(), field.formula()->get_time(), factor);
    result.constant = result.formula->constant(result.formula->outputs[0]);
  }
  return result;
}

template <int dim>
Problem extract_problem(const Mesh &mesh, const Diffusion<dim> &problem, const Scales &scales)
{
  Problem result;
  result.boundary = Boundary(mesh, problem.neumann_ids);
  Datum &a = result.coefficient;
  const double factor = 1. / scales.coefficient;
  if (const auto &scalar = problem.coefficient.scalar())
    a = extract_datum("coefficient", *scalar, factor);
  else
  {
    a.name = "coefficient";
    a.tensor_dim = dim;
    a.tensor = [&problem, factor](const PlainLocation &location)
    {
      const dealii::Tensor<2, dim> value = problem.coefficient(to_location<dim>(location));
      SmallMatrix<double> entries{};
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
          entries[i][j] = factor * value[i][j];
      return entries;
    };
    if (const Formula<dim> *formula = problem.coefficient.formula())
      a.formula = extract_formula<dim>(formula->expression(), formula->get_time(), factor);
  }
  a.sign = Datum::Sign::positive;
  result.constant_coefficient =
      problem.coefficient.is_constant() || (a.formula && !a.formula->uses(0, variable::count));

  result.reaction = extract_datum("reaction", problem.reaction, factor);
  result.reaction.sign = Datum::Sign::not_negative;
  result.source = extract_datum("source", problem.source, factor / scales.solution);
  result.dirichlet_value = zero_beside_nothing(
      extract_datum("Dirichlet value", problem.dirichlet_value, 1. / scales.solution));
  result.neumann_value =
      extract_datum("Neumann value", problem.neumann_value, factor / scales.solution);
  result.robin_coefficient = extract_datum("Robin coefficient", problem.robin_coefficient, factor);
  result.robin_coefficient.sign = Datum::Sign::not_negative;
  if (problem.neumann_ids.count(nothing_face_id) == 0)
    for (Datum *datum : {&result.neumann_value, &result.robin_coefficient})
      *datum = zero_beside_nothing(*datum);
  if (!result.robin_coefficient.is_zero() && problem.neumann_ids.empty())
    refuse("The Robin coefficient acts on the Neumann faces, and there are no Neumann ids.");
  for (unsigned d = 0; d < dim && !problem.convection.is_zero(); ++d)
    result.convection.push_back(extract_datum("convection", problem.convection, d, factor));
  result.symmetry = problem.interior_penalty == InteriorPenalty::symmetric    ? 1.
                    : problem.interior_penalty == InteriorPenalty::incomplete ? 0.
                                                                              : -1.;

  // Constants are not sampled again.
  for (const Datum *datum : {&a, &result.reaction, &result.source, &result.robin_coefficient})
    if (std::array<double, 9> values{};
        datum == &a ? result.constant_coefficient : datum->constant.has_value())
    {
      datum->evaluate({}, values.data());
      datum->check({}, values.data());
    }
  return result;
}

template Datum extract_datum(const char *, const ScalarField<2> &, double);
template Datum extract_datum(const char *, const ScalarField<3> &, double);
template Datum extract_datum(const char *, const Velocity<2> &, unsigned, double);
template Datum extract_datum(const char *, const Velocity<3> &, unsigned, double);
template Problem extract_problem(const Mesh &, const Diffusion<2> &, const Scales &);
template Problem extract_problem(const Mesh &, const Diffusion<3> &, const Scales &);
} // namespace hypercircle::internal
