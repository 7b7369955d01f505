#ifndef HYPERCIRCLE_BOUNDS_TERMS_TWO_POINT_SCHEME_H
#define HYPERCIRCLE_BOUNDS_TERMS_TWO_POINT_SCHEME_H

#include "bounds/terms/lattice_levels.h"

namespace hypercircle::internal
{
/// A two-point finite volume scheme. Its fluxes carry defects to where they cancel. The first two
/// members are collective.
class TwoPointScheme
{
public:
  /// Takes what the way from its centre to a face costs on each owned cell, and the boundary faces
  /// that let nothing out. With @p leaks, each cell also loses its entry times its potential.
  TwoPointScheme(const Mesh &mesh, std::vector<double> halves,
                 const std::function<bool(const Link &)> &is_closed,
                 std::vector<double> leaks = {});

  /// The potential on all cells, by conjugate gradients. They end once is_enough(what is left of
  /// the sources, energy), which is asked at every fourth step. Jacobi's preconditioner serves if
  /// the sources cancel nearby or soon leak away. Otherwise LatticeLevels join it.
  std::vector<double>
  solve(std::vector<double> residual,
        const std::function<bool(const std::vector<double> &, double)> &is_enough) const;

  /// Out of the cell k through one of its links.
  double flux(const unsigned k, const std::size_t link, const std::vector<double> &potential) const
  {
    const unsigned neighbor = mesh.links[link].neighbor;
    return transmissibilities[link] *
           (potential[k] - (neighbor == no_cell ? 0. : potential[neighbor]));
  }

  /// All that leaves the cell k.
  double outflow(const unsigned k, const std::vector<double> &potential) const
  {
    double sum = leaks.empty() ? 0. : leaks[k] * potential[k];
    for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
      sum += flux(k, link, potential);
    return sum;
  }

private:
  const Mesh &mesh;
  const std::vector<double> leaks;
  std::vector<double> transmissibilities; ///< For each link of the owned cells.
  std::vector<double> inverse_diagonal;
  mutable std::optional<LatticeLevels> levels; ///< Built when they are first needed.
};

/// The mass matrix of RT_0 on the reference cell, in terms of the outflows through the faces.
Matrix outflow_mass(CellKind kind);

/// The cell of a region with the least key on all ranks, if this rank owns it, and otherwise
/// no_cell. The liftings count the other cells from it. Collective.
unsigned anchor_cell(const Mesh &mesh, unsigned region, const std::function<double(unsigned)> &key);
} // namespace hypercircle::internal

#endif
