#include "patch/steps.h"

#include "algebra/conjugate_gradients.h"

namespace hypercircle::internal
{
std::vector<CellData> take_steps(const Mesh &mesh, const ColumnSystems &systems,
                                 std::vector<CellData> residuals, const unsigned steps,
                                 Lanes enough)
{
  // Each column has a lane.
  const unsigned n = residuals.size();
  std::vector<CellData> solutions = residuals;
  for (CellData &solution : solutions)
    solution.update(0., 0., solution);
  std::vector<CellData> directions = solutions;
  std::vector<CellData> images;
  conjugate_gradients<Lanes>(
      steps,
      [&](const unsigned step, const Lanes & /*energy*/)
      {
        images = systems.precondition(residuals);
        Lanes products = 0.;
        for (unsigned i = 0; i < n; ++i)
        {
          const double product = mesh.inner_product(residuals[i], images[i]);
          if (step == 0)
            enough[i] = std::max(enough[i], 1e-8 * product);
          products[i] = product > enough[i] ? product : 0.;
        }
        return products;
      },
      [&](const Lanes &beta)
      {
        Lanes curvatures = 0.;
        for (unsigned i = 0; i < n; ++i)
        {
          directions[i].update(beta[i], 1., images[i]);
          systems.apply(i, directions[i], images[i]);
          curvatures[i] = mesh.inner_product(directions[i], images[i]);
        }
        return curvatures;
      },
      [&](const Lanes &alpha)
      {
        for (unsigned i = 0; i < n; ++i)
        {
          solutions[i].update(1., alpha[i], directions[i]);
          residuals[i].update(1., -alpha[i], images[i]);
        }
      });
  return solutions;
}
} // namespace hypercircle::internal
