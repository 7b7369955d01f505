// The finite volume scheme that carries the defects is solved in a number of steps that does not
// grow with the mesh.

#include "bounds/terms/two_point_scheme.h"
#include "extraction/mesh/mesh_reader.h"
#include "support/dimensions.h"
#include "support/discrete.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::two_point_scheme
{
namespace
{
using namespace dealii;

struct Outcome
{
  unsigned n_steps = 0;
  double energy = 0.;
};

/// Carries rough sources through an inclusion to one side of the cube, whose mesh is refined so
/// many times towards a corner. It stops at a loose tolerance, so the energy shows the
/// preconditioner.
template <int dim>
Outcome carry(const unsigned n_refinements, const unsigned n_local, MPI_Comm communicator)
{
  Forest<dim> cells(communicator, Triangulation<dim>::limit_level_difference_at_vertices);
  make_cube(cells, 1);
  cells.refine_global(n_refinements);
  for (unsigned i = 0; i < n_local; ++i)
    refine_where<dim>(cells, [&](const Point<dim> &x) { return x.norm() < std::ldexp(0.4, -i); });
  const Interpolant<dim> u(cells, 1, 0.);
  const Solution<dim> solution = u;
  const internal::Mesh mesh = extract_mesh(internal::Elements<dim>(solution));
  std::vector<double> halves(mesh.n_owned);
  std::vector<double> sources(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const internal::Coordinates x = mesh.corner(k, 0);
    halves[k] = std::pow(mesh.diameter(k), 2 - dim) *
                (std::hypot(x[0] - 0.6, x[1] - 0.5) < 0.21 ? 0.01 : 1.);
    sources[k] = std::pow(mesh.diameter(k), dim) * (1. + std::sin(1e3 * x[0] + 1e4 * x[1]));
  }
  const internal::TwoPointScheme scheme(
      mesh, halves, [](const internal::Link &link) { return link.at_boundary() && link.id != 0; });
  const auto size = [&](const std::vector<double> &values)
  { return mesh.sum([&](const unsigned k) { return std::abs(values[k]); }); };
  Outcome outcome;
  const std::vector<double> potential =
      scheme.solve(sources,
                   [&](const std::vector<double> &left, double /*energy*/)
                   {
                     outcome.n_steps += 4;
                     return size(left) < 1e-3 * size(sources);
                   });
  outcome.energy = mesh.sum([&](const unsigned k) { return potential[k] * sources[k]; });
  const double scale = size(sources);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    sources[k] -= scheme.outflow(k, potential);
  EXPECT_LT(size(sources), 1e-3 * scale);
  return outcome;
}

TEST_2D_3D(TwoPointScheme, TheStepsDoNotGrowWithTheMesh)
{
  const unsigned coarse = dim == 2 ? 5 : 3;
  const unsigned n_steps = carry<dim>(coarse, 0, MPI_COMM_SELF).n_steps;
  EXPECT_LE(carry<dim>(coarse + 2, 0, MPI_COMM_SELF).n_steps, 1.5 * n_steps);
  EXPECT_LE(carry<dim>(coarse, 12, MPI_COMM_SELF).n_steps, 1.5 * n_steps);
}

TEST_2D_3D(Ranks, AgreeOnTheTwoPointScheme)
{
  const Outcome alone = carry<dim>(7 - dim - dim / 3, 3, MPI_COMM_SELF);
  const Outcome together = carry<dim>(7 - dim - dim / 3, 3, MPI_COMM_WORLD);
  EXPECT_GT(alone.n_steps, 20U); // Jacobi's preconditioner has not served.
  EXPECT_EQ(together.n_steps, alone.n_steps);
  EXPECT_NEAR(together.energy, alone.energy, 1e-11 * alone.energy);
}
} // namespace
} // namespace hypercircle::testing::two_point_scheme
