#include <hypercircle/core/formula.h>
#include <hypercircle/core/tensor_field.h>

#include "core/refusal.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/lac/vector.h>

#include <cstring>

namespace hypercircle::internal
{
namespace
{
/// The code that a call of a virtual member reaches. It reads the object's table of virtual
/// functions, which GCC and Clang lay out by the Itanium ABI.
template <typename Base, typename Member>
const void *target_of(const Base &object, Member Base::*const member)
{
  std::size_t offset = 0; // Its lowest bit may mark the member as virtual.
  const char *table = nullptr;
  const void *target = nullptr;
  std::memcpy(&offset, &member, sizeof(offset));
  std::memcpy(static_cast<void *>(&table), static_cast<const void *>(&object), sizeof(table));
  std::memcpy(static_cast<void *>(&target), table + (offset & ~std::size_t{1}), sizeof(target));
  return target;
}

/// Whether the class of an object overrides a member of deal.II's base class. A call cannot tell:
/// value() of the base class returns zero in a Release build, and ends the program in a Debug
/// build.
template <typename Base, typename Member>
bool overrides(const Base &object, Member Base::*const member)
{
  struct Plain : Base
  {
  };
  return target_of(object, member) != target_of<Base>(Plain(), member);
}

/// The members of a Function that give its values.
enum class Member
{
  value,
  vector_value,
  value_list,
  vector_value_list
};

/// The cheapest member that the class of a Function overrides.
template <int dim>
Member choose_member(const dealii::Function<dim> &function)
{
  using Base = dealii::Function<dim>;
  const bool has_vector_value = overrides(function, &Base::vector_value);
  if (overrides(function, &Base::value) && (function.n_components == 1 || !has_vector_value))
    return Member::value;
  if (has_vector_value)
    return Member::vector_value;
  if (overrides(function, &Base::value_list))
    return Member::value_list;
  if (!overrides(function, &Base::vector_value_list))
    refuse("The Function overrides none of value(), vector_value(), value_list() and "
           "vector_value_list().");
  return Member::vector_value_list;
}

/// Writes the first @p n components of a Function.
template <int dim>
std::function<void(const Location<dim> &, double *)> writer(const Held<dealii::Function<dim>> &held,
                                                            const Member member, const unsigned n)
{
  return [held, member, n](const Location<dim> &x, double *entries)
  {
    const dealii::Function<dim> &function = *held;
    if (member == Member::value)
      for (unsigned c = 0; c < n; ++c)
        entries[c] = function.value(x, c);
    else if (member == Member::value_list)
    {
      std::vector<double> values(1);
      for (unsigned c = 0; c < n; ++c)
      {
        function.value_list({x}, values, c);
        entries[c] = values[0];
      }
    }
    else
    {
      std::vector<dealii::Vector<double>> values(1);
      values[0].reinit(std::max(n, function.n_components));
      if (member == Member::vector_value)
        function.vector_value(x, values[0]);
      else
        function.vector_value_list({x}, values);
      std::copy_n(values[0].begin(), n, entries);
    }
  };
}

/// Room for all components of a Function that a field takes.
template <typename Number>
using Entries = std::array<Number, 9>;

template <int dim>
void read_formula(const Held<dealii::Function<dim>> &held, FieldParts<Location<dim>> &parts)
{
  const unsigned n = n_entries(parts.shape, dim);
  parts.write = [held, n](const Location<dim> &x, double *entries)
  {
    Entries<double> all{};
    static_cast<const Formula<dim> &>(*held).evaluate(x, all.data());
    std::copy_n(all.begin(), n, entries);
  };
  parts.trace = [held, n](const TracedLocation<dim> &x, TracedNumber *entries)
  {
    Entries<TracedNumber> all{};
    static_cast<const Formula<dim> &>(*held).trace(x, all.data());
    std::copy_n(all.begin(), n, entries);
  };
}

/// Replaces the source by its value at the origin.
template <int dim>
void make_constant(FieldParts<Location<dim>> &parts)
{
  Entries<double> values{};
  parts.write({}, values.data());
  const auto write = [values, n = n_entries(parts.shape, dim)](const auto & /*x*/, auto *entries)
  { std::copy_n(values.begin(), n, entries); };
  parts.write = write;
  parts.trace = write;
  parts.is_constant = true;
}
} // namespace

template <int dim>
FieldParts<Location<dim>> parts_of_function(const Held<dealii::Function<dim>> &function)
{
  const dealii::Function<dim> &object = *function;
  const unsigned n = object.n_components;
  if (n != 1 && n != dim && n != dim + 1 && n != dim * dim)
    refuse("The Function has " + std::to_string(n) +
           " components. A datum needs one, one for each direction, or one for each entry of a "
           "tensor.");
  FieldParts<Location<dim>> parts{n == 1           ? TensorShape::scalar
                                  : n == dim * dim ? TensorShape::matrix
                                                   : TensorShape::vector};
  parts.leaves_out_last_component = n == dim + 1;
  if (dynamic_cast<const Formula<dim> *>(&object) != nullptr)
  {
    read_formula(function, parts);
    return parts;
  }

  const Member member = choose_member(object);
  parts.write = writer(function, member, n_entries(parts.shape, dim));
  if (n == 1 && (member == Member::vector_value || member == Member::vector_value_list))
    parts.write_as_vector = writer(function, member, dim);
  parts.sampling.is_function_parser =
      dynamic_cast<const dealii::FunctionParser<dim> *>(&object) != nullptr;
  // A class that is derived from these need not be constant.
  if (typeid(object) == typeid(dealii::Functions::ConstantFunction<dim>) ||
      typeid(object) == typeid(dealii::Functions::ZeroFunction<dim>))
    make_constant(parts);
  return parts;
}

template <int rank, int dim>
FieldParts<Location<dim>> parts_of_function(const Held<dealii::TensorFunction<rank, dim>> &function)
{
  using Base = dealii::TensorFunction<rank, dim>;
  const Base &object = *function;
  const bool has_value = overrides(object, &Base::value);
  if (!has_value && !overrides(object, &Base::value_list))
    refuse("The TensorFunction overrides neither value() nor value_list().");
  FieldParts<Location<dim>> parts = parts_of_callable<dim, Location<dim>>(
      [function, has_value](const Location<dim> &x)
      {
        if (has_value)
          return (*function).value(x);
        std::vector<dealii::Tensor<rank, dim>> values(1);
        (*function).value_list({x}, values);
        return values[0];
      });
  if (typeid(object) == typeid(dealii::ConstantTensorFunction<rank, dim>) ||
      typeid(object) == typeid(dealii::ZeroTensorFunction<rank, dim>))
    make_constant(parts);
  return parts;
}

template FieldParts<Location<2>> parts_of_function(const Held<dealii::Function<2>> &);
template FieldParts<Location<3>> parts_of_function(const Held<dealii::Function<3>> &);
template FieldParts<Location<2>> parts_of_function(const Held<dealii::TensorFunction<1, 2>> &);
template FieldParts<Location<3>> parts_of_function(const Held<dealii::TensorFunction<1, 3>> &);
template FieldParts<Location<2>> parts_of_function(const Held<dealii::TensorFunction<2, 2>> &);
template FieldParts<Location<3>> parts_of_function(const Held<dealii::TensorFunction<2, 3>> &);
} // namespace hypercircle::internal
