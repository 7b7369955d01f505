#include "bounds/interval/dual_boundary.h"

#include "core/refusal.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
namespace
{
/// The supports at a vertex: the other faces, and then the flux faces. Each sort has the number of
/// its Dirichlet faces, and the sum of n n^T over the directions that its rollers hold.
struct VertexSupports
{
  static constexpr std::size_t size = 20;

  void add(const bool is_flux_face, const Condition condition,
           const std::vector<Coordinates> &held) const
  {
    double *own = sums + (is_flux_face ? size / 2 : 0);
    own[0] += condition == Condition::dirichlet ? 1. : 0.;
    for (const Coordinates &normal : held)
      for (unsigned i = 0; i < 9 && condition == Condition::roller; ++i)
        own[1 + i] += normal[i / 3] * normal[i % 3];
  }

  /// A vector that the other faces hold at zero, and that comes nearest to the @p wanted one in
  /// what the flux faces hold.
  Coordinates value(const Coordinates &wanted) const
  {
    const double *of_flux = sums + size / 2;
    if (of_flux[0] > 0.)
      return wanted;
    if (sums[0] > 0. || of_flux[1] + of_flux[5] + of_flux[9] == 0.)
      return {};

    SmallMatrix<double> free = Part().axes; // The projection onto what no other roller holds.
    const Eigensystem others(3, matrix_of(sums));
    for (unsigned k = 0; k < 3; ++k)
      for (unsigned i = 0; i < 3 && others.values[k] > same_normals * others.values[2]; ++i)
        free[i] = free[i] - others.vectors[k][i] * others.vectors[k];
    const SmallMatrix<double> held = matrix_of(of_flux);
    const Eigensystem own(
        3, {free * (held * free[0]), free * (held * free[1]), free * (held * free[2])});
    Coordinates result = free * wanted;
    const Coordinates miss = free * (held * (wanted - result));
    for (unsigned k = 0; k < 3; ++k)
      if (own.values[k] > same_normals * (held[0][0] + held[1][1] + held[2][2]))
        result = result + dot(own.vectors[k], miss) / own.values[k] * own.vectors[k];
    return result;
  }

  static SmallMatrix<double> matrix_of(const double *s)
  {
    return {{{s[1], s[2], s[3]}, {s[4], s[5], s[6]}, {s[7], s[8], s[9]}}};
  }

  /// Normals count as one if they differ by about the root of this.
  static constexpr double same_normals = 1e-3;
  double *sums;
};
} // namespace

std::set<unsigned> select_flux_ids(const std::set<unsigned> &flux_ids,
                                   const std::set<unsigned> &neumann_ids, const bool are_neumann)
{
  std::set<unsigned> ids;
  for (const unsigned id : flux_ids)
    if ((neumann_ids.count(id) > 0) == are_neumann)
      ids.insert(id);
  return ids;
}

void check_quantity(const Mesh &mesh, const std::set<unsigned> &flux_ids, const bool is_mean,
                    const bool has_boundary_weight)
{
  for (const unsigned id : flux_ids)
    if (mesh.boundary_ids.count(id) == 0)
      refuse("No boundary face has the flux id " + std::to_string(id) + ".");
  if (is_mean && (has_boundary_weight || !flux_ids.empty()))
    refuse("A mean takes neither a boundary weight nor flux ids.");
}

DualLifting::DualLifting(const Mesh &mesh, const Patches &patches, const Boundary &boundary,
                         const FluxFaces &faces)
    : vertex_values(faces.weights.size(), CellData(mesh.n_owned, mesh.hats_per_cell))
{
  const auto visit_supports = [&](const auto &visit)
  {
    for (const Condition condition : {Condition::dirichlet, Condition::roller})
      for_each_boundary_vertex(mesh, boundary, condition,
                               [&](const unsigned cell, unsigned /*face*/, const std::size_t corner,
                                   const PlainLocation &x) { visit(condition, cell, corner, x); });
  };
  CellData sums(mesh.n_owned, VertexSupports::size * mesh.hats_per_cell);
  const auto supports_at = [&](const unsigned cell, const std::size_t hat)
  { return VertexSupports{sums[cell] + VertexSupports::size * hat}; };
  visit_supports(
      [&](const Condition condition, const unsigned cell, const std::size_t corner,
          const PlainLocation &x)
      {
        supports_at(cell, corner)
            .add(faces.ids.count(x.boundary) > 0, condition,
                 boundary.held_directions(x.boundary, x.normal));
      });
  patches.sum(mesh, sums, false);

  Coordinates wanted{};
  std::transform(faces.weights.begin(), faces.weights.end(), wanted.begin(), std::negate<>());
  visit_supports(
      [&](const Condition condition, const unsigned cell, const std::size_t corner,
          const PlainLocation &x)
      {
        const Coordinates miss = supports_at(cell, corner).value(wanted) -
                                 (faces.ids.count(x.boundary) > 0 ? 1. : 0.) * wanted;
        double held = condition == Condition::roller ? 0. : length(miss);
        for (const Coordinates &direction : boundary.held_directions(x.boundary, x.normal))
          held = std::max(held, std::abs(dot(miss, direction)));
        // The faces of a curved roller differ a little in their normals.
        if (held > 0.1 * length(wanted) && failure.empty())
          failure = "the faces touch other " +
                    std::string(faces.weights.size() == 1 ? "Dirichlet faces" : "supports") +
                    " at " + to_string(x) +
                    ", where the dual solution jumps and has infinite energy; the sum over all "
                    "faces that touch has a bound";
      });
  failure = mesh.ranks.first_nonempty(failure);

  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
    {
      const Coordinates value = supports_at(cell, i).value(wanted);
      for (std::size_t row = 0; row < vertex_values.size(); ++row)
        vertex_values[row][cell][i] = value[row];
    }
}
} // namespace hypercircle::internal
