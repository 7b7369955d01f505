#ifndef HYPERCIRCLE_TESTS_SETUP_H
#define HYPERCIRCLE_TESTS_SETUP_H

#include "support/discrete.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/error_estimator.h>

#include <chrono>
#include <cstdio>
#include <fstream>

/// @file
/// What the benchmarks of the estimators share.

namespace hypercircle::testing
{
/// Arguments of the form NAME=VALUE,VALUE.
class Options
{
public:
  Options(const int argc, char **argv, std::map<std::string, std::string> defaults)
      : values(std::move(defaults))
  {
    for (const std::string &argument : std::vector<std::string>(argv + 1, argv + argc))
    {
      const std::size_t sign = argument.find('=');
      if (sign == std::string::npos || values.count(argument.substr(0, sign)) == 0)
      {
        for (const auto &[name, value] : values)
          std::fprintf(stderr, "%s=%s\n", name.c_str(), value.c_str());
        std::exit(2);
      }
      values[argument.substr(0, sign)] = argument.substr(sign + 1);
    }
  }

  std::vector<std::string> list(const std::string &name) const
  {
    return dealii::Utilities::split_string_list(values.at(name));
  }
  double number(const std::string &name) const { return std::stod(values.at(name)); }

private:
  std::map<std::string, std::string> values;
};

inline double seconds(const std::function<void()> &work)
{
  const auto start = std::chrono::steady_clock::now();
  work();
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  // glibc puts off the merging of small freed blocks until a large one is asked for. Here that is
  // charged to no call, rather than to the next.
  void *volatile block = std::malloc(1U << 12U);
  std::free(block);
  return taken.count();
}

template <int dim>
double sine_source(const dealii::Point<dim> &x)
{
  return dim * M_PI * M_PI * std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]) *
         (dim == 2 ? 1. : std::sin(M_PI * x[dim - 1]));
}

/// The source is a formula, which muparser evaluates.
template <int dim>
struct SineProblem : Diffusion<dim>
{
  SineProblem() { this->source = formula; }

  const dealii::FunctionParser<dim> formula{dim == 2 ? "2*pi^2*sin(pi*x)*sin(pi*y)"
                                                     : "3*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)",
                                            "pi=3.141592653589793"};
};

/**
 * A mesh of about so many unknowns. The kinds are:
 * - uniform: cubes;
 * - adaptive: the same after bulk refinement, by the bound for the sine problem;
 * - run: cubes without refinement, from which such a run starts;
 * - distorted: the coarse vertices are moved by 0.2 of an edge, before two refinements;
 * - unrefined: all vertices are moved so;
 * - simplices: cubes that are cut into simplices, with all vertices moved by 0.1 of an edge;
 * - ball: the first mesh of step-6, from which a run starts too;
 * - shell, cached-shell: a ring or a spherical shell, with its curved manifold;
 * - the name of a Gmsh file, which is refined twice or more unless it has simplices.
 */
template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> make_mesh(const std::string &kind,
                                                      const unsigned degree, const double unknowns,
                                                      MPI_Comm communicator)
{
  const double side = std::pow(unknowns, 1. / dim) / degree;
  auto coarse = std::make_unique<dealii::Triangulation<dim>>();
  if (kind == "simplices")
  {
    make_simplex_cube(*coarse, std::lround(side));
    dealii::GridTools::distort_random(0.1, *coarse);
    return coarse;
  }
  if (kind == "ball")
  {
    auto mesh = std::make_unique<Forest<dim>>(communicator);
    dealii::GridGenerator::hyper_ball(*mesh);
    mesh->refine_global();
    return mesh;
  }
  if (kind.find("shell") != std::string::npos)
  {
    auto mesh = std::make_unique<Forest<dim>>(communicator);
    const double cells = std::pow(side, dim);
    dealii::GridGenerator::hyper_shell(*mesh, {}, 0.5, 1., dim == 2 ? 12 : degree == 1 ? 96 : 12);
    while (mesh->n_global_active_cells() < 0.7 * cells)
      mesh->refine_global();
    return mesh;
  }
  const bool is_refined = kind != "unrefined" && kind != "run";
  const bool is_file = kind.find('.') != std::string::npos;
  if (std::ifstream file(is_file ? kind : ""); is_file)
    dealii::GridIn<dim>(*coarse).read_msh(file);
  else
    make_cube(*coarse, std::max(2L, std::lround(side / (!is_refined          ? 1.
                                                        : kind == "adaptive" ? 16.
                                                                             : 4.))));
  if (!coarse->all_reference_cells_are_hyper_cube())
    return coarse;
  if (kind == "distorted" || kind == "unrefined")
    dealii::GridTools::distort_random(0.2, *coarse);

  auto mesh = std::make_unique<Forest<dim>>(communicator);
  mesh->copy_triangulation(*coarse);
  mesh->refine_global(is_refined ? 2 : 0);
  while (is_file && mesh->n_global_active_cells() < std::pow(side / 1.5, dim))
    mesh->refine_global();
  for (const SineProblem<dim> problem; kind == "adaptive";
       mesh->execute_coarsening_and_refinement())
  {
    const Solved<dim> solved(*mesh, problem, degree);
    if (solved.n_dofs() > unknowns)
      break;
    mark_bulk(*mesh, EquilibratedFlux<dim>().estimate(solved, problem).indicators, 0.3);
  }
  return mesh;
}

/// deal.II's own call, with no wrapper round it.
template <int dim>
void run_kelly(const Solution<dim> &solution, const models::DistributedVector &vector)
{
  dealii::hp::QCollection<dim - 1> rules;
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    if (const auto &fe = solution.dof_handler.get_fe(i); fe.reference_cell().is_simplex())
      rules.push_back(dealii::QGaussSimplex<dim - 1>(fe.degree + 1));
    else
      rules.push_back(dealii::QGauss<dim - 1>(fe.degree + 1));
  dealii::Vector<float> indicators(solution.dof_handler.get_triangulation().n_active_cells());
  dealii::KellyErrorEstimator<dim>::estimate(solution.mapping, solution.dof_handler, rules, {},
                                             vector, indicators);
}
} // namespace hypercircle::testing

#endif
