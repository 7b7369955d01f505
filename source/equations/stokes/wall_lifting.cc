#include "equations/stokes/wall_lifting.h"

#include "bounds/terms/terms.h"

namespace hypercircle::internal
{
namespace
{
/// Writes the function of degree 1 that has u_D - u_h at the Dirichlet vertices, and zero at the
/// others. Collective.
void lift_vertices(const FlowSpace &space, const Problem &problem, const FEField &u, FEField &w)
{
  const Mesh &mesh = space.mesh;
  double largest = 0.;
  const CellData sums = misfit_at_hats(mesh, u, problem, space.patches, largest);
  CellData means(mesh.n_owned, mesh.hats_per_cell);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
      means[k][i] = quotient(sums[k][2 * i], sums[k][2 * i + 1]);
  const TensorProduct raise = space.space.from(Space::nodal(mesh.kind, 1));
  LaneVector corners(raise.columns());
  LaneVector nodes(raise.rows());
  for (const Batch &batch : batches(index_range(0, mesh.n_owned)))
  {
    mesh.combine_hats(batch, means, corners.data());
    raise.apply(corners.data(), nodes.data());
    w.values.scatter(batch, nodes.data());
  }
}

/// Finds the part of a lifting that belongs to the nodes inside Dirichlet edges or faces.
class WallNodes
{
public:
  WallNodes(const FlowSpace &space, const std::vector<Problem> &problems)
      : space(space), mesh(space.mesh), problems(problems), face_nodes(space.space.face_nodes()),
        faces_of_nodes(space.space.size()), points(mesh, space.space.nodes())
  {
    for (unsigned face = 0; face < face_nodes.size(); ++face)
      for (const unsigned node : face_nodes[face])
        faces_of_nodes[node] |= 1U << face;
  }

  /// A continuous velocity with which @p u meets the Dirichlet value inside the edges that do not
  /// hang. Collective, like the next.
  Velocity on_edges(const Velocity &u)
  {
    Velocity w = space.zero();
    mesh.ranks.collectively(
        [&]
        {
          for (unsigned k = 0; k < mesh.n_owned; ++k)
            for (const BoundaryEdge &edge : problems[0].boundary.dirichlet_edges(mesh, k))
              if (!mesh.cells[k].is_half(mesh.kind.edge_corners(edge.edge)))
                set_edge(k, edge, u, w);
        });
    const std::vector<Matrix> restrictions = mesh.face_restrictions(space.space);
    // Each round reaches one more of the finer cells round an edge.
    for (FEField &row : w)
      for (bool has_changed = !mesh.kind.is_simplex; has_changed;)
        has_changed = spread(restrictions, row.values);
    return w;
  }

  Velocity on_faces(const Velocity &u)
  {
    Velocity w = space.zero();
    mesh.ranks.collectively(
        [&]
        {
          for (const unsigned k : mesh.boundary_cells)
            for (const Link &link : mesh.links_of(k))
              if (double area = 0.; problems[0].boundary.is_dirichlet(link))
                set(k, 1U << link.face, u, w,
                    [&](const unsigned node)
                    { return points.boundary_location(node, 0, link.face, area); });
        });
    return w;
  }

private:
  /// Sets the nodes of a cell that lie on just these @p faces.
  void set(const unsigned k, const unsigned faces, const Velocity &u, Velocity &w,
           const std::function<PlainLocation(unsigned node)> &locate)
  {
    points.reinit(batches({k})[0]);
    for (unsigned node = 0; node < faces_of_nodes.size(); ++node)
      for (std::size_t d = 0; d < w.size() && faces_of_nodes[node] == faces; ++d)
        w[d].values[k][node] =
            evaluate(problems[d].dirichlet_value, locate(node)) - u[d].values[k][node];
  }

  void set_edge(const unsigned k, const BoundaryEdge &edge, const Velocity &u, Velocity &w)
  {
    unsigned faces = 0;
    for (unsigned face = 0; face < face_nodes.size(); ++face)
      faces |= mesh.kind.face_has_edge(face, edge.edge) ? 1U << face : 0U;
    set(k, faces, u, w,
        [&](const unsigned node)
        {
          PlainLocation x = points.location(node, 0);
          x.boundary = edge.boundary;
          x.normal = edge.normal;
          return x;
        });
  }

  /// The nodes that hang start at zero. They take their values from the neighbours that are not
  /// finer. Returns whether any has changed by more than rounding. Collective.
  bool spread(const std::vector<Matrix> &restrictions, CellData &values) const
  {
    mesh.import(values);
    double change = 0.;
    double size = 0.;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      for (const Link &link : mesh.links_of(k))
        for (unsigned i = 0;
             i < face_nodes[0].size() && !link.at_boundary() && link.across != Across::finer; ++i)
        {
          double across = 0.;
          for (unsigned j = 0; j < face_nodes[0].size(); ++j)
            across += restrictions[link.embedding.code](i, j) *
                      values[link.neighbor][face_nodes[link.neighbor_face][j]];
          double &own = values[k][face_nodes[link.face][i]];
          size = std::max(size, std::abs(across));
          if (std::abs(across) > std::abs(own))
            change = std::max(change, std::abs(across - std::exchange(own, across)));
        }
    return mesh.ranks.max(change) > 1e-12 * mesh.ranks.max(size);
  }

  const FlowSpace &space;
  const Mesh &mesh;
  const std::vector<Problem> &problems;
  const std::vector<Indices> face_nodes;
  Indices faces_of_nodes; ///< One bit for each face that holds the node.
  MappedPoints points;
};

/// Bounds the lifting of one row on a cell that it reaches.
WallMisfit misfit_on(const FluxResiduals &row, const DirichletTerm &term, const unsigned cell)
{
  const Mesh &mesh = row.rules.mesh;
  WallMisfit misfit{std::sqrt(term.energies[cell] / row.cells[cell].least_coefficient)};
  // In 2D, only the hats reach the other faces.
  const double *vertices = term.vertices.value()[cell];
  for (std::size_t i = 0; i < mesh.hats_per_cell && mesh.dim() == 2; ++i)
    misfit.trace = std::max(misfit.trace, std::abs(quotient(vertices[2 * i], vertices[2 * i + 1])));
  if (const double size = term.norms.at(cell)[0]; mesh.dim() == 3)
    misfit.trace = std::sqrt(
        size * (size + 2. * std::sqrt(gradient_constant(row.cells[cell]) * term.energies[cell])));
  return misfit;
}
} // namespace

WallLifting::WallLifting(const FlowSpace &space, const std::vector<FluxResiduals> &rows,
                         const Misfit &of_walls, const std::vector<double> &eta_squared)
    : solution(space.embed(space.flow.fields)), polynomial(space.zero()), rest(space.mesh.n_owned),
      failure(of_walls.failure)
{
  const Mesh &mesh = space.mesh;
  const double norm = std::sqrt(mesh.sum(of_walls.energies));
  if (norm == 0.)
    return;
  Velocity sum = solution;
  if (norm > of_walls.rounding)
  {
    for (std::size_t d = 0; d < rows.size(); ++d)
      lift_vertices(space, of_walls.problems[d], solution[d], polynomial[d]);
    add(polynomial, sum);
    const auto join = [&](const Velocity &part)
    {
      add(part, polynomial);
      add(part, sum);
    };
    WallNodes nodes(space, of_walls.problems);
    if (mesh.dim() == 3)
      join(nodes.on_edges(sum));
    join(nodes.on_faces(sum));
  }

  // Large constants multiply the rest, so it must be resolved further than other liftings.
  std::vector<double> resolution = eta_squared;
  for (double &square : resolution)
    square *= 1e-6;
  for (std::size_t d = 0; d < rows.size(); ++d)
  {
    const DirichletTerm term =
        dirichlet_term(rows[d], of_walls.problems[d], sum[d], space.patches, resolution);
    failure = first_failure({failure, term.failure});
    for (const auto &[k, norms] : term.norms)
    {
      const WallMisfit own = misfit_on(rows[d], term, k);
      rest[k] = {std::hypot(rest[k].gradient, own.gradient), std::hypot(rest[k].trace, own.trace)};
    }
  }
}
} // namespace hypercircle::internal
