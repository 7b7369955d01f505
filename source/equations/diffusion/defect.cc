#include "bounds/terms/two_point_scheme.h"
#include "equations/diffusion/scalar_terms.h"
#include "integration/points/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
class DefectBounds
{
public:
  explicit DefectBounds(const FluxResiduals &residuals)
      : residuals(residuals), mesh(residuals.rules.mesh),
        boundary(residuals.rules.problem.boundary), cells(residuals.cells),
        path_constant(
            2. * CellKind::mean_constant *
            std::sqrt(mesh.sum([&](const unsigned k) { return gradient_constant(cells[k]); }))),
        friedrichs(friedrichs_constant(residuals))
  {
    if (boundary.fixes_constants)
      return;
    reactions = mesh.region_sums([&](const unsigned k) { return mean_weight(residuals, k); });
    volumes = mesh.region_sums([&](const unsigned k) { return cells[k].least_determinant; });
  }

  /// The least of the constants.
  double operator()(std::vector<double> d, const double negligible)
  {
    double best = std::min(by_reaction(d), by_friedrichs(d));
    const double absorbed = balance(d);
    best = std::min(best, absorbed + by_paths(d));
    return best > negligible ? std::min(best, absorbed + by_lifting(d)) : best;
  }

  /// Where nothing fixes the constant in v, it is so chosen that v has mean zero on one cell, which
  /// then takes the sum of the sizes. Returns the bound for those cells.
  double balance_sizes(std::vector<double> &sizes) const
  {
    if (boundary.fixes_constants)
      return 0.;
    const auto total = mesh.region_sums([&](const unsigned k) { return sizes[k]; });
    double result = 0.;
    for (unsigned r = 0; r < total.size(); ++r)
    {
      if (boundary.has_dirichlet_face[r] || reactions[r] > 0. || total[r] == 0.)
        continue;
      // balance() has spread the sum that the integration missed. The cell is the first in a
      // direction that no two share, so that it does not depend on the partition.
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        if (mesh.cells[k].region == r)
          sizes[k] += total[r] * (cells[k].least_determinant / volumes[r]);
      const auto position = [&](const unsigned k)
      {
        double sum = 0.;
        for (unsigned i = 0; i < mesh.n_corners(); ++i)
          sum += dot(mesh.corner(k, i), {1., M_SQRT1_2, M_1_PI});
        return sum;
      };
      if (const unsigned first = anchor_cell(mesh, r, position); first != no_cell)
      {
        sizes[first] -= 2. * total[r];
        result += 2. * total[r] * mesh.kind.poincare_constant() *
                  std::sqrt(gradient_constant(cells[first]));
      }
    }
    return mesh.ranks.sum(result);
  }

private:
  /// By the reaction and Robin terms of the norm.
  double by_reaction(const std::vector<double> &d) const
  {
    return std::sqrt(
        mesh.sum([&](const unsigned k)
                 { return d[k] == 0. ? 0. : d[k] * (d[k] / mean_weight(residuals, k)); }));
  }

  /// By Friedrichs' inequality on a box round the domain.
  double by_friedrichs(const std::vector<double> &d) const
  {
    if (std::isinf(friedrichs))
      return infinity;
    return friedrichs * std::sqrt(mesh.sum([&](const unsigned k)
                                           { return d[k] * d[k] / cells[k].least_determinant; }));
  }

  /// By a chain of cells to a Dirichlet face, or to a fixed cell, which passes no cell twice.
  double by_paths(const std::vector<double> &d) const
  {
    return path_constant * mesh.sum([&](const unsigned k) { return std::abs(d[k]); });
  }

  /// Makes the defects sum to zero on regions without a Dirichlet face. Returns the bound for what
  /// was taken away, which those terms absorb.
  double balance(std::vector<double> &d) const
  {
    if (boundary.fixes_constants)
      return 0.;
    const auto total = mesh.region_sums([&](const unsigned k) { return d[k]; });
    for (unsigned k = 0; k < d.size(); ++k)
      if (const unsigned r = mesh.cells[k].region; !boundary.has_dirichlet_face[r])
        d[k] -= total[r] * (reactions[r] > 0. ? mean_weight(residuals, k) / reactions[r]
                                              : cells[k].least_determinant / volumes[r]);
    double squared = 0.;
    for (unsigned r = 0; r < total.size(); ++r)
      if (!boundary.has_dirichlet_face[r] && reactions[r] > 0.)
        squared += total[r] * total[r] / reactions[r];
    return std::sqrt(squared);
  }

  /// By the fluxes of a two-point finite volume scheme that has the defects as its sources.
  double by_lifting(const std::vector<double> &d)
  {
    std::vector<double> halves(mesh.n_owned); // Of L_K.
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      halves[k] = gradient_constant(cells[k]) / 2.;
    outflow_norm = outflow_mass(mesh.kind);
    if (mesh.shape.has_moved_cells && !mesh.kind.is_simplex)
      bound_columns();
    const TwoPointScheme scheme(mesh, std::move(halves),
                                [&](const Link &link) { return boundary.is_neumann(link); });
    const auto bound_rest = [&](const std::vector<double> &left)
    { return std::min(by_paths(left), by_friedrichs(left)); };
    const std::vector<double> potential =
        scheme.solve(d, [&](const std::vector<double> &left, const double energy)
                     { return bound_rest(left) <= 0.02 * std::sqrt(energy); });
    std::vector<double> left = d;
    const double lifted = std::sqrt(
        mesh.sum([&](const unsigned k) { return lifting_squared(k, scheme, potential, left[k]); }));
    return lifted + bound_rest(left);
  }

  /// The defect of a curved shape leaves through the boundary, across cells that are often thin.
  /// L_K would charge it with their length.
  void bound_columns()
  {
    columns.resize(mesh.n_owned);
    mesh.for_owned_cells(
        [&](const Indices &some)
        {
          MappedPoints centres(mesh, Rule::gauss(mesh.kind, 1));
          ShapeBounds bounds(mesh, mesh.geometry_degree_of(some[0]));
          for (const Batch &batch : batches(some))
          {
            centres.reinit(batch);
            bounds.reinit(centres);
            const std::array<Lanes, 3> lengths = bounds.bound_columns(centres);
            for (unsigned l = 0; l < batch.size; ++l)
              columns[batch.cells[l]] = {lengths[0][l], lengths[1][l], lengths[2][l]};
          }
        });
  }

  /// The squared norm of a field on cell k that carries these fluxes. Takes them from @p defect.
  double lifting_squared(const unsigned k, const TwoPointScheme &scheme,
                         const std::vector<double> &potential, double &defect) const
  {
    std::array<double, 6> outflow{};
    std::array<double, 6> density_squared{};
    for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
    {
      const double value = scheme.flux(k, link, potential);
      outflow[mesh.links[link].face] += value;
      density_squared[mesh.links[link].face] +=
          value * value *
          (mesh.links[link].across == Across::finer ? mesh.kind.face().n_children() : 1.);
      defect -= value;
    }
    // RT_0 carries the total of each face, and the trace inequality what differs between subfaces.
    double linear_squared = 0.;
    double uneven = 0.;
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    {
      for (unsigned other = 0; other < mesh.kind.n_faces(); ++other)
        linear_squared += outflow[face] * outflow_norm(face, other) * outflow[other];
      uneven += std::sqrt(std::max(0., density_squared[face] - outflow[face] * outflow[face]));
    }
    double linear = std::sqrt(linear_squared);
    if (!columns.empty())
    {
      double by_axes = 0.;
      for (std::size_t d = 0; d < mesh.dim(); ++d)
      {
        const double in = -outflow[2 * d];
        const double out = outflow[2 * d + 1];
        by_axes += columns[k][d] * std::sqrt((in * in + in * out + out * out) / 3.);
      }
      linear = std::min(linear, by_axes / std::sqrt(cells[k].stretch_squared));
    }
    return gradient_constant(cells[k]) * std::pow(linear + mesh.kind.trace_constant() * uneven, 2);
  }

  const FluxResiduals &residuals;
  const Mesh &mesh;
  const Boundary &boundary;
  const ZeroedVector<CellSummary> &cells;
  const double path_constant, friedrichs;
  std::vector<double> reactions, volumes; ///< Of each region, unless all have a Dirichlet face.
  Matrix outflow_norm;                    ///< The outflow_mass(), once the lifting needs it.
  std::vector<Coordinates> columns;       ///< Bounds on the columns of J, if the lifting uses them.
};
} // namespace

double friedrichs_constant(const FluxResiduals &residuals)
{
  const Mesh &mesh = residuals.rules.mesh;
  if (residuals.rules.problem.boundary.has_neumann_face || mesh.has_periodic_faces)
    return infinity;
  double least_coefficient = infinity;
  for (const CellSummary &cell : residuals.cells)
    least_coefficient = std::min(least_coefficient, cell.least_coefficient);
  double eigenvalue = 0.;
  for (unsigned i = 0; i < mesh.dim(); ++i)
    eigenvalue += std::pow(pi / mesh.outer_box[i], 2);
  return 1. / std::sqrt(eigenvalue * mesh.ranks.min(least_coefficient));
}

double defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                   const double negligible)
{
  std::vector<double> defects(terms.size());
  for_each_index(terms.size(), light_chunk,
                 [&](const unsigned k) { defects[k] = terms[k].defect; });
  return DefectBounds(residuals)(std::move(defects), negligible);
}

double unknown_defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                           const double negligible)
{
  // |v| has the energy of v, so the worst signs are all positive.
  std::vector<double> sizes(terms.size());
  for_each_index(terms.size(), light_chunk,
                 [&](const unsigned k) { sizes[k] = terms[k].unknown_defect; });
  DefectBounds bounds(residuals);
  const double in_single_cells = bounds.balance_sizes(sizes);
  return in_single_cells + bounds(std::move(sizes), negligible);
}
} // namespace hypercircle::internal
