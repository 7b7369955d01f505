#include "equations/diffusion/point_value.h"

#include "integration/enclosure/local_datum.h"
#include "integration/points/mapped_points.h"
#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
namespace
{
double distance_to_segment(const Coordinates &x, const Coordinates &a, const Coordinates &b)
{
  const double t = std::clamp(quotient(dot(x - a, b - a), dot(b - a, b - a)), 0., 1.);
  return length(x - a - t * (b - a));
}

double distance_to_triangle(const Coordinates &x, const std::array<Coordinates, 3> &corners)
{
  const Coordinates normal = cross(corners[1] - corners[0], corners[2] - corners[0]);
  double to_edges = infinity;
  bool is_above = length(normal) > 0.;
  for (unsigned i = 0; i < 3; ++i)
  {
    const Coordinates &a = corners[i];
    const Coordinates &b = corners[(i + 1) % 3];
    to_edges = std::min(to_edges, distance_to_segment(x, a, b));
    is_above = is_above && dot(cross(b - a, x - a), normal) >= 0.;
  }
  return is_above ? std::abs(dot(x - corners[0], normal)) / length(normal) : to_edges;
}

/// How the true faces of a mesh lie to a point.
class FacesFromPoint
{
public:
  struct View
  {
    double distance; ///< At most that of the face.
    bool is_edge_on; ///< Whether the face is flat, and its plane holds the point.
  };

  FacesFromPoint(const Mesh &mesh, const Coordinates &point)
      : rounding(1e-13 * (length(point) + length(mesh.extent))), mesh(mesh), point(point),
        face_nodes(mesh.geometry_space.face_nodes()),
        unit_nodes(mesh.geometry_space.nodes().points()),
        to_bernstein(mesh.geometry_space.on_face().to_bernstein(0))
  {
  }

  View operator()(const unsigned cell, const unsigned face) const
  {
    std::array<Coordinates, 4> x{};
    const unsigned n = mesh.kind.face().n_corners();
    for (unsigned i = 0; i < n; ++i)
      x[i] = mesh.corner(cell, mesh.kind.face_corner(face, i));
    const Coordinates normal = mesh.face_frame(cell, face)[0];
    const auto height = [&](const Coordinates &y) { return std::abs(dot(y - x[0], normal)); };
    bool is_flat = height(x[n - 1]) <= rounding;
    double distance = n == 2 ? distance_to_segment(point, x[0], x[1])
                             : distance_to_triangle(point, {x[0], x[1], x[2]});
    if (n == 4)
      distance = std::min(distance, distance_to_triangle(point, {x[1], x[2], x[3]})) -
                 (is_flat ? 0. : length(x[0] - x[1] - x[2] + x[3]) / 4.);

    double bulge = 0.;
    for (const unsigned node : mesh.geometry_degree_of(cell) > 1 ? face_nodes[face] : Indices())
    {
      Coordinates offset = mesh.node(cell, node);
      is_flat = is_flat && height(offset) <= rounding;
      for (unsigned i = 0; i < mesh.n_corners(); ++i)
        offset = offset - mesh.kind.corner_function(i, unit_nodes[node]) * mesh.corner(cell, i);
      bulge = std::max(bulge, length(offset));
    }
    if (bulge > 0.)
      distance = std::max(distance - mesh.lebesgue_constant() * bulge, least_advance(cell, face));
    if (const ShapeRemainder *remainder = mesh.shape.remainder(cell))
    {
      distance -= length(remainder->faces[face].shift);
      is_flat = is_flat && !remainder->faces[face].turns;
    }
    // The rounding of its corners tilts the plane of a small face.
    const double arm = 1. + 0.01 * length(point - x[0]) / mesh.face_diameter(cell, face);
    return {distance, is_flat && height(point) <= arm * rounding};
  }

  const double rounding; ///< Of the coordinates.

private:
  /// At most how far any point of a curved face lies in the direction of its nodes' mean.
  double least_advance(const unsigned cell, const unsigned face) const
  {
    Coordinates direction{};
    for (const unsigned node : face_nodes[face])
      direction = direction + (mesh.node(cell, node) - point);
    LaneVector advances;
    for (const unsigned node : face_nodes[face])
      advances.emplace_back(
          quotient(dot(mesh.node(cell, node) - point, direction), length(direction)));
    LaneVector coefficients(to_bernstein.rows());
    to_bernstein.apply(advances.data(), coefficients.data());
    return std::accumulate(coefficients.begin(), coefficients.end(), Lanes(infinity), min)[0];
  }

  const Mesh &mesh;
  const Coordinates point;
  const std::vector<Indices> face_nodes;
  const std::vector<Coordinates> unit_nodes;
  const TensorProduct to_bernstein;
};

/// A scalar coefficient on each cell that this rank has, or zero where it is not shown to be
/// constant. Collective.
std::vector<double> constants_on_cells(const Mesh &mesh, const Datum &coefficient)
{
  std::vector<double> values(mesh.n_owned, coefficient.constant.value_or(0.));
  if (coefficient.formula && coefficient.formula->is_constant_by_material())
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      values[cell] = coefficient.function({mesh.corner(cell, 0), {}, mesh.cells[cell].material});
  else if (!coefficient.constant && coefficient.formula)
    for_each_chart(mesh, index_range(0, mesh.n_owned), {},
                   [&](const unsigned cell, const Chart &chart)
                   {
                     Piece whole;
                     LocalDatum(coefficient, chart).enclose_whole(whole, 1);
                     if (whole.enclosure.width() == 0.)
                       values[cell] = whole.enclosure.lower;
                   });
  mesh.import(values);
  return values;
}

/// What a ball round a point must not meet.
struct Obstacles
{
  /// Collective.
  Obstacles(const Mesh &mesh, const Problem &problem, const Coordinates &point,
            const PointInCells &place)
      : distance(length(mesh.extent))
  {
    const std::vector<double> a = constants_on_cells(mesh, problem.coefficient);
    const FacesFromPoint view_of(mesh, point);
    const auto add = [&](const unsigned cell, const Link &link)
    {
      const auto own = place.cells.find(cell);
      const FacesFromPoint::View view = view_of(cell, link.face);
      const bool is_crossed = link.periodic || a[cell] == 0. || problem.boundary.is_dirichlet(link);
      if (is_crossed || !view.is_edge_on)
        distance = std::min(distance, view.distance);
      if (own == place.cells.end())
        return;
      if (a[cell] == 0.)
        cause = "the coefficient is not constant round it";
      if (!lies_on(mesh, link.face, own->second))
        return;
      if (!view.is_edge_on)
        cause = "it lies on a curved face";
      else if (link.periodic)
        cause = "it lies on a periodic face";
      else if (link.at_boundary())
        add_wall(mesh, problem, cell, link, own->second);
    };
    mesh.ranks.collectively(
        [&]
        {
          for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
            for (const Link &link : mesh.links_of(cell))
              if (link.at_boundary() || link.periodic || a[cell] == 0. ||
                  a[cell] != a[link.neighbor])
                add(cell, link);
        });
    cause = mesh.ranks.first_nonempty(cause);
    given_value = mesh.ranks.max(given_value);
    distance = mesh.ranks.min(distance);
    distance = distance > 100. * view_of.rounding ? distance : 0.;
  }

  double distance;                ///< At most that of the nearest one.
  std::string cause;              ///< Why no ball serves on any mesh, or empty.
  double given_value = -infinity; ///< The Dirichlet value, if the point has one.

private:
  static bool lies_on(const Mesh &mesh, const unsigned face, const Coordinates &unit)
  {
    return dot(mesh.kind.corner(mesh.kind.face_corner(face, 0)) - unit, mesh.kind.normal(face)) <
           1e-7;
  }

  /// For a flat boundary face that holds the point, or nearly does.
  void add_wall(const Mesh &mesh, const Problem &problem, const unsigned cell, const Link &link,
                const Coordinates &unit)
  {
    MappedPoints points(mesh, Rule::at(mesh.kind, {unit}));
    points.reinit(batches({cell})[0]);
    double area = 0.;
    const PlainLocation x = points.boundary_location(0, 0, link.face, area);
    if (problem.boundary.is_dirichlet(link))
      given_value = std::max(given_value, evaluate(problem.dirichlet_value, x));
    else if (mesh.dim() == 3 && (problem.neumann_value.function(x) != 0. ||
                                 problem.robin_coefficient.function(x) != 0.))
      cause = "it lies on a face of a 3D body that is not insulated";
  }
};

/// The G of doc/quantity.md, times A.
Datum singular_potential(const unsigned dim, const Coordinates &point, const double radius)
{
  Expression e;
  const unsigned s = e.apply(Operation::min, relative_square(e, dim, point, radius), e.number(1.));
  const unsigned v = e.apply(Operation::subtract, e.number(1.), s);
  // The first terms of the series in v of -log(s) / 2, or of 1 / sqrt(s).
  const unsigned sum =
      add_polynomial(e,
                     dim == 2 ? std::vector{0., 1. / 2., 1. / 4., 1. / 6., 1. / 8., 1. / 10.}
                              : std::vector{1., 1. / 2., 3. / 8., 5. / 16., 35. / 128., 63. / 256.},
                     v);
  const unsigned singular =
      dim == 2 ? e.apply(Operation::multiply, e.number(-0.5), e.apply(Operation::log, s))
               : e.apply(Operation::divide, e.number(1.), e.apply(Operation::sqrt, s));
  const unsigned node = e.apply(Operation::subtract, singular, sum);
  return (dim == 2 ? 1. : 1. / radius) * formula_datum("weight", e, node);
}
} // namespace

Densities prove_point_value(const Mesh &mesh, const Problem &problem, const Coordinates &point,
                            Densities unproven)
{
  const auto without_proof = [&](const std::string &cause)
  {
    unproven.failure = "the value at this point has no bound, since " + cause +
                       "; give a radius, and its mean over that ball has one";
    return unproven;
  };
  const PointInCells &place = unproven.unproven_point.value();
  if (problem.coefficient.tensor)
    return without_proof("the coefficient is a tensor");
  if (!place.is_inside)
    return without_proof("it lies on a curved face, or just outside a flat one");
  const Obstacles obstacles(mesh, problem, point, place);
  Densities densities;
  if (obstacles.given_value > -infinity)
  {
    densities.in_cells = Datum::number("weight", 0.);
    densities.given_value = obstacles.given_value;
    return densities;
  }
  if (!obstacles.cause.empty())
    return without_proof(obstacles.cause);
  if (obstacles.distance == 0.)
  {
    unproven.is_too_coarse = true;
    return without_proof("the cells are too coarse to show how far it is from the curved faces");
  }
  // A round radius is the same on any number of ranks.
  const double radius = std::exp2(std::floor(4. * std::log2(obstacles.distance) - 0.01) / 4.);
  densities.is_mean = true;
  densities.in_cells = (mesh.dim() == 2 ? 10. : 3465. / 128. / radius) / (radius * radius) *
                       (bump(mesh.dim(), point, radius) * problem.coefficient);
  densities.potential = singular_potential(mesh.dim(), point, radius);
  return densities;
}
} // namespace hypercircle::internal
