#include "integration/rules/dirichlet_remainder.h"

namespace hypercircle::internal
{
namespace
{
/// The quadrilateral between a corner of a triangular face, the midpoints beside it and the centre.
Coordinates on_third(const unsigned corner, const Coordinates &x)
{
  constexpr CellKind triangle{2, true};
  const Coordinates own = triangle.corner(corner);
  const Coordinates next = 0.5 * (own + triangle.corner((corner + 1) % 3));
  const Coordinates last = 0.5 * (own + triangle.corner((corner + 2) % 3));
  return (1. - x[1]) * ((1. - x[0]) * own + x[0] * next) +
         x[1] * ((1. - x[0]) * last + x[0] * triangle.centre());
}

/// Bounds the errors of interpolation from the terms alone. On the halves of a cube they are those
/// of Newton's remainder. On a simplex, the Lebesgue constant and Markov's inequality bound the
/// interpolant of Taylor's remainder.
Remainder from_terms(const Enclosure &u, const unsigned degree, const bool is_simplex)
{
  const unsigned n = degree + 1;
  const double terms = u.term(n) + u.term(n + 1);
  const double error = is_simplex ? 7. * terms : std::ldexp(12. * terms, -2 * static_cast<int>(n));
  return {error + 7. * u.noise + u.drift.value,
          8. * n * n * (error + 7. * u.noise) + 4. * u.drift.slope};
}

/// The norms of a formula do not depend on a branch that it takes on the rim alone. The samples of
/// a callable include the corners, since only so can they show a jump there.
LocalDatum::Sort sort_of(const Datum &datum)
{
  return datum.formula ? LocalDatum::Sort::integrand : LocalDatum::Sort::trace;
}
} // namespace

/// A face or an edge, in parts on which the interpolant is a polynomial.
struct DirichletRemainders::Entity
{
  struct Part
  {
    /// Takes a point in the cube of the whole to the part, or else near it.
    Coordinates nearest(const Coordinates &point) const
    {
      Coordinates x{};
      for (unsigned d = 0; d < 2; ++d)
        x[d] = (point[d] - box.lower[d]) / box.size[d];
      if (charts)
      {
        // The inverse of on_third(), from the barycentric coordinates.
        constexpr CellKind triangle{2, true};
        const double a = triangle.corner_function((corner + 1) % 3, triangle.from_cube(point));
        const double b = triangle.corner_function((corner + 2) % 3, triangle.from_cube(point));
        for (unsigned step = 0; step < 40; ++step)
          x = {std::min(1., 6. * a / (3. - x[1])), std::min(1., 6. * b / (3. - x[0])), 0.};
      }
      return {std::clamp(x[0], 0., 1.), std::clamp(x[1], 0., 1.), 0.};
    }

    Box box;
    unsigned corner = 0;
    std::optional<Charts> charts; ///< If it is no box in the whole.
    Matrix from_nodes;            ///< To the values at Gauss points.
  };

  Entity(const Mesh &mesh, const unsigned geometry_degree, const Parametrization &map,
         const std::optional<unsigned> face, const unsigned degree)
      : charts(mesh, geometry_degree, map, face),
        interpolation(map.dim, LineRule::gauss(degree + 1).points)
  {
    const CellKind kind{map.dim, map.collapsed};
    Space space = (mesh.kind.is_simplex ? Space::nodal : Space::piecewise)(mesh.kind, degree);
    while (space.kind.dim > map.dim)
      space = space.on_face();
    nodes = space.nodes().points();
    for (Coordinates &x : nodes)
      x[0] = map.collapsed && x[1] < 1. ? x[0] / (1. - x[1]) : x[0];

    parts.resize(map.collapsed ? 3 : mesh.kind.is_simplex ? 1 : kind.n_children());
    // The greatest |J|^2 / det J and det J on the thirds of a triangle, whose measure counts as 1.
    slope_weight = map.collapsed ? 7. : mesh.kind.is_simplex || map.dim == 2 ? 1. : 2.;
    value_weight = map.collapsed ? 0.5 : 1. / static_cast<double>(parts.size());
    for (unsigned i = 0; i < parts.size(); ++i)
    {
      Part &part = parts[i];
      part.corner = i;
      for (unsigned d = 0; d < map.dim && !mesh.kind.is_simplex; ++d)
        part.box = part.box.half(d, bit(i, d));
      if (map.collapsed)
        part.charts.emplace(mesh, geometry_degree,
                            Parametrization{mesh.kind, 2, false,
                                            [cell = mesh.kind, face, i](const Coordinates &x)
                                            { return cell.face_point(*face, on_third(i, x)); }},
                            face);
      std::vector<Coordinates> points = Rule::gauss({map.dim, false}, degree + 1).points();
      for (Coordinates &x : points)
        x = map.collapsed ? on_third(i, x) : part.box(x);
      part.from_nodes = space.values(Rule::at(kind, points)).dense();
    }
  }

  Charts charts;
  Batch batch; ///< That of the charts.
  std::vector<Coordinates> nodes;
  std::vector<Part> parts;
  Interpolation interpolation;
  /// What the squared norms on a part count in those of the whole.
  double slope_weight, value_weight;
};

DirichletRemainders::DirichletRemainders(const Mesh &mesh, const Problem &problem,
                                         const unsigned degree, const double size)
    : mesh(mesh), boundary(problem.boundary), datum(problem.dirichlet_value), degree(degree),
      size(size), may_jump(datum.formula && may_jump_in_cells(*datum.formula, 1e-10 * size))
{
}

DirichletRemainders::~DirichletRemainders() = default;

void DirichletRemainders::select(const unsigned new_lane, const double new_scale,
                                 const unsigned new_budget)
{
  lane = new_lane;
  scale = new_scale + 1e-20 * size * size;
  budget = new_budget;
  findings = {};
}

DirichletRemainders::Entity &DirichletRemainders::entity(const unsigned index)
{
  std::unique_ptr<Entity> &entry = entities[index];
  if (const unsigned n_faces = mesh.kind.n_faces(); !entry)
    entry =
        index < n_faces
            ? std::make_unique<Entity>(mesh, mesh.geometry_degree_of(batch),
                                       Parametrization::of_face(mesh.kind, index), index, degree)
            : std::make_unique<Entity>(mesh, mesh.geometry_degree_of(batch),
                                       Parametrization::of_edge(mesh.kind, index - n_faces),
                                       std::nullopt, degree);
  if (entry->batch.size == 0 || entry->batch.cells != batch.cells)
    entry->charts.reinit(entry->batch = batch);
  return *entry;
}

Remainder DirichletRemainders::on_face(const unsigned face)
{
  Entity &own = entity(face);
  Chart chart;
  own.charts.read(lane, chart);
  if (mesh.dim() == 3 && may_jump && !is_continuous_on(face, nullptr))
    findings.continuity_is_sampled = true;
  return bound(own, chart);
}

bool DirichletRemainders::is_continuous_on(const unsigned face, const Chart *edge)
{
  const double tolerance = 1e-10 * size;
  Chart chart;
  entity(face).charts.read(lane, chart);
  const std::optional<Expression> on_face = continuous_branch(datum, chart, tolerance);
  if (!on_face || edge == nullptr)
    return on_face.has_value();
  const std::optional<Expression> on_edge = continuous_branch(datum, *edge, tolerance);
  return on_edge && agree_on_edge(*on_face, *on_edge, *edge, tolerance);
}

Remainder DirichletRemainders::on_edge(const BoundaryEdge &edge)
{
  Entity &own = entity(mesh.kind.n_faces() + edge.edge);
  Chart chart;
  own.charts.read(lane, chart);
  chart.labels.normal = edge.normal;
  std::optional<unsigned> other_id;
  for (const Link &link : mesh.links_of(batch.cells[lane]))
    if (boundary.is_dirichlet(link) && mesh.kind.face_has_edge(link.face, edge.edge) &&
        link.id != edge.boundary && (!datum.formula || datum.formula->uses(variable::boundary)))
    {
      other_id = chart.labels.boundary = link.id;
      bound(own, chart, edge.boundary);
    }
  chart.labels.boundary = edge.boundary;

  // A value that is constant along the edge has been compared at its ends.
  if (datum.formula && (datum.formula->uses(variable::x, 3) || !datum.formula->families.empty()))
    for (const Link &link : mesh.links_of(batch.cells[lane]))
      if (boundary.is_dirichlet(link) && mesh.kind.face_has_edge(link.face, edge.edge) &&
          (may_jump || (link.id != edge.boundary && (other_id || mesh.has_fe_nothing))) &&
          !is_continuous_on(link.face, &chart))
        findings.continuity_is_sampled = true;
  return bound(own, chart, other_id);
}

Remainder DirichletRemainders::bound(Entity &entity, const Chart &chart,
                                     const std::optional<unsigned> other_id)
{
  LocalDatum local(datum, chart, sort_of(datum));
  Piece whole;
  // More samples tell a small jump from the rest of a smooth function.
  local.enclose_whole(whole, degree + (chart.dim() == 1 ? 5 : 2));
  const Enclosure &u = whole.enclosure;
  if (const Remainder quick = from_terms(u, degree, mesh.kind.is_simplex);
      u.noise <= 1e-10 * size && quick.slope * quick.slope <= 1e-4 * scale &&
      (!mesh.kind.is_simplex || mesh.cells[batch.cells[lane]].affine))
  {
    if (may_jump)
      search_jumps(local, {whole}, 1);
    return quick;
  }
  findings.is_rough = true;
  findings.is_bounded = findings.is_bounded && u.order > 0;
  if (budget == 0)
    return {};

  local.sample({}, entity.nodes);
  Remainder sum;
  for (Entity::Part &part : entity.parts)
  {
    LaneVector values(part.from_nodes.rows());
    multiply(part.from_nodes, local.samples.data(), values.data());
    entity.interpolation.reinit(values.data());
    Chart own = chart.on(part.box);
    if (part.charts)
    {
      part.charts->reinit(batch);
      part.charts->read(lane, own);
    }
    LocalDatum on_part(datum, own, sort_of(datum));
    Piece start;
    for (const Coordinates &outlier : whole.outliers)
      start.outliers.push_back(part.nearest(outlier));
    add_part(on_part, start, entity.interpolation.polynomial(0), other_id, sum);
  }
  return {std::sqrt(entity.value_weight * sum.value), std::sqrt(entity.slope_weight * sum.slope)};
}

void DirichletRemainders::add_part(LocalDatum &local, const Piece &start,
                                   const CubePolynomial &interpolant,
                                   const std::optional<unsigned> other_id, Remainder &squares)
{
  const unsigned dim = local.chart.dim();
  const unsigned n = std::max(degree + 2, 6U);
  const double tolerance = 1e-6 * scale;
  // What takes a derivative in the coordinates of a piece to one in those of the part.
  const auto stretch = [&](const Piece &piece)
  {
    double least = 1.;
    for (unsigned d = 0; d < dim; ++d)
      least = std::min(least, piece.box.size[d]);
    return 2. / least;
  };
  const auto assess = [&](Piece &piece)
  {
    const Enclosure u = piece.enclosure.without_drift(); // No split lessens the drift.
    const double measure = piece.box.measure(false);
    const double smooth =
        stretch(piece) * (u.derivative_error(n, dim) + 2e-16 * n * n * u.magnitude());
    const double rough = stretch(piece) * (u.term(1) + 4. * u.noise);
    piece.n_points = smooth < rough || measure * smooth * smooth <= tolerance ? n : 0;
    piece.error = !u.is_bounded() ? infinity : piece.n_points > 0 ? smooth : rough;
    piece.priority = measure * piece.error * piece.error;
  };
  const std::vector<Piece> pieces = subdivide(local, start, n, budget, tolerance, assess);

  const Rule &gauss = SampleTable::get(dim, n, false, true).gauss;
  const std::vector<Coordinates> points = gauss.points();
  const Matrix derivative = Basis::lagrange(gauss.lines[0].points).values(gauss.lines[0].points, 0);
  LaneVector slopes(points.size());
  const auto norm_squared = [&](const LaneVector &values)
  {
    double sum = 0.;
    for (unsigned q = 0; q < gauss.size(); ++q)
      sum += gauss.weights[q] * values[q][0] * values[q][0];
    return sum;
  };
  Convergence convergence(local);
  for (const Piece &piece : pieces)
  {
    const Enclosure &u = piece.enclosure;
    const CubePolynomial own = interpolant.on(piece.box);
    Remainder norms;
    if (piece.n_points == 0)
    {
      const Enclosure p = own.enclose(1);
      norms = {(u + -p).magnitude(), piece.error + stretch(piece) * p.term(1)};
    }
    else
    {
      local.sample(piece.box, points);
      for (unsigned q = 0; q < points.size(); ++q)
      {
        PlainLocation location = local.location(piece.box(points[q]));
        location.boundary = other_id.value_or(0);
        if (other_id && findings.failure.empty() &&
            std::abs(evaluate(datum, location) - local.samples[q][0]) >
                1e-10 * std::max(size, u.magnitude()))
          findings.failure = complain(local, "jumps between boundary faces", piece.box(points[q]));
        local.samples[q] -= own(points[q]);
      }
      for (unsigned d = 0; d < dim; ++d)
      {
        multiply(derivative, local.samples.data(), slopes.data(), Write::assign, power(n, d),
                 power(n, dim - 1 - d));
        norms.slope += norm_squared(slopes) / std::pow(piece.box.size[d], 2);
      }
      norms = {std::sqrt(norm_squared(local.samples)) + u.interpolation_error(n),
               std::sqrt(norms.slope) + std::sqrt(dim) * piece.error};
    }
    norms.slope += std::sqrt(dim) * stretch(piece) * u.drift.slope;
    const double measure = piece.box.measure(false);
    convergence.add(piece, measure * norms.slope * norms.slope);
    squares.value += std::isfinite(norms.value) ? measure * norms.value * norms.value : 0.;
    squares.slope += std::isfinite(norms.slope) ? measure * norms.slope * norms.slope : 0.;
  }
  squares.slope += convergence.rest();

  search_jumps(local, pieces, n);
  if (findings.failure.empty())
    findings.failure =
        convergence.failure("has no slope that is seen to be square integrable", scale);
}

void DirichletRemainders::search_jumps(const LocalDatum &local, const std::vector<Piece> &pieces,
                                       const unsigned n)
{
  const JumpSearch search(local, pieces, n, size, (local.chart.dim() == 1 ? 8 : 2) * budget + 256);
  if (mesh.dim() == 2 && may_jump && !search.is_complete)
    findings.continuity_is_sampled = true;
  if (search.jump && findings.failure.empty())
    findings.failure = complain(local, "jumps within a boundary face", *search.jump);
}
} // namespace hypercircle::internal
