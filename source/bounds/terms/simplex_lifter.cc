#include "bounds/terms/lifter.h"

#include <bitset>
#include <utility>

namespace hypercircle::internal
{
namespace
{
/// Points, each with a factor.
struct Blend
{
  /// Moves the points to the edge or face with these corners, by sharing out the other barycentric
  /// coordinates. The factor is 1 there, and 0 where the coordinate of one of the corners is.
  Blend onto(const CellKind kind, const unsigned corners) const
  {
    Blend result = *this;
    for (unsigned q = 0; q < points.size(); ++q)
    {
      double share = 0.;
      for (unsigned i = 0; i < kind.n_corners(); ++i)
        if (bit(corners, i) == 0)
          share += kind.corner_function(i, points[q]) /
                   static_cast<double>(std::bitset<4>(corners).count());
      result.points[q] = {};
      for (unsigned i = 0; i < kind.n_corners(); ++i)
        if (const double own = kind.corner_function(i, points[q]); bit(corners, i) == 1)
        {
          result.points[q] = result.points[q] + (own + share) * kind.corner(i);
          result.factors[q] *= own > 1e-12 ? own / (own + share) : 0.;
        }
    }
    return result;
  }

  std::vector<Coordinates> points;
  std::vector<double> factors;
};

/// Points on the boundary of the cells at which u_D is wanted.
struct Probe
{
  Probe(const Mesh &mesh, const Blend &projection)
      : at(mesh, Rule::at(mesh.kind, projection.points)),
        from_corners(Space::nodal(mesh.kind, 1).values(at.rule)), factors(projection.factors),
        met(at.size())
  {
  }

  MappedPoints at;
  TensorProduct from_corners;
  std::vector<double> factors;
  LaneVector met; ///< u_h plus the share of the hats.
  unsigned batch_number = 0;
};

/// Interpolates w at the nodes of the cell.
class SimplexLifter : public Lifter
{
public:
  SimplexLifter(const Lifter::Data &data, const CellRule &rule)
      : Lifter(data, Rule::gauss(data.rules.mesh.kind, rule.n_points)), kind(mesh.kind),
        space(Space::nodal(kind, rule.degree)),
        table(space, values.rule), inside{space.nodes().points(), space.nodes().weights},
        from_corners(Space::nodal(kind, 1).values(space.nodes())), w(space.size())
  {
  }

  Energy energy(const Batch &cells) override
  {
    ++batch_number;
    batch = cells;
    corners = corner_values(batch);
    from_corners.apply(corners.data(), w.data());
    for (unsigned l = 0; l < batch.size; ++l)
    {
      const auto edges = problem.boundary.dirichlet_edges(mesh, batch.cells[l]);
      for (const BoundaryEdge &edge : edges)
        lift_edge(edge, none, l);
      for (const Link &link : mesh.links_of(batch.cells[l]))
        if (problem.boundary.is_dirichlet(link))
          lift_face(link.face, edges, l);
    }
    return bound_energy(batch, table, w.data());
  }

private:
  static constexpr unsigned none = 99;

  Lanes face_norm_squared(const unsigned face, const Lanes *coefficients) const override
  {
    const TensorProduct &to_modes = to_faces.count(face) > 0
                                        ? to_faces.at(face)
                                        : to_faces[face] = space.face_moments(face, space.degree);
    LaneVector modes(to_modes.rows());
    to_modes.apply(coefficients, modes.data());
    return dot(modes.data(), modes.data(), modes.size());
  }

  /// The probe of this name, set to the current batch.
  template <typename Build>
  Probe &probe(const std::array<unsigned, 3> &name, const Build &build)
  {
    auto entry = probes.find(name);
    Probe &result =
        (entry == probes.end() ? probes.try_emplace(name, mesh, build()).first : entry)->second;
    if (std::exchange(result.batch_number, batch_number) != batch_number)
    {
      result.at.reinit(batch);
      result.at.function_values(u, result.met.data());
      result.from_corners.apply(corners.data(), result.met.data(), Write::add);
    }
    return result;
  }

  /// Adds the blend of an edge or, if a face is given, takes it out of the blend of that.
  void lift_edge(const BoundaryEdge &edge, const unsigned face, const unsigned l)
  {
    const std::array<unsigned, 2> ends = kind.edge_corners(edge.edge);
    Probe &p = probe({0, face, edge.edge},
                     [&]
                     {
                       return (face == none ? inside : inside.onto(kind, kind.face_corners(face)))
                           .onto(kind, 1U << ends[0] | 1U << ends[1]);
                     });
    for (unsigned q = 0; q < w.size(); ++q)
      w[q][l] += (face == none ? 1. : -1.) * p.factors[q] *
                 (dirichlet_value(on_edge(p.at.location(q, l), edge)) - p.met[q][l]);
  }

  void lift_face(const unsigned face, const std::vector<BoundaryEdge> &edges, const unsigned l)
  {
    const auto on_face = [&](Probe &p, const unsigned q)
    {
      double area = 0.;
      return dirichlet_value(p.at.boundary_location(q, l, face, area));
    };
    Probe &p = probe({0, face, none}, [&] { return inside.onto(kind, kind.face_corners(face)); });
    for (unsigned q = 0; q < w.size(); ++q)
      w[q][l] += p.factors[q] * (on_face(p, q) - p.met[q][l]);

    Probe &ends =
        probe({1, face, none},
              [&] {
                return Blend{Space::nodal(kind.face(), 1).nodes().on_face(kind, face).points(), {}};
              });
    for (unsigned q = 0; q < ends.at.size(); ++q)
      note_mismatch(on_face(ends, q) - ends.met[q][l], ends.at.location(q, l));

    for (const BoundaryEdge &edge : edges)
      if (kind.face_has_edge(face, edge.edge))
      {
        lift_edge(edge, face, l);
        Probe &rim = probe({1, none, edge.edge}, [&] { return along(edge.edge); });
        for (unsigned q = 0; q < rim.at.size(); ++q)
          note_mismatch(on_face(rim, q) - dirichlet_value(on_edge(rim.at.location(q, l), edge)),
                        rim.at.location(q, l));
      }
  }

  Blend along(const unsigned edge) const
  {
    const auto [a, b] = kind.edge_corners(edge);
    Blend result;
    for (const double t : LineRule::gauss(3).points)
      result.points.push_back((1. - t) * kind.corner(a) + t * kind.corner(b));
    return result;
  }

  const CellKind kind;
  const Space space;
  const ShapeTable table;
  const Blend inside;
  TensorProduct from_corners;
  mutable std::map<unsigned, TensorProduct> to_faces;
  Batch batch;
  std::map<std::array<unsigned, 3>, Probe> probes;
  unsigned batch_number = 0;
  std::array<Lanes, 8> corners{};
  LaneVector w;
};
} // namespace

std::unique_ptr<Lifter> make_simplex_lifter(const Lifter::Data &data, const CellRule &rule)
{
  return std::make_unique<SimplexLifter>(data, rule);
}
} // namespace hypercircle::internal
