#include "implicit/nodal_residuals.h"

#include "implicit/weak_residual.h"

#include <numeric>

namespace hypercircle::internal
{
NodalResiduals::NodalResiduals(const Mesh &mesh, const Problem &problem, const Patches &patches,
                               const std::function<Space(unsigned)> &make_space,
                               const Rounding rounding)
    : spaces(mesh.by_degree(make_space)), degrees(patches.cell_degrees(mesh)),
      ladder(mesh, spaces[mesh.degree].degree - mesh.degree + 1,
             !problem.has_constant_volume_data(), degrees, spaces[mesh.degree].is_piecewise()),
      values(mesh.make_data(mesh.n_cells(), degrees,
                            [&](const unsigned k) { return spaces[k].size(); })),
      norms(mesh.n_owned), balances(mesh.n_owned)
{
  const auto face_degree = [&](const unsigned k) { return std::max(spaces[k].degree, k + 1); };
  const NeumannData neumann(mesh, problem.neumann_value, face_degree(mesh.degree));
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        WeakResidual local(mesh, problem, neumann, spaces[rung.degree], face_degree(rung.degree),
                           rung.n_points);
        LaneVector change(local.residual.size());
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
                norms[cell] = RoundedNorm(local.values, l, rounding);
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
