// A datum that jumps along a smooth surface is integrated to the second order in its pieces.

#include "extraction/mesh/mesh_reader.h"
#include "extraction/problem/datum_reader.h"
#include "integration/rules/datum_modes.h"
#include "support/dimensions.h"
#include "support/discrete.h"
#include "support/random.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::cut_box
{
namespace
{
using namespace dealii;

TEST_2D_3D(CutBox, TheErrorOfTheMeanHoldsTheIntegralOverABall)
{
  Random random(dim);
  for (unsigned i = 0; i < 8; ++i)
  {
    Triangulation<dim> cells;
    (i % 2 == 0 ? make_cube<dim> : make_simplex_cube<dim>)(cells, 1 + i / 2);
    const Interpolant<dim> u(cells, 1, 0.);
    const Solution<dim> solution = u;
    const internal::Mesh mesh = extract_mesh(internal::Elements<dim>(solution));
    const double r = random.between(0.1, 0.4);
    const double c = random.between(r, 1. - r);
    const ScalarField<dim> ball = Formula<dim>(std::string("(3 + x) * ((x - c)^2 + (y - 0.45)^2") +
                                                   (dim == 3 ? " + (z - 0.52)^2" : "") + " < r^2)",
                                               {{"c", c}, {"r", r}});

    internal::CellData modes(mesh.n_owned, 1 + internal::n_error_entries);
    internal::DatumOnCells item;
    item.datum = internal::extract_datum("ball", ball);
    item.cells = internal::index_range(0, mesh.n_owned);
    item.target = [&](const unsigned k) { return modes[k]; };
    EXPECT_EQ(add_modes(mesh, {item}, [](unsigned) { return 0U; }).failure, "");
    const auto mean_of = [&](const unsigned entry)
    { return mesh.sum([&](const unsigned k) { return modes[k][entry]; }) / mesh.n_owned; };
    const double exact = (3. + c) * numbers::PI * r * r * (dim == 2 ? 1. : 4. / 3. * r);
    EXPECT_LE(std::abs(mean_of(0) - exact), mean_of(3)) << i;
    EXPECT_LT(mean_of(3), (dim == 2 ? 0.1 : 0.6) * mean_of(4)) << i;
  }
}
} // namespace
} // namespace hypercircle::testing::cut_box
