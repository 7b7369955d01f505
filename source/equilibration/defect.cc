#include "equilibration/defect.h"

namespace hypercircle::internal
{
namespace
{
class DefectBounds
{
public:
  DefectBounds(const Mesh &mesh, const ZeroedVector<CellConstants> &constants)
      : mesh(mesh), constants(constants),
        path_constant(2. * CellKind::mean_constant *
                      std::sqrt(sum([&](const unsigned k) { return constants[k].resistance; })))
  {
  }

  /// By the reaction term of the norm.
  double by_reaction(const std::vector<double> &d) const
  {
    return std::sqrt(
        sum([&](const unsigned k)
            { return d[k] == 0. ? 0. : d[k] * (d[k] / constants[k].least_reaction); }));
  }

  /// By Friedrichs' inequality on a box round the domain.
  double by_friedrichs(const std::vector<double> &d) const
  {
    if (!mesh.all_dirichlet)
      return infinity;
    double least_coefficient = infinity;
    for (const CellConstants &c : constants)
      least_coefficient = std::min(least_coefficient, c.least_coefficient);
    // A curved cell leaves the box of its nodes by no more than the Lebesgue constant allows.
    const double margin = mesh.geometry_degree == 1 ? 1. : std::pow(2.1, mesh.dim);
    double eigenvalue = 0.;
    for (unsigned i = 0; i < mesh.dim; ++i)
      eigenvalue += std::pow(pi / (margin * mesh.extent[i]), 2);
    return std::sqrt(
        sum([&](const unsigned k) { return d[k] * d[k] * constants[k].friedrichs_weight; }) /
        (eigenvalue * mesh.ranks.min(least_coefficient)));
  }

  /// By a chain of cells to a Dirichlet face, or to a fixed cell, which passes no cell twice.
  double by_paths(const std::vector<double> &d) const
  {
    return path_constant * sum([&](const unsigned k) { return std::abs(d[k]); });
  }

  /// Makes the defects sum to zero on components without a Dirichlet face. Returns the bound for
  /// what was taken away, which the reaction term absorbs.
  double balance(std::vector<double> &d) const
  {
    if (mesh.is_grounded())
      return 0.;
    const auto total = mesh.component_sums([&](const unsigned k) { return d[k]; });
    const auto reaction =
        mesh.component_sums([&](unsigned k) { return constants[k].least_reaction; });
    const auto volume =
        mesh.component_sums([&](unsigned k) { return 1. / constants[k].friedrichs_weight; });
    for (unsigned k = 0; k < d.size(); ++k)
      if (const unsigned c = mesh.cells[k].component; !mesh.has_dirichlet_face[c])
        d[k] -= total[c] * (reaction[c] > 0. ? constants[k].least_reaction / reaction[c]
                                             : 1. / (constants[k].friedrichs_weight * volume[c]));
    double squared = 0.;
    for (unsigned c = 0; c < total.size(); ++c)
      if (!mesh.has_dirichlet_face[c] && reaction[c] > 0.)
        squared += total[c] * total[c] / reaction[c];
    return std::sqrt(squared);
  }

  /// By the currents that the defects drive through a network of resistors, one for each face.
  double by_lifting(const std::vector<double> &d)
  {
    build_network();
    CellData potential = solve_network(d);
    mesh.import(potential);
    std::vector<double> rest = d;
    const double lifted =
        sum([&](const unsigned k) { return lifting_squared(k, potential, rest[k]); });
    return std::sqrt(lifted) + std::min(by_paths(rest), by_friedrichs(rest));
  }

private:
  template <typename Function>
  double sum(const Function &value) const
  {
    double result = 0.;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      result += value(k);
    return mesh.ranks.sum(result);
  }

  void build_network()
  {
    CellData resistance(mesh.n_owned, 1);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      *resistance[k] = constants[k].resistance / 2.;
    mesh.import(resistance);
    const HdivSpace lowest = HdivSpace::raviart_thomas(mesh.kind, 0);
    const Matrix traces =
        lowest.constraint_matrix().select_rows(index_range(0, lowest.trace_size()));
    outflow_norm = solve_positive(traces * lowest.solve_mass(Part().axes, traces.transpose()),
                                  Matrix::identity(traces.rows()));

    const double n_subfaces = mesh.kind.face().n_children();
    diagonal.assign(mesh.n_owned, 0.);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      for (const Link &link : mesh.links_of(k))
      {
        double total = *resistance[k] * (link.across == Across::finer ? n_subfaces : 1.);
        if (!link.at_boundary())
          total += *resistance[link.neighbor] * (link.across == Across::coarser ? n_subfaces : 1.);
        conductances.push_back(link.across == Across::neumann ? 0. : 1. / total);
        diagonal[k] += conductances.back();
      }
  }

  double current(const unsigned k, const std::size_t link, const CellData &potential) const
  {
    const unsigned neighbor = mesh.links[link].neighbor;
    return conductances[link] * (*potential[k] - (neighbor == no_cell ? 0. : *potential[neighbor]));
  }

  /// Conjugate gradients with Jacobi's preconditioner, until what is left hardly adds to the bound.
  CellData solve_network(std::vector<double> residual) const
  {
    const auto preconditioned = [&](const unsigned k)
    { return diagonal[k] > 0. ? residual[k] / diagonal[k] : 0.; };
    CellData potential(mesh.n_owned, 1);
    CellData direction(mesh.n_cells(), 1);
    std::vector<double> image(mesh.n_owned);
    const double limit = 200. + 30. * std::sqrt(mesh.ranks.sum(mesh.n_owned));
    double energy = 0.;
    double previous = infinity;
    for (unsigned step = 0; step < limit; ++step)
    {
      const double product = sum([&](const unsigned k) { return residual[k] * preconditioned(k); });
      if (step % 8 == 0 &&
          std::min(by_paths(residual), by_friedrichs(residual)) <= 0.02 * std::sqrt(energy))
        break;
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        *direction[k] = preconditioned(k) + product / previous * *direction[k];
      mesh.import(direction);
      const double curvature = sum(
          [&](const unsigned k)
          {
            image[k] = 0.;
            for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
              image[k] += current(k, link, direction);
            return image[k] * *direction[k];
          });
      if (!(curvature > 0.) || product * product < 1e-28 * curvature * energy)
        break;
      for (unsigned k = 0; k < mesh.n_owned; ++k)
      {
        *potential[k] += product / curvature * *direction[k];
        residual[k] -= product / curvature * image[k];
      }
      energy += product * product / curvature;
      previous = product;
    }
    return potential;
  }

  /// The squared norm of a field on cell k that carries the currents. Takes them from @p defect.
  double lifting_squared(const unsigned k, const CellData &potential, double &defect) const
  {
    std::array<double, 6> outflow{};
    std::array<double, 6> density_squared{};
    for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
    {
      const double value = current(k, link, potential);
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
    return constants[k].resistance *
           std::pow(std::sqrt(linear_squared) + mesh.kind.trace_constant() * uneven, 2);
  }

  const Mesh &mesh;
  const ZeroedVector<CellConstants> &constants;
  double path_constant;
  std::vector<double> conductances; ///< For each link of the owned cells.
  std::vector<double> diagonal;
  Matrix outflow_norm; ///< The mass matrix of RT_0, in terms of the outflows.
};
} // namespace

double bound_defect(const Mesh &mesh, const ZeroedVector<CellConstants> &constants,
                    std::vector<double> defects, const double negligible)
{
  DefectBounds bounds(mesh, constants);
  double best = std::min(bounds.by_reaction(defects), bounds.by_friedrichs(defects));
  const double absorbed = bounds.balance(defects);
  best = std::min(best, absorbed + bounds.by_paths(defects));
  if (best > negligible)
    best = std::min(best, absorbed + bounds.by_lifting(defects));
  return best;
}

double bound_unknown_defect(const Mesh &mesh, const ZeroedVector<CellConstants> &constants,
                            std::vector<double> sizes, const double negligible)
{
  // |v| has the energy of v, so the worst signs are all positive. Where nothing fixes the constant,
  // it is so chosen that v has mean zero on one cell, which then takes the sum.
  double in_those_cells = 0.;
  if (!mesh.is_grounded())
  {
    const auto total = mesh.component_sums([&](const unsigned k) { return sizes[k]; });
    const auto reaction =
        mesh.component_sums([&](unsigned k) { return constants[k].least_reaction; });
    const auto volume =
        mesh.component_sums([&](unsigned k) { return 1. / constants[k].friedrichs_weight; });
    for (unsigned c = 0; c < total.size(); ++c)
    {
      if (mesh.has_dirichlet_face[c] || reaction[c] > 0. || total[c] == 0.)
        continue;
      // bound_defect() has spread the sum that the integration missed. The cell is the first in a
      // direction that no two share, so that it does not depend on the partition.
      unsigned first = no_cell;
      double least = infinity;
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        if (mesh.cells[k].component == c)
        {
          sizes[k] += total[c] / (constants[k].friedrichs_weight * volume[c]);
          double position = 0.;
          for (unsigned i = 0; i < mesh.n_corners(); ++i)
            position += dot(mesh.corner(k, i), {1., M_SQRT1_2, M_1_PI});
          if (position < least)
            std::tie(least, first) = std::pair(position, k);
        }
      const double rank = mesh.ranks.min(least) == least ? mesh.ranks.rank() : infinity;
      if (mesh.ranks.min(rank) == rank)
      {
        sizes[first] -= 2. * total[c];
        in_those_cells +=
            2. * total[c] * mesh.kind.poincare_constant() * std::sqrt(constants[first].resistance);
      }
    }
    in_those_cells = mesh.ranks.sum(in_those_cells);
  }
  return in_those_cells + bound_defect(mesh, constants, std::move(sizes), negligible);
}
} // namespace hypercircle::internal
