#include "bounds/terms/two_point_scheme.h"
#include "equations/elasticity/stress_bound.h"
#include "integration/enclosure/enclosure.h"

namespace hypercircle::internal
{
namespace
{
/// Takes the defects from cell to cell, and notes what each face costs. doc/bound.md has the
/// method. The members are collective.
class DefectTransport
{
public:
  DefectTransport(const Mesh &mesh, const std::vector<StressTerms> &cells)
      : costs(mesh.n_owned), mesh(mesh), cells(cells), faces(mesh.n_owned, 4 * mesh.kind.n_faces())
  {
    for (std::vector<double> &values : defects)
      values.resize(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      add(k, 1., cells[k].defect);
      defects[force_size][k] = cells[k].unknown_force;
      defects[moment_size][k] = cells[k].unknown_moment;
    }
    measure_faces();
    std::vector<double> sums(2);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      sums[0] += std::pow(2. * CellKind::mean_constant * cells[k].gradient_bound, 2);
      sums[1] += std::pow(2. * greatest_turn(k) * cells[k].gradient_bound, 2);
    }
    sums = mesh.ranks.sum(sums);
    moment_path = std::sqrt(sums[1]);
    force_path = std::sqrt(sums[0]) + length(mesh.outer_box) * moment_path;
  }

  /// Balances the defects by tractions on the supports, and returns their norms by cell.
  std::vector<double> balance(const Supports &supports)
  {
    const std::size_t n = supports.motions[0].size();
    std::vector<double> works(2 * n *
                              mesh.n_regions); // On each motion, with a bound on its unknown part.
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      for (std::size_t i = 0, r = mesh.cells[k].region; i < n; ++i)
      {
        const RigidMotions &motions = supports.motions[r];
        works[2 * (r * n + i)] += motions.work(i, cells[k].defect, cells[k].centre);
        works[2 * (r * n + i) + 1] +=
            cells[k].unknown_force * length(motions.value(i, cells[k].centre)) +
            cells[k].unknown_moment * length(motions.spin(i));
      }
    works = mesh.ranks.sum(works);

    std::vector<double> tractions(mesh.n_owned);
    for (const Supports::Face &face : supports.faces)
    {
      const std::size_t r = mesh.cells[face.cell].region;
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
        tractions[face.cell] +=
            add_traction(supports, face, i, shares[i].first,
                         shares[i].second + supports.uncertainties[r] * greatest);
    }
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      costs[k] += mesh.kind.face_norm_constant() * tractions[k];
    return tractions;
  }

  /// The costs so far, and what is left by chains of cells.
  double bound() const
  {
    double sum = std::sqrt(mesh.sum([&](const unsigned k)
                                    { return std::pow(costs[k] * cells[k].gradient_bound, 2); }));
    for (unsigned i = 0; i < defects.size(); ++i)
      sum += by_paths(i, defects[i]);
    return sum;
  }

  /// Lifts the forces, and then the moments, to which those add.
  void lift(const double negligible)
  {
    const Indices anchors = find_anchors();
    for (const bool of_forces : {true, false})
    {
      std::vector<double> halves(mesh.n_owned);
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        halves[k] = std::pow(cells[k].gradient_bound * (of_forces ? 1. : greatest_turn(k)), 2) / 2.;
      const TwoPointScheme scheme(mesh, std::move(halves), std::mem_fn(&Link::at_boundary));
      std::array<std::vector<double>, 4> potentials;
      for (unsigned j = 0; j < 4; ++j)
      {
        const unsigned i = (of_forces ? 0 : first_moment) + j;
        const std::vector<double> totals =
            mesh.region_sums([&](const unsigned k) { return defects[i][k]; });
        for (const unsigned k : anchors)
          defects[i][k] -= totals[mesh.cells[k].region];
        potentials[j] = scheme.solve(
            defects[i], [&](const std::vector<double> &left, const double energy)
            { return by_paths(i, left) <= std::max(negligible / 8., 0.02 * std::sqrt(energy)); });
      }
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        for (std::size_t link = mesh.first_link[k]; link < mesh.first_link[k + 1]; ++link)
          pass(k, mesh.links[link], of_forces,
               {scheme.flux(k, link, potentials[0]), scheme.flux(k, link, potentials[1]),
                scheme.flux(k, link, potentials[2])},
               scheme.flux(k, link, potentials[3]));
    }
  }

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

  /// Takes from a cell the traction with which its face holds a rigid motion, times a factor that
  /// is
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
      const Coordinates value =
          face.area * supports.motions[mesh.cells[face.cell].region].value(motion, face.points[q]);
      const Coordinates traction = face.held(q, value);
      load.add(arm, weight * traction);
      squared += weight * dot(traction, traction);
      pressure_squared += weight * dot(traction, value);
      arm_squared += weight * dot(arm, arm);
    }
    const double size = std::abs(known) + unknown;
    const double of_normal = size * face.normal_error * std::sqrt(std::abs(pressure_squared));
    add(face.cell, -known, load);
    defects[force_size][face.cell] += unknown * length(load.force) + of_normal;
    defects[moment_size][face.cell] +=
        unknown * length(load.moment) + of_normal * std::sqrt(arm_squared);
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
    costs[k] +=
        (is_force ? CellKind::mean_constant : turn(k, link)) * (length(known) + std::abs(size));
    if (!is_force)
    {
      add(k, -1., {{}, known});
      return;
    }
    const double *face = face_of(k, link);
    const Coordinates arm = Coordinates{face[0], face[1], face[2]} - cells[k].centre;
    add(k, -1., {known, cross(arm, known)});
    defects[moment_size][k] += std::abs(size) * length(arm);
  }

  /// The centre and the least radius of gyration of the face, as its finer side has it.
  const double *face_of(const unsigned k, const Link &link) const
  {
    return link.across == Across::finer ? faces[link.neighbor] + std::size_t{4} * link.neighbor_face
                                        : faces[k] + std::size_t{4} * link.face;
  }

  /// This side's share in a bound on how the rotations of the two cells differ, by the reference
  /// gradient.
  double turn(const unsigned k, const Link &link) const
  {
    return mesh.kind.trace_constant() *
           std::sqrt(link.across == Across::finer ? mesh.kind.face().n_children() : 1.) /
           face_of(k, link)[3];
  }

  double greatest_turn(const unsigned k) const
  {
    double greatest = 0.;
    for (const Link &link : mesh.links_of(k))
      greatest = std::max(greatest, turn(k, link));
    return greatest;
  }

  void measure_faces()
  {
    const Rule rule = Rule::gauss(mesh.kind.face(), mesh.geometry_degree + 1);
    const auto measure = [&](MappedPoints &points, const unsigned l, double *out)
    {
      const Coordinates origin = points.location(0, l).x;
      Coordinates mean{};
      SmallMatrix<double> spread{};
      for (unsigned q = 0; q < rule.size(); ++q)
        mean = mean + rule.weights[q] * (points.location(q, l).x - origin);
      for (unsigned q = 0; q < rule.size(); ++q)
      {
        const Coordinates x = points.location(q, l).x - origin - mean;
        for (unsigned d = 0; d < 3; ++d)
          spread[d] = spread[d] + rule.weights[q] * x[d] * x;
      }
      const Coordinates centre = origin + mean;
      std::copy(centre.begin(), centre.end(), out);
      out[3] = std::sqrt(std::abs(spread[0][0] + spread[1][1] + spread[2][2] -
                                  (mesh.dim() == 2 ? 0. : Eigensystem(3, spread).values[2])));
    };
    mesh.for_owned_cells(
        [&](const Indices &some)
        {
          for (std::size_t face = 0; face < mesh.kind.n_faces(); ++face)
          {
            MappedPoints points(mesh, rule.on_face(mesh.kind, face));
            for (const Batch &batch : batches(some))
            {
              points.locate(batch);
              for (unsigned l = 0; l < batch.size; ++l)
                measure(points, l, faces[batch.cells[l]] + 4 * face);
            }
          }
        });
    mesh.import(faces);
  }

  /// Those of this rank among one cell for each region, from whose rigid motion all others count.
  /// It is one of the largest, and does not depend on the partition.
  Indices find_anchors() const
  {
    const auto key = [&](const unsigned k)
    {
      return dot(cells[k].centre, {1., M_SQRT1_2, M_1_PI}) / length(mesh.extent) -
             100. * std::round(std::log2(mesh.diameter(k) / length(mesh.extent)) + 0.13);
    };
    Indices anchors;
    for (unsigned r = 0; r < mesh.n_regions; ++r)
      if (const unsigned k = anchor_cell(mesh, r, key); k != no_cell)
        anchors.push_back(k);
    return anchors;
  }

  std::vector<double> costs; ///< They multiply the reference gradient of v less its rigid motion.
  const Mesh &mesh;
  const std::vector<StressTerms> &cells;
  CellData faces;
  std::array<std::vector<double>, 8> defects;
  /// Bound the change of the rigid motion, and of its rotation, from any cell to any other.
  double force_path = 0.;
  double moment_path = 0.;
};
} // namespace

RigidDefect::RigidDefect(const Supports &supports, const std::vector<StressTerms> &cells,
                         const double negligible)
{
  DefectTransport transport(supports.mesh, cells);
  tractions = transport.balance(supports);
  value = transport.bound();
  if (!(value > negligible))
    return;
  transport.lift(negligible);
  value = std::min(value, transport.bound());
}
} // namespace hypercircle::internal
