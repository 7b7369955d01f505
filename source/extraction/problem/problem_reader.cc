#include "extraction/problem/problem_reader.h"

namespace hypercircle::internal
{
namespace
{
/// The formula of a field that can be traced.
template <int dim>
Expression record_field(const TensorField<dim, Location<dim>> &field)
{
  return Recorder::record(n_entries(field.shape(), dim), [&](TracedNumber *entries)
                          { field.parts().trace(Recorder::current().location<dim>(), entries); });
}

/// Datum::formula, from that of the entries.
template <int dim>
std::shared_ptr<const Expression> complete_formula(Expression e, const double factor)
{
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

template <int dim>
Datum extract_coefficient(const Coefficient<dim> &field, const double factor)
{
  if (field.shape() == TensorShape::scalar)
    return extract_datum("coefficient", field, 0, factor);
  Datum a{"coefficient", {}, {}};
  a.tensor_dim = dim;
  a.tensor = [field, factor](const PlainLocation &location)
  {
    std::array<double, std::size_t{dim} * dim> values{};
    field.evaluate(to_location<dim>(location), values.data());
    SmallMatrix<double> entries{};
    for (unsigned i = 0; i < values.size(); ++i)
      entries[i / dim][i % dim] = factor * values[i];
    return entries;
  };
  a.sampling = field.parts().sampling;
  if (field.parts().trace)
    a.formula = complete_formula<dim>(record_field(field), factor);
  return a;
}
} // namespace

Datum zero_beside_nothing(Datum datum)
{
  datum.is_zero_beside_nothing = true;
  datum.function = [given = datum.function](const PlainLocation &location)
  { return location.boundary == nothing_face_id ? 0. : given(location); };
  return datum;
}

Datum on_neumann_faces(Datum datum, const std::set<unsigned> &neumann_ids)
{
  if (!datum.is_zero() && neumann_ids.empty())
    refuse("The " + datum.name + " acts on the Neumann faces, and there are no Neumann ids.");
  return neumann_ids.count(nothing_face_id) > 0 ? datum : zero_beside_nothing(datum);
}

void check_cell_data(const Mesh &mesh, const Problem &problem)
{
  mesh.ranks.collectively(
      [&]
      {
        for (const Datum *datum : problem.data())
          if (datum->formula)
            for (const SharedCellFunctions &family : datum->formula->families)
              family->check_mesh(mesh.n_active_cells);
      });
}

template <int dim>
Datum extract_datum(const char *name, const TensorField<dim, Location<dim>> &field,
                    const unsigned entry, const double factor)
{
  if (field.shape() == TensorShape::none)
    return Datum::number(name, 0.);
  Datum result{name,
               {},
               [field, entry, factor](const PlainLocation &location)
               {
                 std::array<double, std::size_t{dim} * dim> entries; // NOLINT(*-member-init)
                 field.evaluate(to_location<dim>(location), entries.data());
                 return factor * entries[entry];
               }};
  if (field.is_constant())
    return Datum::number(name, result.function({}));
  result.sampling = field.parts().sampling;
  if (field.parts().trace)
  {
    const Expression all = record_field(field);
    result.formula = complete_formula<dim>(all.extract({all.outputs[entry]}), factor);
    result.constant = result.formula->constant(result.formula->outputs[0]);
  }
  return result;
}

template <int dim>
Problem extract_problem(const Mesh &mesh, const Diffusion<dim> &problem, const Scales &scales)
{
  Problem result;
  result.boundary = Boundary(mesh, problem.neumann_ids);
  const double factor = 1. / scales.coefficient;
  Datum &a = result.coefficient = extract_coefficient(problem.coefficient, factor);
  a.sign = Datum::Sign::positive;
  result.constant_coefficient = a.constant || (a.formula && a.formula->is_constant());

  result.reaction = extract_datum("reaction", problem.reaction, 0, factor);
  result.reaction.sign = Datum::Sign::not_negative;
  result.source = extract_datum("source", problem.source, 0, factor / scales.solution);
  result.dirichlet_value = zero_beside_nothing(
      extract_datum("Dirichlet value", problem.dirichlet_value, 0, 1. / scales.solution));
  result.neumann_value = on_neumann_faces(
      extract_datum("Neumann value", problem.neumann_value, 0, factor / scales.solution),
      problem.neumann_ids);
  result.robin_coefficient =
      on_neumann_faces(extract_datum("Robin coefficient", problem.robin_coefficient, 0, factor),
                       problem.neumann_ids);
  result.robin_coefficient.sign = Datum::Sign::not_negative;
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
  check_cell_data(mesh, result);
  return result;
}

template Datum extract_datum(const char *, const TensorField<2, Location<2>> &, unsigned, double);
template Datum extract_datum(const char *, const TensorField<3, Location<3>> &, unsigned, double);
template Problem extract_problem(const Mesh &, const Diffusion<2> &, const Scales &);
template Problem extract_problem(const Mesh &, const Diffusion<3> &, const Scales &);
} // namespace hypercircle::internal
