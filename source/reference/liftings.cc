#include "reference/liftings.h"

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// The corners of the least entity that holds a point.
unsigned corners_around(const CellKind kind, const Coordinates &x)
{
  unsigned corners = 0;
  for (unsigned i = 0; i < kind.n_corners(); ++i)
    corners |= (kind.corner_function(i, x) > 1e-12 ? 1U : 0U) << i;
  return corners;
}

/// The sum of the functions of some corners, which is 1 on their entity.
double share_of(const CellKind kind, const unsigned corners, const Coordinates &x)
{
  double sum = 0.;
  for (unsigned i = 0; i < kind.n_corners(); ++i)
    sum += bit(corners, i) * kind.corner_function(i, x);
  return sum;
}
} // namespace

void Liftings::Entity::assign(const LaneVector &inner_values, LaneVector &values) const
{
  LaneVector changes(inner_nodes.size());
  for (std::size_t i = 0; i < changes.size(); ++i)
    changes[i] = inner_values[i] - values[inner_nodes[i]];
  for (const Term &term : terms)
    values[term.node] += term.weight * changes[term.inner_node];
  for (std::size_t i = 0; i < changes.size(); ++i)
    values[inner_nodes[i]] = inner_values[i];
}

const Liftings &Liftings::get(const CellKind kind, const unsigned degree)
{
  static std::mutex mutex;
  static std::map<std::tuple<unsigned, bool, unsigned>, std::unique_ptr<const Liftings>> kept;
  const std::lock_guard<std::mutex> lock(mutex);
  auto &liftings = kept[{kind.dim, kind.is_simplex, degree}];
  if (!liftings)
    liftings = std::unique_ptr<const Liftings>(new Liftings(kind, degree));
  return *liftings;
}

Liftings::Liftings(const CellKind kind, const unsigned degree)
    : space(Space::nodal(kind, degree)), nodes(space.nodes().points()),
      face_nodes(space.face_nodes())
{
  for (unsigned corner = 0; corner < kind.n_corners(); ++corner)
    add_entity(0, 1U << corner);
  for (unsigned edge = 0; edge < kind.n_edges(); ++edge)
    add_entity(1, 1U << kind.edge_corners(edge)[0] | 1U << kind.edge_corners(edge)[1]);
  for (unsigned face = 0; face < kind.n_faces(); ++face)
    add_entity(kind.dim - 1, kind.face_corners(face), face);
  if (kind.dim == 2)
    tabulate_boundary();
}

void Liftings::add_entity(const unsigned dim, const unsigned corners, const unsigned face)
{
  Entity entity{dim, corners, face, {}, {}};
  for (unsigned i = 0; i < nodes.size(); ++i)
    if (corners_around(space.kind, nodes[i]) == corners)
      entity.inner_nodes.push_back(i);
  if (entity.inner_nodes.empty())
    return;
  if (space.kind.is_simplex)
    lift_on_simplex(entity);
  else
    lift_on_cube(entity);
  entities.push_back(std::move(entity));
}

// Gordon and Hall's blending: the value falls linearly along each direction across the entity.
void Liftings::lift_on_cube(Entity &entity) const
{
  const Coordinates &first = nodes[entity.inner_nodes[0]];
  for (unsigned i = 0; i < nodes.size(); ++i)
  {
    Coordinates foot = nodes[i];
    for (unsigned d = 0; d < 3; ++d)
      foot[d] = first[d] == 0. || first[d] == 1. ? first[d] : foot[d];
    const double weight = share_of(space.kind, entity.corners, nodes[i]);
    for (unsigned j = 0; j < entity.inner_nodes.size() && weight > 1e-12; ++j)
      if (nodes[entity.inner_nodes[j]] == foot)
        entity.terms.push_back({i, j, weight});
  }
}

// A point is moved to the entity by sharing out the other barycentric coordinates equally. The
// value there is weighted by the product of its own coordinates on the entity, over that after the
// move.
void Liftings::lift_on_simplex(Entity &entity) const
{
  const CellKind kind = space.kind;
  std::vector<Coordinates> feet(nodes.size());
  std::vector<double> weights(nodes.size(), 1.);
  for (unsigned i = 0; i < nodes.size(); ++i)
  {
    const double gain = (1. - share_of(kind, entity.corners, nodes[i])) / (entity.dim + 1.);
    for (unsigned corner = 0; corner < kind.n_corners(); ++corner)
      if (const double own = kind.corner_function(corner, nodes[i]);
          bit(entity.corners, corner) == 1)
      {
        feet[i] = feet[i] + (own + gain) * kind.corner(corner);
        weights[i] *= own > 1e-12 ? own / (own + gain) : 0.;
      }
  }
  const Matrix values = space.values(Rule::at(kind, feet)).dense();
  for (unsigned i = 0; i < nodes.size(); ++i)
    for (unsigned j = 0; j < entity.inner_nodes.size() && weights[i] > 0.; ++j)
      entity.terms.push_back({i, j, weights[i] * values(i, entity.inner_nodes[j])});
}

void Liftings::tabulate_boundary()
{
  for (unsigned i = 0; i < nodes.size(); ++i)
    (corners_around(space.kind, nodes[i]) + 1 == 1U << space.kind.n_corners() ? inner_nodes
                                                                              : boundary_nodes)
        .push_back(i);
  from_boundary = Matrix(inner_nodes.size(), boundary_nodes.size());
  for (unsigned j = 0; j < boundary_nodes.size(); ++j)
  {
    LaneVector values(nodes.size(), 0.);
    for (const Entity &entity : entities)
    {
      LaneVector given;
      for (const unsigned node : entity.inner_nodes)
        given.emplace_back(node == boundary_nodes[j] ? 1. : 0.);
      entity.assign(given, values);
    }
    for (unsigned i = 0; i < inner_nodes.size(); ++i)
      from_boundary(i, j) = values[inner_nodes[i]][0];
  }
}
} // namespace hypercircle::internal
