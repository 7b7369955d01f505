#include "patch/conformity.h"

namespace hypercircle::internal
{
namespace
{
/// Whether a nodal field jumps across some face by more than tolerance(cell).
bool jumps(const Mesh &mesh, const Space &space, const CellData &data, const bool is_position,
           const std::function<double(unsigned)> &tolerance)
{
  const std::size_t n_nodes = space.size();
  const std::vector<Matrix> restrictions =
      mesh.tabulate([face = space.on_face()](const Embedding e) { return face.restriction(e); });
  const std::vector<Indices> face_nodes = space.face_nodes();

  const auto jumps_across = [&](const unsigned cell, const Link &link)
  {
    const Matrix &restriction = restrictions[link.embedding.code];
    const Coordinates shift = is_position ? mesh.shift(cell, link) : Coordinates{};
    double largest = 0.;
    for (unsigned c = 0; c < data.width() / n_nodes; ++c)
      for (unsigned i = 0; i < restriction.rows(); ++i)
      {
        const double own = data[cell][c * n_nodes + face_nodes[link.face][i]] - shift[c];
        double jump = 0.;
        for (unsigned j = 0; j < restriction.columns(); ++j)
          jump += restriction(i, j) *
                  (data[link.neighbor][c * n_nodes + face_nodes[link.neighbor_face][j]] - own);
        largest = std::max(largest, std::abs(jump));
      }
    return largest > tolerance(cell);
  };

  // Aligned faces of one level share their DoFs, and their vertices.
  const bool shared_when_aligned = !is_position || space.degree == 1;
  bool found = false;
  for (unsigned cell = 0; cell < mesh.n_owned && !found; ++cell)
    for (const Link &link : mesh.links_of(cell))
      if (link.across == Across::coarser ||
          (link.across == Across::same &&
           (link.periodic || link.embedding.code != 0 || !shared_when_aligned)))
        found = found || jumps_across(cell, link);
  return mesh.ranks.any(found);
}
} // namespace

std::string check_geometry(const Mesh &mesh)
{
  const auto tolerance = [&](const unsigned cell)
  { return 1e-9 * mesh.diameter(cell) + 1e-13 * length(mesh.corner(cell, 0)); };
  return jumps(mesh, mesh.geometry_space, mesh.geometry, true, tolerance)
             ? "the mapped cells leave gaps or overlap, as happens at hanging nodes on curved "
               "manifolds; use hypercircle::conforming_mapping()"
             : "";
}

std::string check_continuity(const Mesh &mesh)
{
  return jumps(mesh, mesh.solution_space, mesh.solution, false,
               [&](unsigned) { return 1e-11 * mesh.largest_value; })
             ? "the solution jumps across hanging, periodic or misoriented faces; distribute its "
               "constraints, in double precision"
             : "";
}

std::string first_doubt(const std::vector<std::string> &doubts)
{
  for (const std::string &doubt : doubts)
    if (!doubt.empty())
      return doubt;
  return "";
}

double balance_tolerance(const double data, const double cancelling)
{
  return 1e-7 * data + 1e-13 * cancelling;
}

std::string check_compatibility(const Mesh &mesh, const std::vector<Balance> &balances)
{
  const auto sums = [&](const double Balance::*member)
  { return mesh.component_sums([&](const unsigned cell) { return balances[cell].*member; }); };
  const std::vector<double> imbalance = sums(&Balance::imbalance);
  const std::vector<double> tolerance = sums(&Balance::tolerance);
  const std::vector<double> reaction = sums(&Balance::reaction);
  for (unsigned k = 0; k < imbalance.size(); ++k)
    if (!mesh.has_dirichlet_face[k] && reaction[k] == 0. && std::abs(imbalance[k]) > tolerance[k])
      return "without a Dirichlet boundary the integrals of the source and the Neumann value must "
             "cancel, and they do not";
  return "";
}
} // namespace hypercircle::internal
