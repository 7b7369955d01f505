#include "bounds/terms/two_point_scheme.h"
#include "equations/elasticity/face_spreads.h"
#include "equations/elasticity/stress_bound.h"
#include "integration/enclosure/enclosure.h"

namespace hypercircle::internal
{
namespace
{
/// Takes the defects from cell to cell, and notes what each face costs. doc/stress.md has the
/// method. The members are collective.
class DefectTransport
{
public:
  DefectTransport(const Mesh &mesh, const std::vector<StressTerms> &cells)
      : tractions(mesh.n_owned), costs(mesh.n_owned), mesh(mesh), cells(cells), faces(mesh)
  {
    for (std::vector<double> &values : defects)
      values.resize(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      add(k, 1., cells[k].defect);
      defects[force_size][k] = cells[k].unknown_force;
      defects[moment_size][k] = cells[k].unknown_moment;
    }
    std::vector<double> sums(2);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      sums[0] += std::pow(2. * CellKind::mean_constant * cells[k].face_bound, 2);
      sums[1] += std::pow(2. * greatest_turn(k) * cells[k].face_bound, 2);
    }
    sums = mesh.ranks.sum(sums);
    moment_path = std::sqrt(sums[1]);
    force_path = std::sqrt(sums[0]) + length(mesh.outer_box) * moment_path;
  }

  /// Balances the defects of the regions that are @p wanted by tractions on their supports.
  void balance(const Supports &supports, const std::vector<bool> &wanted)
  {
    const std::size_t n = supports.motions[0].size();
    std::vector<double> works(2 * n *
                              mesh.n_regions); // On each motion, with a bound on its unknown part.
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      for (std::size_t i = 0, r = mesh.cells[k].region; i < n; ++i)
      {
        const RigidMotions &motions = supports.motions[r];
        const Resultant load = {
            {defects[0][k], defects[1][k], defects[2][k]},
            {defects[first_moment][k], defects[first_moment + 1][k], defects[first_moment + 2][k]}};
        works[2 * (r * n + i)] += motions.work(i, load, cells[k].centre);
        works[2 * (r * n + i) + 1] +=
            std::abs(defects[force_size][k]) * length(motions.value(i, cells[k].centre)) +
            std::abs(defects[moment_size][k]) * length(motions.spin(i));
      }
    works = mesh.ranks.sum(works);

    for (const Supports::Face &face : supports.faces)
    {
      const std::size_t r = mesh.cells[face.cell].region;
      if (!wanted[r])
        continue;
      std::vector<std::pair<double, double>> shares(n); // Of each motion: known, and unknown.
      double greatest = 0.;
      for (std::size_t i = 0; i < n; ++i)
      {
        auto &[known, unknown] = shares[i];
        for (std::size_t j = 0; j < n; ++j)
        {
          known += supports.grams[r].inverse(i, j) * works[2 * (r * n + j)];
          unknown += std::abs(supports.grams[r].inverse(i, j)) * works[2 * (r * n + j) + 1];
        }
        greatest = std::max(greatest, std::abs(known) + unknown);
      }
      for (std::size_t i = 0; i < n; ++i)
      {
        const double norm = add_traction(supports, face, i, shares[i].first,
                                         shares[i].second + supports.uncertainties[r] * greatest);
        tractions[face.cell] += norm;
        costs[face.cell] += mesh.kind.face_norm_constant() * norm;
      }
    }
  }

  /// The costs so far, and what is left by chains of cells.
  double bound() const
  {
    double sum = std::sqrt(
        mesh.sum([&](const unsigned k) { return std::pow(costs[k] * cells[k].face_bound, 2); }));
    for (unsigned i = 0; i < defects.size(); ++i)
      sum += by_paths(i, defects[i]);
    return sum;
  }

  /// Lifts the forces, and then the moments, to which those add. They leave through the Dirichlet
  /// faces. A region without any must have been balanced. No periodic face is crossed, since
  /// the positions jump there.
  void lift(const Boundary &boundary, const double negligible)
  {
    const Indices anchors = find_anchors(boundary);
    // What is left for the supports to balance costs far more than its own way.
    constexpr double margin = 100.;
    for (const bool of_forces : {true, false})
    {
      std::vector<double> halves(mesh.n_owned);
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        halves[k] = std::pow(cells[k].face_bound * (of_forces ? 1. : greatest_turn(k)), 2) / 2.;
      const TwoPointScheme scheme(mesh, std::move(halves),
                                  [&](const Link &link) {
                                    return link.at_boundary() ? !boundary.is_dirichlet(link)
                                                              : link.periodic;
                                  });
      std::array<std::vector<double>, 4> potentials;
      for (unsigned j = 0; j < 4; ++j)
      {
        const unsigned i = (of_forces ? 0 : first_moment) + j;
        const std::vector<double> totals =
            mesh.region_sums([&](const unsigned k) { return defects[i][k]; });
        for (const unsigned k : anchors)
          defects[i][k] -= totals[mesh.cells[k].region];
        potentials[j] = scheme.solve(defects[i],
                                     [&](const std::vector<double> &left, const double energy) {
                                       return margin * by_paths(i, left) <=
                                              std::max(negligible / 8., 0.02 * std::sqrt(energy));
                                     });
      }
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
          pass(k, mesh.links[link], of_forces,
               {scheme.flux(k, link, potentials[0]), scheme.flux(k, link, potentials[1]),
                scheme.flux(k, link, potentials[2])},
               scheme.flux(k, link, potentials[3]));
    }
  }

  std::vector<double> tractions; ///< As RigidDefect::tractions.

private:
  /// The places in `defects`. Each kind has three components, and then the size of its unknown
  /// part.
  static constexpr unsigned force_size = 3, first_moment = 4, moment_size = 7;

  void add(const unsigned k, const double factor, const Resultant &load)
  {
    for (unsigned d = 0; d < 3; ++d)
    {
      defects[d][k] += factor * load.force[d];
      defects[first_moment + d][k] += factor * load.moment[d];
    }
  }

  /// Takes from a cell the traction with which its face holds a rigid motion. Its factor is
  /// @p known but for an @p unknown part. Returns its norm.
  double add_traction(const Supports &supports, const Supports::Face &face, const unsigned motion,
                      const double known, const double unknown)
  {
    Resultant load;
    double squared = 0.;
    double pressure_squared = 0.;
    double arm_squared = 0.;
    for (unsigned q = 0; q < face.points.size(); ++q)
    {
      const double weight = supports.rule_of(face).weights[q];
      const Coordinates arm = face.points[q] - cells[face.cell].centre;
      const RigidMotions &motions = supports.motions[mesh.cells[face.cell].region];
      const Coordinates value = face.area * motions.value(motion, face.points[q]);
      const Coordinates traction = face.area * face.held(q, motions, motion);
      load.add(arm, weight * traction);
      squared += weight * dot(traction, traction);
      pressure_squared += weight * dot(traction, value);
      arm_squared += weight * dot(arm, arm);
    }
    const double size = std::abs(known) + unknown;
    const double of_normal = size * face.normal_error * std::sqrt(std::abs(pressure_squared));
    add(face.cell, -known, load);
    double &force = defects[force_size][face.cell];
    double &moment = defects[moment_size][face.cell];
    force = std::abs(force) + unknown * length(load.force) + of_normal;
    moment = std::abs(moment) + unknown * length(load.moment) + of_normal * std::sqrt(arm_squared) +
             size * face.shift * std::sqrt(squared);
    return size * std::sqrt(squared) + of_normal;
  }

  double by_paths(const unsigned i, const std::vector<double> &values) const
  {
    return (i < first_moment ? force_path : moment_path) *
           mesh.sum([&](const unsigned k) { return std::abs(values[k]); });
  }

  /// Takes a vector, and a size of unknown direction, out of a cell through a link.
  void pass(const unsigned k, const Link &link, const bool is_force, const Coordinates &known,
            const double size)
  {
    defects[is_force ? force_size : moment_size][k] -= size;
    if (link.at_boundary())
      tractions[k] += (length(known) + std::abs(size)) / (is_force ? 1. : faces.radius(k, link));
    costs[k] += (is_force ? CellKind::mean_constant : faces.turn(k, link)) *
                (length(known) + std::abs(size));
    if (!is_force)
    {
      add(k, -1., {{}, known});
      return;
    }
    const Coordinates arm = faces.centre(k, link) - cells[k].centre;
    add(k, -1., {known, cross(arm, known)});
    defects[moment_size][k] += std::abs(size) * length(arm);
  }

  double greatest_turn(const unsigned k) const
  {
    double greatest = 0.;
    for (const Link &link : mesh.links_of(k))
      greatest = std::max(greatest, faces.turn(k, link));
    return greatest;
  }

  /// The anchor cells that this rank owns. Each region without a Dirichlet face has one, from whose
  /// rigid motion all others count. It is among the largest, and does not depend on the partition.
  Indices find_anchors(const Boundary &boundary) const
  {
    const auto key = [&](const unsigned k)
    {
      return dot(cells[k].centre, {1., M_SQRT1_2, M_1_PI}) / length(mesh.extent) -
             100. * std::round(std::log2(mesh.diameter(k) / length(mesh.extent)) + 0.13);
    };
    Indices anchors;
    for (unsigned r = 0; r < mesh.n_regions; ++r)
      if (const unsigned k = anchor_cell(mesh, r, key);
          k != no_cell && !boundary.has_dirichlet_face[r])
        anchors.push_back(k);
    return anchors;
  }

  std::vector<double> costs; ///< They multiply the reference gradient of v less its rigid motion.
  const Mesh &mesh;
  const std::vector<StressTerms> &cells;
  const FaceSpreads faces;
  std::array<std::vector<double>, 8> defects;
  /// Bound the change of the rigid motion, and of its rotation, from any cell to any other.
  double force_path = 0.;
  double moment_path = 0.;
};
} // namespace

RigidDefect::RigidDefect(const Supports &supports, const std::vector<StressTerms> &cells,
                         const double negligible)
{
  const std::vector<bool> &is_clamped = supports.boundary.has_dirichlet_face;
  std::vector<bool> is_loose = is_clamped;
  is_loose.flip();
  DefectTransport lifted(supports.mesh, cells);
  lifted.balance(supports, is_loose);
  DefectTransport plain = lifted;
  plain.balance(supports, is_clamped);
  value = plain.bound();
  tractions = std::move(plain.tractions);
  if (!(value > negligible))
    return;
  lifted.lift(supports.boundary, negligible);
  lifted.balance(supports, is_clamped);
  if (const double sharper = lifted.bound(); sharper < value)
  {
    value = sharper;
    tractions = std::move(lifted.tractions);
  }
}
} // namespace hypercircle::internal
