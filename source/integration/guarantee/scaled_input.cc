#include "integration/guarantee/scaled_input.h"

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
        MappedPoints point(mesh, Rule::at(mesh.kind, {{0.21, 0.27, mesh.dim() == 3 ? 0.31 : 0.}}));
        point.locate(batches({0})[0]);
        coefficient.evaluate(point.location(0, 0), values.data());
      });
  const double size = mesh.ranks.max(std::isfinite(values[0]) ? values[0] : 0.);
  return size > 0. && std::abs(std::log2(size)) > 100. ? power_of_four(size) : 1.;
}

std::string sampled_data(const Problem &problem, const Kind kind)
{
  const std::vector<bool> &by_region = problem.boundary.has_dirichlet_face;
  const bool has_dirichlet_face = std::count(by_region.begin(), by_region.end(), true) > 0;
  std::string names;
  for (const auto &[datum, counts] :
       {std::pair(&problem.coefficient, !problem.constant_coefficient),
        {&problem.reaction, true},
        {&problem.source, true},
        {&problem.neumann_value, problem.boundary.has_neumann_face},
        {&problem.dirichlet_value, has_dirichlet_face && kind == Kind::upper_bound}})
    if (counts && datum->is_sampled())
      names += (names.empty() ? "the " : ", the ") + datum->name;
  return names;
}
} // namespace

template <int dim>
ScaledInput<dim>::ScaledInput(const Elements<dim> &elements, const Diffusion<dim> &given,
                              const Kind kind)
    : Input(elements, given, kind == Kind::upper_bound), given(given), kind(kind),
      curved_faces(elements.solution.dof_handler, mesh)
{
  scales.coefficient = coefficient_scale(mesh, problem.coefficient);
  if (scales.coefficient != 1. || solution.largest_value > 0x1p200)
    set_solution_scale(solution.largest_value > 0x1p200 ? solution.largest_value : 1.);
}

template <int dim>
void ScaledInput<dim>::set_solution_scale(const double size)
{
  solution.scale(scales.solution / power_of_four(size));
  scales.solution = power_of_four(size);
  problem = extract_problem(mesh, given, scales);
}

template <int dim>
Estimate<dim> ScaledInput<dim>::estimate(const std::function<Bound()> &compute)
{
  Bound bound = compute();
  const double size = std::max(bound.size, solution.largest_value);
  if (const bool overflows = !std::isfinite(bound.size + bound.value);
      overflows || !(size > 0x1p-250))
  {
    set_solution_scale(scales.solution * (overflows   ? 0x1p500
                                          : size > 0. ? std::max(size, 0x1p-900)
                                                      : 0x1p-600));
    bound = compute();
  }

  const double unit = scales.solution * std::sqrt(scales.coefficient);
  Estimate<dim> result = make_estimate<dim>(mesh, bound.indicators_squared);
  result.indicators *= unit;
  result.value = unit * bound.value;
  AssertThrow(std::isfinite(result.value), Error("The bound does not fit a double."));
  for (const auto &[name, value] : bound.terms)
    result.terms[name] = unit * value;
  result.kind = kind;
  result.guaranteed = bound.failure.empty();
  result.reason = bound.failure;

  Estimate<dim> beyond = make_estimate<dim>(mesh, energies_beyond_boundary(curved_faces, *this));
  result.geometry = unit * beyond.value;
  result.geometry_indicators = std::move(beyond.indicators *= unit);
  if (!result.guaranteed)
    return result;

  if (const std::string names = sampled_data(problem, kind); !names.empty())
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
