#include "patch/steps.h"

#include "algebra/conjugate_gradients.h"

namespace hypercircle::internal
{
namespace
{
/// The sum of the sizes of the terms of Mesh::inner_product(). Collective.
double size_of_product(const Mesh &mesh, const CellData &a, const CellData &b)
{
  return mesh.sum(
      [&](const unsigned k)
      {
        return std::transform_reduce(a[k], a[k] + a.width(k), b[k], 0., std::plus<>(),
                                     [](const double x, const double y)
                                     { return std::abs(x * y); });
      });
}
} // namespace

std::vector<CellData> take_steps(const Mesh &mesh, const ColumnSystems &systems,
                                 std::vector<CellData> residuals, const Stopping &stopping)
{
  // Each column has a lane.
  const unsigned n = residuals.size();
  const auto products = [&](const std::vector<CellData> &a, const std::vector<CellData> &b,
                            const bool of_sizes = false)
  {
    Lanes result = 0.;
    for (unsigned i = 0; i < n; ++i)
      result[i] = of_sizes ? size_of_product(mesh, a[i], b[i]) : mesh.inner_product(a[i], b[i]);
    return systems.is_coupled ? Lanes(sum_of_lanes(result)) : result;
  };
  std::vector<double> gains; // Up to each step.
  double last_product = 0.;
  const auto has_levelled = [&](const unsigned step, const double gain)
  {
    gains.push_back(gain);
    // On stretched cells the first steps gain little, although the residual shows that much is
    // left.
    if (stopping.square[0] > 0. && last_product > 10. * (stopping.square[0] - gain))
      return false;
    // In a long iteration the gains pause now and then, and rounding decides where.
    const unsigned n_recent = std::max(step / 8, 2U);
    return step >= std::max(stopping.steps, 2U) &&
           step * (gain - gains[step - n_recent]) / n_recent <
               *stopping.share * std::abs(stopping.square[0] - gain);
  };

  std::vector<CellData> solutions = residuals;
  for (CellData &solution : solutions)
    solution.update(0., 0., solution);
  std::vector<CellData> directions = solutions;
  std::vector<CellData> images;
  // Below this, rounding would lead out of the functions that the preconditioner keeps to.
  Lanes enough = 1e-8 * stopping.square;
  std::ignore = conjugate_gradients<Lanes>(
      stopping.share ? std::max(stopping.steps, 300U) : stopping.steps,
      [&](const unsigned step, const Lanes &gain)
      {
        if (stopping.share && has_levelled(step, gain[0]))
          return Lanes(0.);
        images.clear();
        images = systems.precondition(residuals);
        const Lanes product = products(residuals, images);
        last_product = product[0];
        if (step == 0 && !systems.is_coupled)
          enough = max(enough, 1e-8 * product);
        else if (step == 0)
          enough =
              1e-4 * max(enough, 1e-8 * product); // Its preconditioner is far from the operator.
        // The rows of neighbouring cells cancel in a residual. If only their rounding is left, a
        // direction can cancel too, and what then stays of it is not conforming.
        const Lanes rounding = 1e-14 * products(residuals, images, true);
        return lanewise(product, max(enough, rounding),
                        [](const double x, const double limit) { return x > limit ? x : 0.; });
      },
      [&](const Lanes &beta)
      {
        for (unsigned i = 0; i < n; ++i)
          directions[i].update(beta[i], 1., images[i]);
        systems.apply(directions, images);
        return products(directions, images);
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
