#include "bounds/terms/lifter.h"

namespace hypercircle::internal
{
namespace
{
/// Interpolates w at the Gauss-Lobatto points of the halves of a cell.
class CubeLifter : public Lifter
{
public:
  CubeLifter(const Lifter::Data &data, const CellRule &rule)
      : Lifter(data, Rule::gauss(data.rules.mesh.kind, rule.n_points).on_children()),
        n(2 * (rule.degree + 1)),
        nodes(mesh, Space::nodal(mesh.kind, rule.degree).nodes().on_children()),
        table(halves_table(mesh.kind, rule)), t(nodes.rule.lines[0].points),
        from_corners(Space::nodal(mesh.kind, 1).values(nodes.rule)), solution(nodes.size()),
        w(nodes.size())
  {
  }

  Energy energy(const Batch &batch) override
  {
    nodes.reinit(batch);
    nodes.function_values(u, solution.data());
    from_corners.apply(corner_values(batch).data(), w.data());
    for (unsigned l = 0; l < batch.size; ++l)
    {
      lift_edges(problem.boundary.dirichlet_edges(mesh, batch.cells[l]), l);
      for (const Link &link : mesh.links_of(batch.cells[l]))
        if (problem.boundary.is_dirichlet(link))
          lift_face(link.face, l);
    }
    return bound_energy(batch, table, w.data());
  }

private:
  static ShapeTable halves_table(const CellKind kind, const CellRule &rule)
  {
    ShapeTable result(Space::nodal(kind, rule.degree), Rule::gauss(kind, rule.n_points));
    Matrix twice(2, 2);
    twice.add(Matrix::identity(2), 2.);
    for (unsigned d = 0; d < kind.dim; ++d)
    {
      result.values.factors[d] = kronecker(Matrix::identity(2), result.values.factors[d]);
      for (unsigned c = 0; c < kind.dim; ++c)
        result.derivatives[c].factors[d] =
            kronecker(c == d ? twice : Matrix::identity(2), result.derivatives[c].factors[d]);
    }
    return result;
  }

  Lanes face_norm_squared(const unsigned face, const Lanes *coefficients) const override
  {
    LaneVector on_face(nodes.size() / n);
    const std::vector<double> &weights = values.rule.lines[0].weights;
    LaneVector at_points(values.size() / weights.size());
    for (unsigned j = 0; j < on_face.size(); ++j)
      on_face[j] = coefficients[face_node(face, j, n)];
    TensorProduct(mesh.dim() - 1, table.values.factors[0]).apply(on_face.data(), at_points.data());
    Lanes sum = 0.;
    for (unsigned j = 0; j < at_points.size(); ++j)
      sum += weights[j % weights.size()] * (mesh.dim() == 3 ? weights[j / weights.size()] : 1.) *
             at_points[j] * at_points[j];
    return sum;
  }

  double missing(const PlainLocation &location, const unsigned node, const unsigned l)
  {
    return dirichlet_value(location) - solution[node][l] - w[node][l];
  }

  /// Falls from 1 on this side of the cell to 0 at the distance @p reach.
  double cutoff(const unsigned i, const unsigned side, const double reach) const
  {
    return std::max(0., 1. - std::abs(t[i] - side) / reach);
  }

  void lift_edges(const std::vector<BoundaryEdge> &edges, const unsigned l)
  {
    const Cell &cell = mesh.cells[nodes.batch.cells[l]];
    std::vector<double> bubbles;
    for (const BoundaryEdge &edge : edges)
    {
      const std::array<unsigned, 2> ends = {edge_start(edge.edge), edge_end(edge.edge)};
      for (unsigned i = 0; i < n; ++i)
      {
        const unsigned node = corner_node(ends[0], n) + i * power(n, edge.edge / 4);
        bubbles.push_back(missing(on_edge(nodes.location(node, l), edge), node, l));
      }
      double *bubble = &bubbles[bubbles.size() - n];
      const std::array<double, 2> at_ends = {bubble[0], bubble[n - 1]};
      for (unsigned k = 0; k < 2; ++k)
        if (bit(cell.hanging, ends[k]) == 0)
          note_mismatch(at_ends[k], nodes.location(corner_node(ends[k], n), l));
      // A value at a hanging end is met by the halves of the coarse edge through that end.
      for (unsigned i = 0; i < n && !cell.is_half(mesh.kind.edge_corners(edge.edge)); ++i)
        bubble[i] -= (1. - t[i]) * at_ends[0] + t[i] * at_ends[1];
    }

    for (std::size_t e = 0; e < edges.size(); ++e)
    {
      const unsigned axis = edges[e].edge / 4;
      const unsigned a = face_axis(2 * axis, 0);
      const unsigned b = face_axis(2 * axis, 1);
      const unsigned start = edge_start(edges[e].edge);
      const double reach = cell.is_half(mesh.kind.edge_corners(edges[e].edge)) ? 1. : 0.5;
      for (unsigned j = 0; j < n * n; ++j)
      {
        const double factor =
            cutoff(j % n, bit(start, a), reach) * cutoff(j / n, bit(start, b), reach);
        for (unsigned i = 0; i < n && factor > 0.; ++i)
          w[face_node(2 * axis, j, n) + i * power(n, axis)][l] += factor * bubbles[e * n + i];
      }
    }
  }

  void lift_face(const unsigned face, const unsigned l)
  {
    const auto at_end = [&](const unsigned i) { return i == 0 || i == n - 1; };
    for (unsigned j = 0; j < nodes.size() / n; ++j)
    {
      const unsigned node = face_node(face, j, n);
      double area = 0.;
      const double value = missing(nodes.boundary_location(node, l, face, area), node, l);
      if (at_end(j % n) || (mesh.dim() == 3 && at_end(j / n)))
        note_mismatch(value, nodes.location(node, l));
      else
        for (unsigned i = 0; i < n; ++i)
          w[face_node(face & ~1U, j, n) + i * power(n, face / 2)][l] +=
              cutoff(i, face % 2, 0.5) * value;
    }
  }

  const unsigned n; ///< Nodes in each direction.
  MappedPoints nodes;

  ShapeTable table;
  std::vector<double> t;
  TensorProduct from_corners;
  LaneVector solution, w;
};
} // namespace

std::unique_ptr<Lifter> make_cube_lifter(const Lifter::Data &data, const CellRule &rule)
{
  return std::make_unique<CubeLifter>(data, rule);
}
} // namespace hypercircle::internal
