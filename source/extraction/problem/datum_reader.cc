#include "extraction/problem/datum_reader.h"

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
} // namespace

Datum zero_towards_fe_nothing(Datum datum)
{
  datum.vanishes_towards_fe_nothing = true;
  datum.function = [given = datum.function](const PlainLocation &location)
  { return location.boundary == nothing_face_id ? 0. : given(location); };
  return datum;
}

Datum on_neumann_faces(const Datum &datum, const std::set<unsigned> &neumann_ids)
{
  if (!datum.is_zero() && neumann_ids.empty())
    refuse("The " + datum.name + " acts on the Neumann faces, and there are no Neumann ids.");
  return neumann_ids.count(nothing_face_id) > 0 ? datum : zero_towards_fe_nothing(datum);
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

template Datum extract_datum(const char *, const TensorField<2, Location<2>> &, unsigned, double);
template Datum extract_datum(const char *, const TensorField<3, Location<3>> &, unsigned, double);
template Datum extract_coefficient(const Coefficient<2> &, double);
template Datum extract_coefficient(const Coefficient<3> &, double);
} // namespace hypercircle::internal
