#include "integration/rules/assumptions.h"

#include <atomic>
#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Takes the nodal values on both sides of a face to the nodes of the higher degree on the first.
struct FaceComparison
{
  FaceComparison(const Space &own_space, const Space &other_space, const Embedding embedding)
      : own_nodes(own_space.face_nodes()), other_nodes(other_space.face_nodes())
  {
    const Space face = (own_space.degree < other_space.degree ? other_space : own_space).on_face();
    own = face.from(own_space.on_face()).dense();
    other = face.restriction(embedding) * face.from(other_space.on_face()).dense();
    nodes_meet = embedding.code == 0 && own_space.degree == other_space.degree;
  }

  /// The greatest jump, with @p shift added to the second side.
  double jump(const Link &link, const double *first, const double *second, const double shift) const
  {
    const double offset = first[own_nodes[link.face][0]];
    double largest = 0.;
    for (unsigned i = 0; i < own.rows(); ++i)
    {
      double sum = 0.;
      for (unsigned j = nodes_meet ? i : 0; j < (nodes_meet ? i + 1 : own.columns()); ++j)
        sum += own(i, j) * (first[own_nodes[link.face][j]] - offset);
      for (unsigned j = nodes_meet ? i : 0; j < (nodes_meet ? i + 1 : other.columns()); ++j)
        sum -= other(i, j) * (second[other_nodes[link.neighbor_face][j]] - (offset - shift));
      largest = std::max(largest, std::abs(sum));
    }
    return largest;
  }

  /// The greatest change of a distance between two points of the face, for cells with @p n nodes.
  double strain(const Link &link, const double *first, const double *second, const unsigned dim,
                const std::array<std::size_t, 2> &n) const
  {
    std::vector<std::array<Coordinates, 2>> x(own.rows());
    double largest = 0.;
    for (unsigned i = 0; i < own.rows(); ++i)
    {
      for (unsigned d = 0; d < dim; ++d)
      {
        for (unsigned j = 0; j < own.columns(); ++j)
          x[i][0][d] += own(i, j) * first[d * n[0] + own_nodes[link.face][j]];
        for (unsigned j = 0; j < other.columns(); ++j)
          x[i][1][d] += other(i, j) * second[d * n[1] + other_nodes[link.neighbor_face][j]];
      }
      for (unsigned j = 0; j < i; ++j)
        largest =
            std::max(largest, std::abs(length(x[i][0] - x[j][0]) - length(x[i][1] - x[j][1])));
    }
    return largest;
  }

  std::vector<Indices> own_nodes, other_nodes;
  Matrix own, other;
  bool nodes_meet; ///< Both matrices are the identity.
};

/// Whether a field, or without one the position, jumps across some face by more than
/// tolerance(cell). Of a field the first component counts, with the faces whose sides need not
/// share their DoFs. If a component is given, that counts, with all faces. Across periodic faces a
/// field is to jump by the @p mean_gradient times the period.
bool jumps(const Mesh &mesh, const FEField *field, const std::function<double(unsigned)> &tolerance,
           const std::optional<std::size_t> component = {}, const Coordinates &mean_gradient = {})
{
  const bool is_position = field == nullptr;
  std::map<std::array<unsigned, 3>, FaceComparison> comparisons;
  std::mutex mutex;
  const CellData &data = is_position ? mesh.geometry : field->values;
  const auto space_of = [&](const unsigned cell) -> const Space &
  {
    return is_position ? mesh.geometry_space_of(mesh.geometry_degree_of(cell)) : field->space(cell);
  };
  const auto jumps_across = [&](const unsigned cell, const Link &link, const double limit)
  {
    const Space &own = space_of(cell);
    const Space &other = space_of(link.neighbor);
    std::unique_lock<std::mutex> lock(mutex);
    const FaceComparison &comparison =
        comparisons
            .try_emplace({own.degree, other.degree, link.embedding.code}, own, other,
                         link.embedding)
            .first->second;
    lock.unlock();
    if (is_position && link.periodic && mesh.has_rotated_faces)
      return comparison.strain(link, data[cell], data[link.neighbor], mesh.dim(),
                               {own.size(), other.size()}) > limit;
    const Coordinates shift = mesh.shift(cell, link);
    double largest = 0.;
    for (std::size_t c = component.value_or(0);
         c <= component.value_or(is_position ? mesh.dim() - 1 : 0); ++c)
      largest =
          std::max(largest, comparison.jump(link, data[cell] + c * own.size(),
                                            data[link.neighbor] + c * other.size(),
                                            is_position ? shift[c] : dot(mean_gradient, shift)));
    return largest > limit;
  };

  // Faces of one level share their vertices and, with one element, their DoFs. Those at the
  // vertices match in any orientation.
  const auto shares_face = [&](const unsigned cell, const Link &link)
  {
    return !component && !link.periodic && !link.embedding.hanging() &&
           (is_position
                ? mesh.geometry_degree_of(cell) + mesh.geometry_degree_of(link.neighbor) == 2
                : !field->has_several_elements &&
                      (link.embedding.code == 0 || field->space(cell).degree == 1));
  };
  std::atomic<bool> found = false;
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        for (const unsigned cell : cells)
        {
          std::optional<double> limit;
          for (const Link &link : mesh.links_of(cell))
            if (mesh.is_listed_by(cell, link) && !shares_face(cell, link))
            {
              limit = limit ? *limit : tolerance(cell);
              if (jumps_across(cell, link, *limit))
                found = true;
            }
        }
      });
  return mesh.ranks.any(found);
}
} // namespace

std::string check_geometry(const Mesh &mesh)
{
  if (!mesh.shape.failure.empty())
    return mesh.shape.failure;
  const auto tolerance = [&](const unsigned cell)
  { return 1e-9 * mesh.diameter(cell) + 1e-13 * length(mesh.corner(cell, 0)); };
  struct Finding
  {
    bool has_gaps;
  };
  const auto search = [&]
  { return std::make_shared<Finding>(Finding{jumps(mesh, nullptr, tolerance)}); };
  return mesh.keep<Finding>(search)->has_gaps
             ? "the mapped cells leave gaps or overlap, as happens where curved triangles have "
               "hanging nodes, or a mapping moves the two sides of a face differently"
             : "";
}

std::string check_continuity(const Mesh &mesh, const FEField &solution,
                             const Coordinates &mean_gradient)
{
  return solution.is_continuous() &&
                 jumps(
                     mesh, &solution, [&](unsigned) { return 1e-11 * solution.largest_value; }, {},
                     mean_gradient)
             ? "the solution jumps across hanging, periodic or misoriented faces, or between "
               "degrees; distribute its constraints in double precision, or use "
               "hypercircle::make_conforming_constraints()"
             : "";
}

std::vector<bool> continuous_components(const Mesh &mesh, const FEField &field)
{
  std::vector<bool> result(field.n_components);
  for (std::size_t c = 0; c < result.size(); ++c)
  {
    double size = 0.;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (std::size_t i = 0, n = field.space(cell).size(); i < n; ++i)
        size = std::max(size, std::abs(field.values[cell][c * n + i]));
    size = mesh.ranks.max(size);
    result[c] = !jumps(
        mesh, &field, [&](unsigned) { return 1e-11 * size; }, c);
  }
  return result;
}

std::string first_failure(const std::vector<std::string> &failures)
{
  for (const std::string &failure : failures)
    if (!failure.empty())
      return failure;
  return "";
}

double balance_tolerance(const double data, const double cancelling)
{
  return 1e-7 * data + 1e-13 * cancelling;
}

std::string check_compatibility(const Mesh &mesh, const Boundary &boundary,
                                const std::function<Balance(unsigned)> &balance)
{
  if (boundary.fixes_constants)
    return "";
  const auto sums = [&](const double Balance::*member)
  { return mesh.region_sums([&](const unsigned cell) { return balance(cell).*member; }); };
  const std::vector<double> imbalance = sums(&Balance::imbalance);
  const std::vector<double> tolerance = sums(&Balance::tolerance);
  const std::vector<double> reaction = sums(&Balance::reaction);
  for (unsigned k = 0; k < imbalance.size(); ++k)
    if (!boundary.has_dirichlet_face[k] && reaction[k] == 0. &&
        std::abs(imbalance[k]) > tolerance[k])
      return std::string("without a Dirichlet boundary the integrals of the source and the Neumann "
                         "value must cancel") +
             (imbalance.size() > 1 ? " on each part of the mesh" : "") + ", and they do not";
  return "";
}
} // namespace hypercircle::internal
