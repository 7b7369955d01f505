#include "integration/scaled_input.h"

#include "integration/curved_boundary.h"

namespace hypercircle::internal
{
namespace
{
double power_of_four(const double size)
{
  return std::exp2(2. * std::clamp(std::round(std::log2(size) / 2.), -500., 500.));
}

/// The coefficient in some cell, or 1 if that is of fair size.
double coefficient_scale(const Mesh &mesh, const Datum &coefficient)
{
  std::array<double, 9> values{};
  mesh.ranks.collectively(
      [&]
      {
        if (mesh.n_owned == 0)
          return;
        MappedPoints point(mesh, Rule::at(mesh.kind, {{0.21, 0.27, mesh.dim == 3 ? 0.31 : 0.}}));
        point.locate(Batch::from({0}, 0));
        coefficient.evaluate(point.site(0, 0), values.data());
      });
  const double size = mesh.ranks.max(std::isfinite(values[0]) ? values[0] : 0.);
  return size > 0. && std::abs(std::log2(size)) > 100. ? power_of_four(size) : 1.;
}

std::string sampled_data(const Mesh &mesh, const Problem &problem, const Kind kind)
{
  const bool has_dirichlet_face =
      std::count(mesh.has_dirichlet_face.begin(), mesh.has_dirichlet_face.end(), true) > 0;
  std::string names;
  for (const auto &[datum, counts] :
       {std::pair(&problem.coefficient, !problem.constant_coefficient),
        {&problem.reaction, true},
        {&problem.source, true},
        {&problem.neumann_value, mesh.has_neumann_face},
        {&problem.dirichlet_value, has_dirichlet_face && kind == Kind::upper_bound}})
    if (counts && datum->is_sampled())
      names += (names.empty() ? "the " : ", the ") + datum->name;
  return names;
}
} // namespace

template <int dim>
ScaledInput<dim>::ScaledInput(const Solution<dim> &solution, const Diffusion<dim> &given)
    : mesh(extract_mesh(solution, given)), solution(solution), given(given)
{
  scales.coefficient = coefficient_scale(mesh, extract_problem(given).coefficient);
  set_solution_scale(mesh.largest_value > 0x1p200 ? mesh.largest_value : 1.);
}

template <int dim>
void ScaledInput<dim>::set_solution_scale(const double size)
{
  scales.solution = power_of_four(size);
  problem = extract_problem(given, scales);
  if (scales.solution == 1.)
    return;
  mesh.solution.update(1. / scales.solution, 0., mesh.solution);
  mesh.largest_value /= scales.solution;
}

template <int dim>
bool ScaledInput<dim>::rescale(const Bound &bound)
{
  const double size = std::max(bound.size, mesh.largest_value);
  const bool overflows = !std::isfinite(bound.size + bound.value);
  if (!overflows && size > 0x1p-250)
    return false;
  mesh = extract_mesh(solution, given);
  set_solution_scale(scales.solution * (overflows   ? 0x1p500
                                        : size > 0. ? std::max(size, 0x1p-900)
                                                    : 0x1p-600));
  return true;
}

template <int dim>
Estimate<dim> ScaledInput<dim>::make_estimate(const Bound &bound, const Kind kind) const
{
  const double unit = scales.solution * std::sqrt(scales.coefficient);
  Estimate<dim> result = internal::make_estimate<dim>(mesh, bound.indicators_squared);
  result.indicators *= unit;
  result.value = unit * bound.value;
  AssertThrow(std::isfinite(result.value), Error("The bound does not fit a double."));
  for (const auto &[name, value] : bound.terms)
    result.terms[name] = unit * value;
  result.kind = kind;
  result.guaranteed = bound.doubt.empty();
  result.reason = bound.doubt;

  Estimate<dim> beyond = internal::make_estimate<dim>(
      mesh, energies_beyond_boundary(solution.dof_handler, mesh, problem));
  result.geometry = unit * beyond.value;
  result.geometry_indicators = std::move(beyond.indicators *= unit);
  if (!result.guaranteed)
    return result;

  if (const std::string names = sampled_data(mesh, problem, kind); !names.empty())
    result.assumption = "the guarantee rests on samples of " + names;
  else if (bound.continuity_is_sampled)
    result.assumption = "the guarantee rests on samples for the continuity of the Dirichlet value";
  result.proven = result.assumption.empty();
  if (result.geometry > 0.)
    result.assumption +=
        std::string(result.proven ? "" : ", and ") +
        "the bound is for the mapped mesh, which does not follow the curved boundary";
  return result;
}

template class ScaledInput<2>;
template class ScaledInput<3>;
} // namespace hypercircle::internal
