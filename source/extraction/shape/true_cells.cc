#include "extraction/shape/true_cells.h"

#include "extraction/to_quadrature.h"

#include <deal.II/base/table.h>
#include <deal.II/grid/manifold_lib.h>

namespace hypercircle::internal
{
namespace
{
/// The points of an edge on its manifold, at these parameters between 0 and 1.
template <int dim>
LaneVector points_on_edge(const dealii::Manifold<dim> &manifold,
                          const std::array<Coordinates, 2> &ends,
                          const std::vector<double> &parameters)
{
  const std::array<dealii::Point<dim>, 2> around = {to_point<dim>(ends[0]), to_point<dim>(ends[1])};
  dealii::Table<2, double> weights(parameters.size(), 2);
  for (std::size_t i = 0; i < parameters.size(); ++i)
  {
    weights(i, 0) = 1. - parameters[i];
    weights(i, 1) = parameters[i];
  }
  std::vector<dealii::Point<dim>> points(parameters.size());
  manifold.get_new_points({around.data(), 2}, weights, dealii::make_array_view(points));
  LaneVector positions;
  for (const dealii::Point<dim> &x : points)
    positions.push_back(to_position(to_coordinates(x)));
  return positions;
}

/// Puts the inner nodes of a face on its manifold, with transfinite weights on its edges as
/// MappingQ.
template <int dim>
void move_face(const dealii::Manifold<dim> &manifold, const Liftings &liftings,
               const Liftings::Entity &face, NodePositions &nodes)
{
  const Liftings &own = Liftings::get(liftings.space.kind.face(), liftings.space.degree);
  const Indices &in_cell = liftings.face_nodes[face.face];
  std::vector<dealii::Point<dim>> around;
  around.reserve(own.boundary_nodes.size());
  for (const unsigned i : own.boundary_nodes)
    around.push_back(to_point<dim>(to_coordinates(nodes[in_cell[i]])));
  const dealii::Table<2, double> weights(own.inner_nodes.size(), around.size(),
                                         own.from_boundary.data());
  std::vector<dealii::Point<dim>> inner(own.inner_nodes.size());
  manifold.get_new_points(dealii::make_array_view(around), weights, dealii::make_array_view(inner));

  LaneVector positions(inner.size());
  for (std::size_t i = 0; i < inner.size(); ++i)
    positions[std::lower_bound(face.inner_nodes.begin(), face.inner_nodes.end(),
                               in_cell[own.inner_nodes[i]]) -
              face.inner_nodes.begin()] = to_position(to_coordinates(inner[i]));
  face.assign(positions, nodes);
}
} // namespace

template <int dim>
TrueCells<dim>::TrueCells(const Solution<dim> &solution, const Mesh &mapped,
                          const CurvedParts<dim> &parts)
    : solution(solution), mapped(mapped), parts(parts),
      no_element(solution.dof_handler.get_fe().reference_cell())
{
}

template <int dim>
typename TrueCells<dim>::Iterator TrueCells<dim>::iterator(const unsigned cell) const
{
  return {&solution.dof_handler.get_triangulation(), mapped.addresses[cell].first,
          mapped.addresses[cell].second};
}

template <int dim>
bool TrueCells<dim>::hangs_on_curve(const unsigned cell) const
{
  return mapped.cells[cell].hanging != 0 && !mapped.kind.is_simplex &&
         parts.is_curved(iterator(cell)->parent());
}

template <int dim>
bool TrueCells<dim>::may_differ(const unsigned cell) const
{
  return parts.is_on_shape(iterator(cell)) || hangs_on_curve(cell);
}

template <int dim>
std::vector<typename TrueCells<dim>::Edge>
TrueCells<dim>::edges_on_shape(const Iterator &cell) const
{
  std::vector<Edge> edges;
  for (const unsigned i : cell->line_indices())
    if (parts.follows_line(cell->line_index(i)))
    {
      const auto line = cell->line(i);
      Edge &edge = edges.emplace_back(Edge{&line->get_manifold(), {}});
      for (unsigned end = 0; end < 2; ++end)
        while (cell->vertex_index(edge.corners[end]) != line->vertex_index(end))
          ++edge.corners[end];
    }
  return edges;
}

template <int dim>
NodePositions TrueCells<dim>::raise(const NodePositions &nodes, const unsigned from,
                                    const unsigned to)
{
  if (from == to)
    return nodes;
  TensorProduct &map = raisings[{from, to}];
  if (map.factors.empty())
    map = Liftings::get(mapped.kind, to).space.from(Liftings::get(mapped.kind, from).space);
  // Differences keep a coordinate that is constant on the cell exact.
  NodePositions offsets = nodes;
  subtract_first(offsets.data(), offsets.size());
  NodePositions result(map.rows(), nodes[0]);
  map.apply(offsets.data(), result.data(), Write::add);
  return result;
}

template <int dim>
NodePositions TrueCells<dim>::mapped_nodes(const unsigned cell, const unsigned degree)
{
  NodePositions nodes(mapped.geometry_space.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
    nodes[i] = to_position(mapped.node(cell, i));
  return raise(nodes, mapped.geometry_degree, degree);
}

template <int dim>
void TrueCells<dim>::move_to_shape(
    const Iterator &cell, const Liftings &liftings, NodePositions &nodes,
    const std::function<const NodePositions *(const Entity &)> &inherit) const
{
  const std::vector<Edge> edges = edges_on_shape(cell);
  LaneVector positions;
  for (const Entity &entity : liftings.entities)
  {
    positions.clear();
    const auto edge =
        std::find_if(edges.begin(), edges.end(),
                     [&](const Edge &some)
                     { return entity.corners == (1U << some.corners[0] | 1U << some.corners[1]); });
    if (const NodePositions *given = inherit(entity))
      for (const unsigned i : entity.inner_nodes)
        positions.push_back((*given)[i]);
    else if (edge != edges.end())
    {
      const auto end = [&](const unsigned i)
      { return to_coordinates(nodes[liftings.space.corner_node(edge->corners[i])]); };
      std::vector<double> parameters;
      for (const unsigned i : entity.inner_nodes)
        parameters.push_back(mapped.kind.corner_function(edge->corners[1], liftings.nodes[i]));
      positions = points_on_edge(*edge->manifold, {end(0), end(1)}, parameters);
    }
    else if (entity.dim == 2 && parts.follows_quad(cell->face_index(entity.face)))
      move_face(cell->face(entity.face)->get_manifold(), liftings, entity, nodes);
    if (!positions.empty())
      entity.assign(positions, nodes);
  }
}

template <int dim>
NodePositions TrueCells<dim>::from_parent(const unsigned cell, const unsigned degree)
{
  if (!on_parent)
    on_parent.emplace(solution.mapping, no_element,
                      to_quadrature<dim>(mapped.geometry_space.nodes()),
                      dealii::update_quadrature_points);
  const Iterator parent = iterator(cell)->parent();
  on_parent->reinit(parent);
  NodePositions nodes;
  for (const dealii::Point<dim> &x : on_parent->get_quadrature_points())
    nodes.push_back(to_position(to_coordinates(x)));
  nodes = raise(nodes, mapped.geometry_degree, degree);

  // The entities that the parent shares with an active cell do not hang themselves.
  const Liftings &liftings = Liftings::get(mapped.kind, degree);
  move_to_shape(parent, liftings, nodes, [](const Entity &) { return nullptr; });

  const unsigned child = mapped.cells[cell].child;
  TensorProduct &to_child = children[{degree, child}];
  if (to_child.factors.empty())
  {
    std::vector<LineRule> lines = liftings.space.nodes().lines;
    for (unsigned d = 0; d < dim; ++d)
      for (double &t : lines[d].points)
        t = (t + bit(child, d)) / 2.;
    to_child = liftings.space.values(Rule(lines));
  }
  NodePositions result(nodes.size(), nodes[0]);
  subtract_first(nodes.data(), nodes.size());
  to_child.apply(nodes.data(), result.data(), Write::add);
  return result;
}

template <int dim>
NodePositions TrueCells<dim>::true_nodes(const unsigned cell, const unsigned degree)
{
  const Cell &record = mapped.cells[cell];
  const NodePositions inherited =
      hangs_on_curve(cell) ? from_parent(cell, degree) : NodePositions();
  // An entity hangs if its corner does that is farthest from the one shared with the parent.
  const auto inherit = [&](const Entity &entity)
  {
    unsigned away = 0;
    for (unsigned i = 0; i < mapped.n_corners(); ++i)
      away |= bit(entity.corners, i) * (i ^ record.child);
    return !inherited.empty() && bit(record.hanging, away ^ record.child) == 1 ? &inherited
                                                                               : nullptr;
  };
  NodePositions nodes = mapped_nodes(cell, degree);
  move_to_shape(iterator(cell), Liftings::get(mapped.kind, degree), nodes, inherit);
  return nodes;
}

template <int dim>
void TrueCells<dim>::Bend::include(const Bend &other)
{
  is_missed = is_missed || other.is_missed;
  for (std::size_t degree = 0; degree < left.size(); ++degree)
    left[degree] = std::max(left[degree], other.left[degree]);
}

template <int dim>
typename TrueCells<dim>::Bend TrueCells<dim>::bend(const unsigned cell)
{
  constexpr CellKind line{1, false};
  static const Rule rule = Rule::gauss(line, dim == 2 ? max_degree + 3 : max_degree);
  if (to_edge_modes.factors.empty())
    to_edge_modes = Space::modal(line, rule.size() - 1).integrals(rule);

  Bend result;
  const NodePositions nodes = mapped_nodes(cell, mapped.geometry_degree);
  LaneVector offsets(rule.size());
  LaneVector on_mapping(rule.size());
  LaneVector modes(rule.size());
  for (const Edge &edge : edges_on_shape(iterator(cell)))
  {
    const auto [a, b] = edge.corners;
    TensorProduct &to_edge = to_edges[edge.corners];
    if (to_edge.factors.empty())
    {
      std::vector<Coordinates> points = rule.points();
      for (Coordinates &x : points)
        x = (1. - x[0]) * mapped.kind.corner(a) + x[0] * mapped.kind.corner(b);
      to_edge = mapped.geometry_space.values(Rule::at(mapped.kind, points));
    }
    to_edge.apply(nodes.data(), on_mapping.data());

    const std::array<Coordinates, 2> ends = {mapped.corner(cell, a), mapped.corner(cell, b)};
    const double chord = length(ends[1] - ends[0]);
    const double rounding = position_rounding(length(ends[0]) + chord);
    const LaneVector on_shape = points_on_edge(*edge.manifold, ends, rule.lines[0].points);
    Bend own;
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      const Lanes &x = on_shape[q];
      own.is_missed = own.is_missed || !(length(to_coordinates(x - on_mapping[q])) <= rounding);
      offsets[q] = x - to_position(ends[0]);
    }
    to_edge_modes.apply(offsets.data(), modes.data());
    for (unsigned k = 2; k < modes.size(); ++k)
      if (const double size = length(to_coordinates(modes[k])); size > rounding / 8.)
        for (unsigned degree = 1; degree < std::min(k, max_degree + 1); ++degree)
          own.left[degree] += k * (k + 1.) * std::sqrt(2. * k + 1.) * size / chord;
    result.include(own);
  }
  return result;
}

template <int dim>
std::optional<std::vector<typename TrueCells<dim>::Arc>>
TrueCells<dim>::arcs(const unsigned cell) const
{
  if (dim == 3)
    return {};
  // A cell that may hang on a curve of the shape has only a part of its parent's arc.
  if (hangs_on_curve(cell))
  {
    const Iterator parent = iterator(cell)->parent();
    for (const unsigned face : parent->face_indices())
      if (parts.follows_line(parent->line_index(face)) &&
          (!parent->at_boundary(face) || parent->has_periodic_neighbor(face)))
        return {};
  }

  std::vector<Arc> list;
  for (const Edge &edge : edges_on_shape(iterator(cell)))
  {
    // These manifolds give a spiral, which is an arc if its middle is equally far from both ends.
    const dealii::Manifold<dim> &manifold = *edge.manifold;
    if (typeid(manifold) != typeid(dealii::SphericalManifold<dim>) &&
        typeid(manifold) != typeid(dealii::PolarManifold<dim>))
      return {};
    const Coordinates start = mapped.corner(cell, edge.corners[0]);
    const Coordinates end = mapped.corner(cell, edge.corners[1]);
    const Coordinates middle = to_coordinates(points_on_edge(manifold, {start, end}, {0.5})[0]);
    const double chord = length(end - start);
    if (!(std::abs(length(middle - start) - length(middle - end)) <=
          position_rounding(length(start) + chord)))
      return {};
    const double angle = 4. * std::atan(2. * length(middle - 0.5 * (start + end)) / chord);
    list.push_back({chord / (2. * std::sin(angle / 2.)), angle});
  }
  return list;
}

template class TrueCells<2>;
template class TrueCells<3>;
} // namespace hypercircle::internal
