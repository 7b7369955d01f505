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

/// Sets the nodes of a velocity that lie inside Dirichlet faces and their edges to what the
/// solution misses of the Dirichlet value there.
class WallValues
{
public:
  WallValues(const FlowSpace &space, const std::vector<Problem> &problems, const Velocity &solution)
      : mesh(space.mesh), problems(problems), solution(solution),
        face_nodes(space.space.face_nodes()), faces_of_nodes(space.space.size()),
        points(mesh, space.space.nodes()),
        // An edge that hangs has other nodes than the edge on which it hangs.
        takes_edges(
            !mesh.ranks.any(std::any_of(mesh.cells.begin(), mesh.cells.end(),
                                        [](const Cell &cell) { return cell.hanging != 0; })))
  {
    for (unsigned face = 0; face < face_nodes.size(); ++face)
      for (const unsigned node : face_nodes[face])
        faces_of_nodes[node] |= 1U << face;
  }

  void write(const unsigned cell, Velocity &w)
  {
    const Boundary &boundary = problems[0].boundary;
    const std::vector<BoundaryEdge> edges =
        takes_edges ? boundary.dirichlet_edges(mesh, cell) : std::vector<BoundaryEdge>();
    const auto links = mesh.links_of(cell);
    if (edges.empty() && std::none_of(links.begin(), links.end(), std::mem_fn(&Link::at_boundary)))
      return;
    points.reinit(batches({cell})[0]);
    const auto set = [&](const unsigned faces, const auto &locate)
    {
      for (unsigned node = 0; node < faces_of_nodes.size(); ++node)
        for (std::size_t d = 0; d < w.size() && faces_of_nodes[node] == faces; ++d)
          w[d].values[cell][node] =
              evaluate(problems[d].dirichlet_value, locate(node)) - solution[d].values[cell][node];
    };
    for (const Link &link : links)
      if (double area = 0.; boundary.is_dirichlet(link))
        set(1U << link.face, [&](const unsigned node)
            { return points.boundary_location(node, 0, link.face, area); });
    for (const BoundaryEdge &edge : edges)
    {
      unsigned faces = 0;
      for (unsigned face = 0; face < face_nodes.size(); ++face)
        faces |= mesh.kind.face_has_edge(face, edge.edge) ? 1U << face : 0U;
      set(faces,
          [&](const unsigned node)
          {
            PlainLocation x = points.location(node, 0);
            x.boundary = edge.boundary;
            x.normal = edge.normal;
            return x;
          });
    }
  }

private:
  const Mesh &mesh;
  const std::vector<Problem> &problems;
  const Velocity &solution;
  const std::vector<Indices> face_nodes;
  Indices faces_of_nodes; ///< One bit for each face that holds the node.
  MappedPoints points;
  const bool takes_edges;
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
  for (std::size_t d = 0; d < rows.size() && norm > of_walls.rounding; ++d)
    lift_vertices(space, of_walls.problems[d], solution[d], polynomial[d]);
  WallValues values(space, of_walls.problems, solution);
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned k = 0; k < mesh.n_owned && norm > of_walls.rounding; ++k)
          values.write(k, polynomial);
      });

  // Large constants multiply the rest, so it must be resolved further than other liftings.
  std::vector<double> resolution = eta_squared;
  for (double &square : resolution)
    square *= 1e-6;
  for (std::size_t d = 0; d < rows.size(); ++d)
  {
    FEField sum = solution[d];
    sum.values.update(1., 1., polynomial[d].values);
    const DirichletTerm term =
        dirichlet_term(rows[d], of_walls.problems[d], sum, space.patches, resolution);
    failure = first_failure({failure, term.failure});
    for (const auto &[k, norms] : term.norms)
    {
      const WallMisfit own = misfit_on(rows[d], term, k);
      rest[k] = {std::hypot(rest[k].gradient, own.gradient), std::hypot(rest[k].trace, own.trace)};
    }
  }
}
} // namespace hypercircle::internal
