#include "integration/enclosure/chart.h"

namespace hypercircle::internal
{
namespace
{
constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// The coordinates of n points of a box. The last point fills the other lanes.
inline std::array<Lanes, 3> in_lanes(const Box &box, const Coordinates *points, const unsigned n)
{
  std::array<Lanes, 3> at;
  for (unsigned d = 0; d < 3; ++d)
  {
    const auto of = [&](const unsigned l) { return points[std::min(l, n - 1)][d]; };
    at[d].half(0) = Lanes::Half{of(0), of(1), of(2), of(3)};
    at[d].half(1) = Lanes::Half{of(4), of(5), of(6), of(7)};
    at[d] = box.lower[d] + box.size[d] * at[d];
  }
  return at;
}

std::vector<double> normal_nodes(const Mesh &mesh, const unsigned geometry_degree)
{
  return LineRule::gauss((mesh.dim() - 1) * geometry_degree).points;
}
} // namespace

Parametrization Parametrization::of_cell(const CellKind cell)
{
  return {cell, cell.dim, cell.is_simplex,
          [cell](const Coordinates &x) { return cell.from_cube(x); }};
}

Parametrization Parametrization::of_face(const CellKind cell, const unsigned face)
{
  return {cell, cell.dim - 1, cell.face().is_simplex,
          [=](const Coordinates &x) { return cell.face_point(face, cell.face().from_cube(x)); }};
}

Parametrization Parametrization::of_edge(const CellKind cell, const unsigned edge)
{
  return {cell, 1, false, [cell, ends = cell.edge_corners(edge)](const Coordinates &x) {
            return cell.corner(ends[0]) + x[0] * (cell.corner(ends[1]) - cell.corner(ends[0]));
          }};
}

Rule Parametrization::rule(const std::vector<double> &line) const
{
  Rule product(std::vector(dim, LineRule::at(line)));
  if (dim == cell.dim && !collapsed)
    return product;
  std::vector<Coordinates> points = product.points();
  std::transform(points.begin(), points.end(), points.begin(), map);
  return Rule::at(cell, points);
}

HYPERCIRCLE_VECTORIZED void Chart::locate(const Box &box, const Coordinates *points,
                                          const unsigned n, PlainLocation *results,
                                          Lanes &areas) const
{
  const std::array<Lanes, 3> at = in_lanes(box, points, n);
  const std::array<Lanes, 4> values = {horner(x[0], at), horner(x[1], at), horner(x[2], at),
                                       horner(solution, at)};
  std::array<Lanes, 3> unit;
  for (unsigned d = 0; d < 3; ++d)
    unit[d] = within.lower[d] + within.size[d] * at[d];
  for (unsigned l = 0; l < n; ++l)
  {
    results[l].x = {values[0][l], values[1][l], values[2][l]};
    results[l].solution = values[3][l];
    if (part != nullptr)
      results[l].unit = {unit[0][l], unit[1][l], unit[2][l]};
  }
  if (part != nullptr && (part->collapsed || part->dim < part->cell.dim))
    for (unsigned l = 0; l < n; ++l)
      results[l].unit = part->map(results[l].unit);
  areas = area;
  if (normal.empty())
    return;
  std::array<Lanes, 3> direction = {0., 0., 0.};
  for (unsigned i = 0; i < normal.size(); ++i)
    direction[i] = horner(normal[i], at);
  areas = norm(direction.data(), 3);
  for (unsigned l = 0; l < n; ++l)
    for (unsigned i = 0; i < 3; ++i)
      results[l].normal[i] = direction[i][l] / areas[l];
}

HYPERCIRCLE_VECTORIZED void Chart::evaluate_functions(const Box &box, const Coordinates *points,
                                                      const unsigned n, Lanes *values) const
{
  const std::array<Lanes, 3> at = in_lanes(box, points, n);
  for (const CubePolynomial &function : cell_functions)
    *values++ = horner(function, at);
}

PlainLocation Chart::location(const Coordinates &point, double &area_there) const
{
  PlainLocation result = labels;
  Lanes areas;
  locate({}, &point, 1, &result, areas);
  area_there = areas[0];
  return result;
}

Chart Chart::on(const Box &box) const
{
  Chart result = *this;
  for (CubePolynomial &coordinate : result.x)
    coordinate = coordinate.on(box);
  result.solution = solution.on(box);
  for (CubePolynomial &function : result.cell_functions)
    function = function.on(box);
  result.drift.slope *= *std::max_element(box.size.begin(), box.size.begin() + dim());
  result.within.lower = within(box.lower);
  for (unsigned d = 0; d < 3; ++d)
    result.within.size[d] *= box.size[d];
  for (CubePolynomial &component : result.normal)
    component = component.on(box);
  return result;
}

Chart Chart::shrunk() const
{
  double share = 0.;
  for (unsigned d = 0; d < dim(); ++d)
    share = std::max(share, 8. * resolution(d));
  Chart result = *this;
  const auto shrink = [&](CubePolynomial &polynomial)
  {
    for (std::size_t i = 1; i < polynomial.coefficients.size(); ++i)
      polynomial.coefficients[i] *= 1. - share;
  };
  std::for_each(result.x.begin(), result.x.end(), shrink);
  std::for_each(result.cell_functions.begin(), result.cell_functions.end(), shrink);
  return result;
}

void Chart::read_families(const Expression &formula)
{
  cell_functions.clear();
  for (const SharedCellFunctions &family : formula.families)
  {
    struct Grid
    {
      std::vector<Coordinates> points;
      Interpolation interpolation;
    };
    thread_local std::map<std::pair<unsigned, unsigned>, Grid> grids;
    const unsigned n = family->degree(labels.active_cell) + 1;
    if (grids.count({dim(), n}) == 0)
      grids.emplace(std::pair(dim(), n), Grid{Rule::gauss({dim(), false}, n).points(),
                                              Interpolation(dim(), LineRule::gauss(n).points)});
    Grid &grid = grids.at({dim(), n});

    // Each lane holds one function.
    const std::size_t size = grid.points.size();
    std::vector<double> at_point(family->size());
    std::vector<double> magnitudes(at_point.size());
    LaneVector values((at_point.size() + n_lanes - 1) / n_lanes * size, 0.);
    std::array<PlainLocation, n_lanes> locations;
    locations.fill(labels);
    Lanes areas;
    for (std::size_t q = 0; q < size; ++q)
    {
      if (q % n_lanes == 0)
        locate({}, &grid.points[q], std::min<std::size_t>(n_lanes, size - q), locations.data(),
               areas);
      family->evaluate(locations[q % n_lanes].cell_point(), at_point.data());
      for (std::size_t i = 0; i < at_point.size(); ++i)
      {
        values[i / n_lanes * size + q][i % n_lanes] = at_point[i];
        magnitudes[i] = std::max(magnitudes[i], std::abs(at_point[i]));
      }
    }
    for (std::size_t i = 0; i < at_point.size(); ++i)
    {
      if (i % n_lanes == 0)
        grid.interpolation.reinit(&values[i / n_lanes * size]);
      CubePolynomial function =
          grid.interpolation.polynomial(i % n_lanes, 0, 8. * epsilon * magnitudes[i]);
      if (auto &c = function.coefficients;
          std::all_of(c.begin() + 1, c.end(), [](const double x) { return x == 0.; }))
      {
        function.n = 1;
        c.resize(1);
      }
      cell_functions.push_back(function);
    }
  }
}

double Chart::resolution(const unsigned direction) const
{
  const double reach =
      std::max({x[0].variation(direction), x[1].variation(direction), x[2].variation(direction)});
  return std::clamp(2. * rounding / reach, 0x1p-50, 0x1p-8);
}

Charts::Charts(const Mesh &mesh, const unsigned geometry_degree, const Parametrization &part,
               const std::optional<unsigned> face)
    : part(part), face(face), nodes(mesh, part.rule(LineRule::lobatto(geometry_degree + 1).points)),
      positions(part.dim, LineRule::lobatto(geometry_degree + 1).points, mesh.dim()),
      normals(part.dim, face ? normal_nodes(mesh, geometry_degree) : std::vector{0.5}, mesh.dim())
{
  if (face)
    on_face.emplace(mesh, part.rule(normal_nodes(mesh, geometry_degree)));
  values.resize(std::max(nodes.size(), face ? mesh.dim() * on_face->size() : 0));
}

void Charts::reinit(const Batch &batch)
{
  const Mesh &mesh = nodes.mesh;
  nodes.locate(batch);
  magnitude = 0.;
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    std::copy_n(nodes.points() + d * nodes.size(), nodes.size(), values.begin());
    for (unsigned q = 0; q < nodes.size(); ++q)
      magnitude = max(magnitude, abs(values[q]));
    positions.reinit(values.data(), d);
  }
  if (!face)
    return;
  on_face->reinit(batch);
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    for (unsigned q = 0; q < on_face->size(); ++q)
      values[q] = on_face->determinant(q) * on_face->normal(q, *face, d);
    normals.reinit(values.data(), d);
  }
}

ChartDrift Charts::drift_of(const unsigned cell) const
{
  const Mesh &mesh = nodes.mesh;
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  if (remainder == nullptr)
    return {};

  // The centre of the part tells the faces that hold it.
  ChartDrift drift{remainder->shift};
  const Coordinates centre = part.map(CellKind{part.dim, false}.centre());
  bool turns = false;
  for (unsigned f = 0; f < mesh.kind.n_faces(); ++f)
    if (mesh.kind.face_holds(f, centre))
    {
      turns = turns || remainder->faces[f].turns;
      for (unsigned d = 0; d < 3; ++d)
        drift.shift[d] = std::min(drift.shift[d], remainder->faces[f].shift[d]);
    }
  if (drift.is_zero())
    return {};
  // Along a direction of the chart, no reference coordinate changes by more than half as much.
  drift.slope =
      part.dim * (remainder->slopes[0] + remainder->slopes[1] + remainder->slopes[2]) / 2.;
  drift.tilt = remainder->gradient_change();
  drift.normal = turns ? 2. * drift.tilt : 0.;
  drift.area = remainder->measure_change(part.dim);
  return drift;
}

void Charts::read(const unsigned lane, Chart &chart) const
{
  const Mesh &mesh = nodes.mesh;
  const unsigned cell = nodes.batch.cells[lane];
  chart.part = &part;
  chart.within = {};
  chart.drift = drift_of(cell);
  chart.collapsed = part.collapsed;
  chart.labels.active_cell = mesh.active_index(cell);
  chart.rounding = 2. * epsilon * magnitude[lane];
  chart.labels.material = mesh.cells[cell].material;
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    auto &c = (chart.x[d] = positions.polynomial(lane, d, chart.rounding)).coefficients;
    // A face in a plane such as y = 1 lies there exactly.
    if (chart.x[d].dim < mesh.dim() &&
        std::all_of(c.begin() + 1, c.end(), [](const double value) { return value == 0.; }))
      for (unsigned i = 0; i < mesh.n_corners(); ++i)
        if (const double exact = mesh.corner(cell, i)[d];
            std::abs(exact - c[0]) <= 4. * chart.rounding)
          c[0] = exact + 0.; // As at the mapped points, a zero has no sign.
  }
  if (!face)
    return;

  chart.labels.boundary = mesh.link(cell, *face).id;
  chart.normal.clear();
  double variation = 0.;
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    const CubePolynomial component = normals.polynomial(lane, d);
    chart.normal.push_back(component);
    chart.labels.normal[d] = component.coefficients[0];
    for (unsigned direction = 0; direction < component.dim; ++direction)
      variation += component.variation(direction);
  }
  chart.area = length(chart.labels.normal);
  for (double &component : chart.labels.normal)
    component /= chart.area;
  if (variation <= 16. * chart.resolution(0) * chart.area)
    chart.normal.clear();
}

ChartPolynomials::ChartPolynomials(const Mesh &mesh, const Parametrization &part,
                                   const unsigned degree)
    : points(mesh, part.rule(LineRule::gauss(degree + 1).points)),
      interpolation(part.dim, LineRule::gauss(degree + 1).points),
      values(std::size_t{mesh.dim()} * points.size())
{
}

void ChartPolynomials::reinit(const Batch &batch,
                              const std::function<void(MappedPoints &, Lanes *)> &evaluate,
                              const std::size_t component)
{
  points.reinit(batch);
  evaluate(points, values.data());
  interpolation.reinit(&values[component * points.size()]);
}
} // namespace hypercircle::internal
