#include "core/refusal.h"
#include "extraction/problem/problem_reader.h"

namespace hypercircle::internal
{
namespace
{
/// a and b joined by an operation. It is a number if both are, and a formula unless one is sampled.
Datum join_data(const Operation operation, const Datum &a, const Datum &b)
{
  const Expression::Node node{operation, {}, 0.};
  if (a.constant && b.constant)
    return Datum::number(a.name, compute(node, *a.constant, *b.constant));
  Datum result{a.name, {}, [node, first = a.function, second = b.function](const PlainLocation &x) {
                 return compute(node, first(x), second(x));
               }};
  if (a.is_sampled() || b.is_sampled())
    return result;
  Expression e;
  const auto insert = [&](const Datum &datum)
  { return datum.constant ? e.number(*datum.constant) : e.insert(*datum.formula)[0]; };
  const unsigned first = insert(a);
  e.outputs = {e.apply(operation, first, insert(b))};
  result.formula = std::make_shared<const Expression>(std::move(e));
  return result;
}

/// factor * a + offset.
Datum affine(const double factor, const Datum &a, const double offset = 0.)
{
  return join_data(Operation::add, join_data(Operation::multiply, a, Datum::number("", factor)),
                   Datum::number("", offset));
}

Datum normal_component(const unsigned d)
{
  Expression e;
  e.outputs = {e.variable(variable::normal + d)};
  return {"normal",
          {},
          [d](const PlainLocation &x) { return x.normal[d]; },
          std::make_shared<const Expression>(std::move(e))};
}

/// 2 mu and dim lambda + 2 mu. Each given datum stands once where it can, which keeps the
/// enclosures tight.
template <int dim>
std::array<Datum, 2> extract_moduli(const LinearElasticity<dim> &problem, const double factor)
{
  const auto over = [](const Datum &a, const Datum &b)
  { return join_data(Operation::divide, a, b); };
  if (const auto *lame = std::get_if<LameConstants<dim>>(&problem.material))
  {
    const Datum lambda = extract_datum("", lame->lambda, factor);
    const Datum shear = extract_datum("", lame->mu, 2. * factor);
    if (!problem.plane_stress)
      return {shear, join_data(Operation::add, affine(dim, lambda), shear)};
    return {shear,
            join_data(Operation::multiply, shear,
                      affine(-2., over(shear, join_data(Operation::add, lambda, shear)), 3.))};
  }
  const auto &given = std::get<EngineeringConstants<dim>>(problem.material);
  const Datum young = extract_datum("", given.young_modulus, factor);
  const Datum nu = extract_datum("", given.poisson_ratio);
  const Datum shear = over(young, affine(1., nu, 1.));
  if (problem.plane_stress)
    return {shear, over(young, affine(-1., nu, 1.))};
  return {shear, over(dim == 2 ? shear : young, affine(-2., nu, 1.))};
}
} // namespace

template <int dim>
std::vector<Problem> extract_problems(const Mesh &mesh, const LinearElasticity<dim> &problem,
                                      const Scales &scales)
{
  if (problem.plane_stress && dim == 3)
    refuse("Plane stress is for two dimensions.");
  const double factor = 1. / scales.coefficient / scales.solution;
  const Datum pressure = extract_datum("pressure", problem.pressure, factor);
  if (!pressure.is_zero() && problem.neumann_ids.empty())
    refuse("The pressure acts on the Neumann faces, and there are no Neumann ids.");
  std::array<Datum, 2> moduli = extract_moduli(problem, 1. / scales.coefficient);
  moduli[0].name = "shear modulus";
  moduli[1].name = "bulk modulus";
  for (Datum &modulus : moduli)
  {
    modulus.sign = Datum::Sign::positive;
    if (modulus.constant)
      modulus.check({}, &*modulus.constant);
  }

  Problem common;
  common.boundary = Boundary(mesh, problem.neumann_ids, problem.roller_ids);
  common.coefficient = moduli[0];
  common.constant_coefficient = moduli[0].constant.has_value();
  common.bulk_modulus = moduli[1];
  common.reaction = Datum::number("reaction", 0.);
  std::vector<Problem> rows(dim, common);
  for (unsigned d = 0; d < dim; ++d)
  {
    rows[d].source = extract_datum("source", problem.source, d, factor);
    rows[d].dirichlet_value =
        extract_datum("Dirichlet value", problem.dirichlet_value, d, 1. / scales.solution);
    rows[d].neumann_value = extract_datum("Neumann value", problem.neumann_value, d, factor);
    if (!pressure.is_zero())
      rows[d].neumann_value =
          join_data(Operation::subtract, rows[d].neumann_value,
                    join_data(Operation::multiply, pressure, normal_component(d)));
  }
  return rows;
}

template std::vector<Problem> extract_problems(const Mesh &, const LinearElasticity<2> &,
                                               const Scales &);
template std::vector<Problem> extract_problems(const Mesh &, const LinearElasticity<3> &,
                                               const Scales &);
} // namespace hypercircle::internal
