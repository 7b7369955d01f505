#include "implicit/nodal_residuals.h"

#include "implicit/weak_residual.h"

#include <numeric>

namespace hypercircle::internal
{
NodalResiduals::NodalResiduals(const Mesh &mesh, const Problem &problem, Space test_space,
                               const bool keep_digits)
    : space(std::move(test_space)),
      ladder(mesh, space.degree + 1, !problem.has_constant_volume_data(), space.is_piecewise()),
      values(mesh.n_owned, space.size()), norms(mesh.n_owned), balances(mesh.n_owned)
{
  const NeumannData neumann(mesh, problem, std::max(space.degree, mesh.degree + 1));
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        WeakResidual local(mesh, problem, neumann, space, rung.n_points);
        LaneVector change(values.width());
        Indices unsettled;
        for_each_batch(
            cells,
            [&](const Batch &batch)
            {
              local.reinit(batch);
              values.gather(batch, change.data());
              values.scatter(batch, local.residual.data());
              for (unsigned i = 0; i < change.size(); ++i)
                change[i] -= local.residual[i];

              // The residuals of neighbours nearly cancel, so each must be known to many digits.
              const Lanes excess =
                  norm(change.data(), change.size()) - 1e-9 * (local.load_norm + local.flux_norm);
              const Lanes imbalance =
                  std::accumulate(local.residual.begin(), local.residual.end(), Lanes(0.));
              for (unsigned l = 0; l < batch.size; ++l)
              {
                const unsigned cell = batch.cells[l];
                const bool is_polynomial =
                    problem.has_constant_volume_data() && mesh.cells[cell].affine;
                if (!is_polynomial && excess[l] > 0.)
                  unsettled.push_back(cell);
                norms[cell] = RoundedNorm(local.values, l, keep_digits);
                balances[cell] = {
                    imbalance[l],
                    balance_tolerance(local.load_norm[l] + neumann.size(cell), local.flux_norm[l]),
                    local.values.least_reaction[l]};
              }
            });
        return unsettled;
      });
  mesh.import(values);
}
} // namespace hypercircle::internal
