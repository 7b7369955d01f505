// Times each estimator's whole call beside deal.II's KellyErrorEstimator, on one rank and thread.
//
//     benchmark_estimators [UNKNOWNS [REPETITIONS [ESTIMATOR|all [MESH]]]]

#include "support/discrete.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/error_estimator.h>

#include <chrono>
#include <cstdio>

namespace hypercircle::testing
{
namespace
{
struct Options
{
  double unknowns = 1e5;
  unsigned repetitions = 5;
  std::vector<std::string> estimators = {"equilibrated", "lower-bound", "averaging",
                                         "patch-recovery", "local-neumann"};
  std::vector<std::string> meshes = {"uniform", "graded", "distorted", "simplices"};
};

double seconds(const std::function<void()> &work)
{
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

template <int dim>
double sines(const dealii::Point<dim> &x)
{
  double value = 1.;
  for (unsigned d = 0; d < dim; ++d)
    value *= std::sin(M_PI * x[d]);
  return value;
}

/// A coarse cube refined twice. The graded mesh has a further level in a ball round a corner.
template <int dim>
void make_mesh(Forest<dim> &mesh, const std::string &kind, const double n_cells)
{
  const double growth = kind == "graded" ? (dim == 2 ? 2.15 : 2.26) : 1.;
  dealii::Triangulation<dim> coarse;
  make_cube(coarse, std::max(2L, std::lround(std::pow(n_cells / growth, 1. / dim) / 4.)));
  if (kind == "distorted")
    dealii::GridTools::distort_random(0.2, coarse);
  mesh.copy_triangulation(coarse);
  mesh.refine_global(2);
  if (kind == "graded")
    refine_where<dim>(mesh, [](const dealii::Point<dim> &x) { return x.norm() < 0.7; });
}

template <int dim>
void print_row(const std::string &kind, const unsigned degree, const Options &options)
{
  const bool has_simplices = kind == "simplices";
  Forest<dim> forest(MPI_COMM_SELF);
  dealii::Triangulation<dim> simplices;
  dealii::Triangulation<dim> &mesh = has_simplices ? simplices : forest;
  if (has_simplices)
  {
    make_simplex_cube(mesh, std::lround(std::pow(options.unknowns, 1. / dim) / (2. * degree)));
    mesh.refine_global();
  }
  else
    make_mesh(forest, kind, options.unknowns / std::pow(degree, dim));
  const auto face_rule =
      has_simplices ? dealii::Quadrature<dim - 1>(dealii::QGaussSimplex<dim - 1>(degree + 1))
                    : dealii::QGauss<dim - 1>(degree + 1);
  Diffusion<dim> problem;
  problem.source = [](const dealii::Point<dim> &x) { return dim * M_PI * M_PI * sines(x); };
  const Solved<dim> solved(mesh, problem, degree);
  const Solution<dim> solution = solved;

  // The candidates take turns, so that other load on the machine meets them alike.
  std::map<std::string, double> best;
  const auto time = [&](const std::string &name, const std::function<void()> &work)
  {
    const double taken = seconds(work);
    best[name] = std::min(best.emplace(name, taken).first->second, taken);
  };
  for (unsigned i = 0; i < options.repetitions; ++i)
  {
    dealii::Vector<float> indicators(mesh.n_active_cells());
    time("peer",
         [&]
         {
           dealii::KellyErrorEstimator<dim>::estimate(solution.mapping, solution.dof_handler,
                                                      face_rule, {}, solved.vector(), indicators);
         });
    for (const std::string &name : options.estimators)
      if ((degree == 1 || (name != "averaging" && name != "projection")) &&
          (name != "two-grid" || kind != "graded"))
        time(name, [&] { make_estimator<dim>(name)->estimate(solution, problem); });
  }

  std::printf("| %dD %c%u %s | %.0f | %.3f |", dim, has_simplices ? 'P' : 'Q', degree, kind.c_str(),
              static_cast<double>(solution.dof_handler.n_dofs()), best["peer"]);
  for (const std::string &name : options.estimators)
    if (best.count(name) > 0)
      std::printf(" %.2f |", best[name] / best["peer"]);
    else
      std::printf(" |");
  std::printf("\n");
  std::fflush(stdout);
}
} // namespace
} // namespace hypercircle::testing

int main(int argc, char **argv)
{
  using namespace hypercircle::testing;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  Options options;
  if (argc > 1)
    options.unknowns = std::strtod(argv[1], nullptr);
  if (argc > 2)
    options.repetitions = std::max(1L, std::strtol(argv[2], nullptr, 10));
  if (argc > 3)
    options.estimators = {argv[3]};
  if (options.estimators[0] == "all")
    options.estimators = {"equilibrated", "lower-bound",    "averaging", "projection",
                          "face-patch",   "patch-recovery", "two-grid",  "local-neumann",
                          "star",         "hierarchical",   "residual"};
  if (argc > 4)
    options.meshes = {argv[4]};

  std::string head = "| Mesh | Unknowns | Kelly, seconds |";
  std::string rule = "|---|---|---|";
  for (const std::string &name : options.estimators)
  {
    head.append(" `").append(name).append("` |");
    rule += "---|";
  }
  std::printf("%s\n%s\n", head.c_str(), rule.c_str());
  for (const std::string &kind : options.meshes)
  {
    for (const unsigned degree : {1, 2})
      print_row<2>(kind, degree, options);
    for (const unsigned degree : {1, 2})
      print_row<3>(kind, degree, options);
  }
}
