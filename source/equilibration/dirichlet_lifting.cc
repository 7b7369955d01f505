#include "equilibration/dirichlet_lifting.h"

#include "patch/cell_values.h"
#include "patch/ladder.h"

namespace hypercircle::internal
{
namespace
{
/// Whether u_h equals a constant Dirichlet value at all nodes of Dirichlet faces.
bool matches_exactly(const Mesh &mesh, const Problem &problem)
{
  if (!problem.dirichlet_value.constant)
    return false;
  const unsigned n = mesh.degree + 1;
  bool differs = false;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      for (unsigned i = 0; link.across == Across::dirichlet && i < power(n, mesh.dim - 1); ++i)
        differs = differs || mesh.solution[cell][face_node(link.face, i, n)] !=
                                 *problem.dirichlet_value.constant;
  return !mesh.ranks.any(differs);
}

/// For each hat of each owned cell, the sum of u_D - u_h over the Dirichlet faces at its vertex,
/// and their number. Sets @p largest to the greatest |u_D| there.
CellData vertex_values(const Mesh &mesh, const Problem &problem, const Patches &patches,
                       double &largest)
{
  CellData data(mesh.n_owned, 2 * mesh.n_corners());
  for_each_boundary_vertex(mesh, Across::dirichlet,
                           [&](const unsigned cell, const std::size_t corner, const Site &site)
                           {
                             const double value = evaluate(problem.dirichlet_value, site);
                             data[cell][2 * corner] +=
                                 value - mesh.solution[cell][corner_node(corner, mesh.degree + 1)];
                             data[cell][2 * corner + 1] += 1.;
                             largest = std::max(largest, std::abs(value));
                           });
  patches.sum(mesh, data, false);
  largest = mesh.ranks.max(largest);
  return data;
}

/// Builds w at the Gauss-Lobatto points of the halves of a cell, and integrates its energy.
class Lifter
{
public:
  Lifter(const Mesh &mesh, const Problem &problem, const CellData &vertices,
         const unsigned n_points)
      : mesh(mesh), problem(problem), vertices(vertices), n(2 * n_points),
        nodes(mesh, Rule(mesh.dim, LineRule::lobatto(n_points).repeated(2))),
        values(mesh, problem, Rule(mesh.dim, LineRule::gauss(n_points).repeated(2))),
        table(halves_table(mesh.dim, n_points)), t(nodes.rule.lines[0].points),
        from_corners(mesh.dim, Basis::lobatto(1).values(t)), solution(nodes.size()), w(nodes.size())
  {
  }

  Lanes energy(const Batch &batch)
  {
    nodes.reinit(batch);
    values.reinit(batch);
    nodes.solution_values(solution.data());
    lift_vertices(batch);
    for (unsigned l = 0; l < batch.size; ++l)
    {
      if (const auto edges = mesh.dirichlet_edges.find(batch.cells[l]);
          edges != mesh.dirichlet_edges.end())
        lift_edges(edges->second, l);
      for (const Link &link : mesh.links_of(batch.cells[l]))
        if (link.across == Across::dirichlet)
          lift_face(link.face, l);
    }
    return values.energy(table, w.data());
  }

  double unit_norm(const unsigned lane) const { return values.unit_norm(lane); }

  /// The greatest value that was left where the data should already have been met.
  double mismatch = 0.;
  double largest_value = 0.;

private:
  static ShapeTable halves_table(const unsigned dim, const unsigned n_points)
  {
    const Basis basis = Basis::lobatto(n_points - 1);
    const std::vector<double> points = LineRule::gauss(n_points).points;
    Matrix twice(2, 2);
    twice.add(Matrix::identity(2), 2.);
    return {dim, kronecker(Matrix::identity(2), basis.values(points)),
            kronecker(twice, basis.derivatives(points))};
  }

  void lift_vertices(const Batch &batch)
  {
    std::array<Lanes, 8> corners{};
    for (unsigned l = 0; l < batch.size; ++l)
      for (std::size_t i = 0; i < mesh.n_corners(); ++i)
        if (const double *sums = vertices[batch.cells[l]] + 2 * i; sums[0] != 0.)
          for (unsigned j = 0; j < mesh.n_corners(); ++j)
            corners[j][l] += mesh.hat_shape(batch.cells[l], i).value(j) * sums[0] / sums[1];
    from_corners.apply(corners.data(), w.data());
  }

  double missing(const Site &site, const unsigned node, const unsigned l)
  {
    const double value = evaluate(problem.dirichlet_value, site);
    largest_value = std::max(largest_value, std::abs(value));
    return value - solution[node][l] - w[node][l];
  }

  /// Falls from 1 on this side of the cell to 0 at the distance @p reach.
  double cutoff(const unsigned i, const unsigned side, const double reach) const
  {
    return std::max(0., 1. - std::abs(t[i] - side) / reach);
  }

  void lift_edges(const std::vector<DirichletEdge> &edges, const unsigned l)
  {
    const Cell &cell = mesh.cells[nodes.batch.cells[l]];
    std::vector<double> bubbles;
    for (const DirichletEdge &edge : edges)
    {
      const std::array<unsigned, 2> ends = {edge_start(edge.edge), edge_end(edge.edge)};
      for (unsigned i = 0; i < n; ++i)
      {
        const unsigned node = corner_node(ends[0], n) + i * power(n, edge.edge / 4);
        Site site = nodes.site(node, l);
        site.boundary = edge.boundary;
        site.normal = edge.normal;
        bubbles.push_back(missing(site, node, l));
      }
      double *bubble = &bubbles[bubbles.size() - n];
      const std::array<double, 2> at_ends = {bubble[0], bubble[n - 1]};
      for (unsigned k = 0; k < 2; ++k)
        if (bit(cell.hanging, ends[k]) == 0)
          mismatch = std::max(mismatch, std::abs(at_ends[k]));
      // A value at a hanging end is met by the halves of the coarse edge through that end.
      for (unsigned i = 0; i < n && !is_half(cell, edge.edge); ++i)
        bubble[i] -= (1. - t[i]) * at_ends[0] + t[i] * at_ends[1];
    }

    for (std::size_t e = 0; e < edges.size(); ++e)
    {
      const unsigned axis = edges[e].edge / 4;
      const unsigned a = face_axis(2 * axis, 0);
      const unsigned b = face_axis(2 * axis, 1);
      const unsigned start = edge_start(edges[e].edge);
      const double reach = is_half(cell, edges[e].edge) ? 1. : 0.5;
      for (unsigned j = 0; j < n * n; ++j)
      {
        const double factor =
            cutoff(j % n, bit(start, a), reach) * cutoff(j / n, bit(start, b), reach);
        for (unsigned i = 0; i < n && factor > 0.; ++i)
          w[face_node(2 * axis, j, n) + i * power(n, axis)][l] += factor * bubbles[e * n + i];
      }
    }
  }

  /// Whether the edge is one half of a coarser cell's edge.
  static bool is_half(const Cell &cell, const unsigned e)
  {
    return (edge_start(e) == cell.child && bit(cell.hanging, edge_end(e)) == 1) ||
           (edge_end(e) == cell.child && bit(cell.hanging, edge_start(e)) == 1);
  }

  void lift_face(const unsigned face, const unsigned l)
  {
    const auto at_end = [&](const unsigned i) { return i == 0 || i == n - 1; };
    for (unsigned j = 0; j < nodes.size() / n; ++j)
    {
      const unsigned node = face_node(face, j, n);
      double area = 0.;
      const double value = missing(nodes.boundary_site(node, l, face, area), node, l);
      if (at_end(j % n) || (mesh.dim == 3 && at_end(j / n)))
        mismatch = std::max(mismatch, std::abs(value));
      else
        for (unsigned i = 0; i < n; ++i)
          w[face_node(face & ~1U, j, n) + i * power(n, face / 2)][l] +=
              cutoff(i, face % 2, 0.5) * value;
    }
  }

  const Mesh &mesh;
  const Problem &problem;
  const CellData &vertices;
  const unsigned n; ///< Nodes in each direction.
  MappedPoints nodes;
  CellValues values;
  ShapeTable table;
  std::vector<double> t;
  TensorProduct from_corners;
  LaneVector solution, w;
};
} // namespace

DirichletLifting::DirichletLifting(const Mesh &mesh, const Problem &problem, const Patches &patches,
                                   const std::vector<double> &indicators_squared)
    : energies(mesh.n_owned)
{
  if (matches_exactly(mesh, problem))
    return;
  double size = mesh.largest_value;
  const CellData vertices = vertex_values(mesh, problem, patches, size);
  Indices touched;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::any_of(vertices[cell], vertices[cell] + vertices.width(),
                    [](double v) { return v != 0.; }))
      touched.push_back(cell);

  std::vector<double> norms(mesh.n_owned, -1.);
  std::vector<double> mismatches(mesh.n_owned);
  std::vector<double> sizes(mesh.n_owned);
  std::vector<double> unresolved(mesh.n_owned);
  const auto work = [&](const Rung &rung, const Indices &cells)
  {
    Lifter lifter(mesh, problem, vertices, rung.n_points);
    Indices unsettled;
    for_each_batch(cells,
                   [&](const Batch &batch)
                   {
                     const Lanes norm = sqrt(lifter.energy(batch));
                     for (unsigned l = 0; l < batch.size; ++l)
                     {
                       const unsigned cell = batch.cells[l];
                       const bool is_first = norms[cell] < 0.;
                       const double change = is_first ? norm[l] : std::abs(norm[l] - norms[cell]);
                       const double floor = 1e-3 * std::sqrt(indicators_squared[cell]) +
                                            1e-12 * size * lifter.unit_norm(l);
                       if (change > 0.01 * norm[l] + floor)
                         unsettled.push_back(cell);
                       unresolved[cell] = rung.is_top && change > 0.1 * norm[l] + floor ? 1. : 0.;
                       norms[cell] = norm[l];
                       energies[cell] = std::pow(norm[l] + change, 2);
                     }
                   });
    mismatches[cells[0]] = std::max(mismatches[cells[0]], lifter.mismatch);
    sizes[cells[0]] = std::max(sizes[cells[0]], lifter.largest_value);
    return unsettled;
  };
  Ladder(mesh, mesh.degree + 2, !problem.dirichlet_value.constant, true).climb(touched, work);

  const auto largest = [&](const std::vector<double> &values)
  { return mesh.ranks.max(values.empty() ? 0. : *std::max_element(values.begin(), values.end())); };
  if (const double mismatch = largest(mismatches);
      mismatch > 1e-10 * std::max(size, largest(sizes)))
    doubt =
        "the Dirichlet value jumps between boundary faces, so the solution has no finite energy";
  else if (largest(unresolved) > 0.)
    doubt = "the Dirichlet value jumps, or is too rough to integrate, within a boundary face";
  else if (mesh.ranks.any(mesh.dirichlet_edge_on_one_side_of_seam))
    doubt = "an edge of a periodic face is on the Dirichlet boundary on one side only";
}
} // namespace hypercircle::internal
