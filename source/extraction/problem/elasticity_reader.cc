#include "core/refusal.h"
#include "extraction/problem/problem_reader.h"

namespace hypercircle::internal
{
namespace
{
/// factor * a + offset.
Datum affine(const double factor, const Datum &a, const double offset = 0.)
{
  return join_data(Operation::add, join_data(Operation::multiply, a, Datum::number("", factor)),
                   Datum::number("", offset));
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
    const Datum lambda = extract_datum("", lame->lambda, 0, factor);
    const Datum shear = extract_datum("", lame->mu, 0, 2. * factor);
    if (!problem.plane_stress)
      return {shear, join_data(Operation::add, affine(dim, lambda), shear)};
    return {shear,
            join_data(Operation::multiply, shear,
                      affine(-2., over(shear, join_data(Operation::add, lambda, shear)), 3.))};
  }
  const auto &given = std::get<EngineeringConstants<dim>>(problem.material);
  const Datum young = extract_datum("", given.young_modulus, 0, factor);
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
  const Datum pressure = extract_datum("pressure", problem.pressure, 0, factor);
  if (!pressure.is_zero() && problem.neumann_ids.empty())
    refuse("The pressure acts on the Neumann faces, and there are no Neumann ids.");
  for (const auto *vector : {&problem.source, &problem.dirichlet_value, &problem.neumann_value})
    check_first_components(*vector, problem.first_component == 0);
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
    rows[d].neumann_value = on_neumann_faces(
        extract_datum("Neumann value", problem.neumann_value, d, factor), problem.neumann_ids);
    if (!pressure.is_zero())
      rows[d].neumann_value =
          join_data(Operation::subtract, rows[d].neumann_value,
                    join_data(Operation::multiply, pressure, normal_component(d)));
    check_cell_data(mesh, rows[d]);
  }
  return rows;
}

template std::vector<Problem> extract_problems(const Mesh &, const LinearElasticity<2> &,
                                               const Scales &);
template std::vector<Problem> extract_problems(const Mesh &, const LinearElasticity<3> &,
                                               const Scales &);
} // namespace hypercircle::internal
