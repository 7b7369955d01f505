// An enclosure that neighbouring cells share holds on each of them.

#include "extraction/mesh/mesh_reader.h"
#include "extraction/problem/datum_reader.h"
#include "integration/rules/cell_groups.h"
#include "integration/rules/shared_enclosures.h"
#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing::shared_enclosures
{
namespace
{
/// The derivatives of exp(b . x) along the lines of a multilinear cell are known at its corners.
TEST_2D_3D(SharedEnclosures, HoldTheValuesAndTheDerivativesOnEachCell)
{
  const internal::Coordinates b = {3., -5., 2.};
  const internal::Datum datum = internal::extract_datum(
      "source", ScalarField<dim>(
                    Formula<dim>(dim == 2 ? "exp(3 * x - 5 * y)" : "exp(3 * x - 5 * y + 2 * z)")));
  for (const bool has_simplices : {false, true})
  {
    dealii::Triangulation<dim> cells;
    (has_simplices ? make_simplex_cube<dim> : make_cube<dim>)(cells, dim == 2 ? 23 : 9);
    dealii::GridTools::distort_random(0.1, cells);
    const Interpolant<dim> u(cells, 1, 0.);
    const Solution<dim> solution = u;
    const internal::Mesh mesh = extract_mesh(internal::Elements<dim>(solution));

    std::mutex mutex;
    unsigned n_boxes = 0;
    internal::SharedEnclosures shared(*datum.formula, 4, 10.,
                                      [&](const auto &) { return ++n_boxes > 0; });
    const auto check = [&](unsigned /*cell*/, const internal::Chart &chart)
    {
      const std::lock_guard<std::mutex> lock(mutex);
      const internal::Enclosure &enclosure = *shared.find(chart);
      internal::Lanes exponents = 0.;
      for (unsigned d = 0; d < dim; ++d)
        exponents += b[d] * chart.x[d].corners();
      for (unsigned corner = 0; corner < 1U << dim; ++corner)
      {
        const double value = std::exp(exponents[corner]);
        EXPECT_LE(enclosure.lower, value);
        EXPECT_GE(enclosure.upper, value);
        double third = 0.;
        for (unsigned d = 0; d < dim; ++d)
          third += std::pow(std::abs(exponents[corner] - exponents[corner ^ 1U << d]) / 2., 3) / 6.;
        EXPECT_GE(enclosure.term(3), third * value);
      }
    };
    for_each_chart(mesh, internal::index_range(0, mesh.n_owned), {}, check);
    EXPECT_LT(4 * n_boxes, mesh.n_owned);
  }
}
} // namespace
} // namespace hypercircle::testing::shared_enclosures
