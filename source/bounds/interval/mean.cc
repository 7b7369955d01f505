#include "bounds/interval/mean.h"

#include "core/refusal.h"
#include "extraction/problem/datum_reader.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
namespace
{
/// How far a point lies outside the reference cell.
double excess(const CellKind kind, const Coordinates &x)
{
  double result = kind.is_simplex ? x[0] + x[1] + x[2] - 1. : 0.;
  for (unsigned d = 0; d < kind.dim; ++d)
    result = std::max({result, -x[d], x[d] - 1.});
  return result;
}

/// The preimage of a point under the map of a cell, if Newton's method finds one near the cell.
std::optional<Coordinates> preimage(const Mesh &mesh, const unsigned cell, const Coordinates &point)
{
  const double size = mesh.diameter(cell);
  if (length(point - mesh.corner(cell, 0)) > 2. * size)
    return {};
  Coordinates unit = mesh.kind.centre();
  for (unsigned step = 0; step < 30 && excess(mesh.kind, unit) < 1.; ++step)
  {
    MappedPoints points(mesh, Rule::at(mesh.kind, {unit}));
    points.reinit(batches({cell})[0]);
    const Coordinates miss = point - points.location(0, 0).x;
    for (unsigned i = 0; i < mesh.dim(); ++i)
      for (unsigned j = 0; j < mesh.dim(); ++j)
        unit[i] += points.inverse_jacobian(0)[i][j][0] * miss[j];
    if (length(miss) <= 1e-10 * size + 1e-14 * length(point))
      return unit;
  }
  return {};
}

/// By a table, since each cell may have a material of its own.
Datum indicator_of_materials(const Mesh &mesh, const std::set<unsigned> &ids)
{
  std::set<unsigned> known = ids;
  for (const Cell &cell : mesh.cells)
    known.insert(cell.material);
  std::vector<double> values(known.size());
  std::transform(known.begin(), known.end(), values.begin(),
                 [&](const unsigned id) { return ids.count(id) > 0 ? 1. : 0.; });
  Expression e;
  const unsigned node =
      e.cell_function(make_cell_table(std::move(values), 1, {known.begin(), known.end()}), 0);
  return formula_datum("weight", e, node);
}

/// A weight that falls smoothly from 1 to 0 while r^2 / radius^2 goes from 1/2 to 3/2. A jump in
/// the weight of a derivative would give the dual solution a kink that no mesh follows.
Datum tapered_ball(const unsigned dim, const Coordinates &point, const double radius)
{
  Expression e;
  const unsigned inside =
      e.apply(Operation::subtract, e.number(1.5), relative_square(e, dim, point, radius));
  const unsigned t =
      e.apply(Operation::min, e.number(1.), e.apply(Operation::max, e.number(0.), inside));
  const unsigned node = add_polynomial(e, {0., 0., 0., 10., -15., 6.}, t);
  return formula_datum("weight", e, node);
}

void check_region(const Mesh &mesh, const PlainRegion &region)
{
  if (int{!region.material_ids.empty()} + int{!region.boundary_ids.empty()} +
          int{region.point.has_value()} >
      1)
    refuse("A region is made of materials, of faces or of a ball, and not of several of them.");
  if (!(region.radius >= 0. &&
        std::isfinite(region.radius + length(region.point.value_or(Coordinates{})))))
    refuse("A region needs a finite point, and a finite radius that is not negative.");
  if (!region.boundary_ids.empty() && region.weighs_gradient)
    refuse("A mean over faces takes the solution, and none of its derivatives.");
  check_neumann_ids(mesh.boundary_ids, region.boundary_ids, "region's");
  std::set<unsigned> found;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (region.material_ids.count(mesh.cells[k].material) > 0)
      found.insert(mesh.cells[k].material);
  found = mesh.ranks.unite(found);
  for (const unsigned id : region.material_ids)
    if (found.count(id) == 0)
      refuse("No cell has the region's material id " + std::to_string(id) + ".");
}
} // namespace

PointInCells::PointInCells(const Mesh &mesh, const Coordinates &point)
{
  double least = infinity;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (const std::optional<Coordinates> unit = preimage(mesh, k, point))
      least = std::min(least, excess(mesh.kind, cells[k] = *unit) * mesh.diameter(k));
  least = mesh.ranks.min(least);
  const double rounding = 1e-13 * (length(point) + length(mesh.extent));
  if (!(least <= 1e-4 * length(mesh.extent) + rounding))
    refuse("The point " + to_string({point}) + " lies outside the domain.");
  is_inside = least <= rounding;
  diameter = 0.;
  for (auto cell = cells.begin(); cell != cells.end();)
    if (const double size = mesh.diameter(cell->first);
        excess(mesh.kind, cell->second) * size > least + rounding)
      cell = cells.erase(cell);
    else
    {
      diameter = std::max(diameter, size);
      ++cell;
    }
  diameter = mesh.ranks.max(diameter);
}

unsigned relative_square(Expression &formula, const unsigned dim, const Coordinates &point,
                         const double radius)
{
  unsigned sum = formula.number(0.);
  for (unsigned d = 0; d < dim; ++d)
  {
    const unsigned offset = formula.apply(Operation::subtract, formula.variable(variable::x + d),
                                          formula.number(point[d]));
    const unsigned share = formula.apply(Operation::multiply, offset, formula.number(1. / radius));
    sum = formula.simplify(Operation::add, sum, formula.apply(Operation::square, share));
  }
  return sum;
}

unsigned add_polynomial(Expression &formula, const std::vector<double> &coefficients,
                        const unsigned argument)
{
  unsigned sum = formula.number(0.);
  for (auto term = coefficients.rbegin(); term != coefficients.rend(); ++term)
    sum = formula.simplify(Operation::add, formula.simplify(Operation::multiply, sum, argument),
                           formula.number(*term));
  return sum;
}

Datum bump(const unsigned dim, const Coordinates &point, const double radius)
{
  Expression e;
  const unsigned inside =
      e.apply(Operation::subtract, e.number(1.), relative_square(e, dim, point, radius));
  const unsigned square = e.apply(Operation::square, e.apply(Operation::max, e.number(0.), inside));
  const unsigned node = e.apply(Operation::square, square);
  return formula_datum("weight", e, node);
}

Densities densities_of(const Mesh &mesh, const PlainRegion &region)
{
  check_region(mesh, region);
  Densities densities;
  densities.is_mean = true;
  if (!region.material_ids.empty())
    densities.in_cells = indicator_of_materials(mesh, region.material_ids);
  else if (!region.boundary_ids.empty())
  {
    densities.in_cells = Datum::number("weight", 0.);
    densities.on_faces = indicator_of(variable::boundary, region.boundary_ids);
  }
  else if (region.is_point())
  {
    const PointInCells &place = densities.unproven_point.emplace(mesh, *region.point);
    // The cells must not resolve the bump, or its mean would hide the error between their nodes.
    densities.in_cells = bump(mesh.dim(), *region.point, place.diameter / 4.);
    densities.failure = "this value at a point has no bound; give a radius, and its mean over that "
                        "ball has one";
  }
  else if (region.point && region.weighs_gradient)
  {
    densities.in_cells = tapered_ball(mesh.dim(), *region.point, region.radius);
    densities.remark = "the weight of the mean tapers from 1 to 0 between 0.71 and 1.23 radii";
  }
  else if (region.point)
  {
    Expression e;
    const unsigned node = e.compare(relative_square(e, mesh.dim(), *region.point, region.radius),
                                    e.number(1.), true, false, false);
    densities.in_cells = formula_datum("weight", e, node);
  }
  return densities;
}

QuantityWeights::QuantityWeights(const unsigned n_rows, const unsigned dim)
    : in_cells(n_rows, Datum::number("weight", 0.)), on_neumann_faces(in_cells),
      of_gradient(n_rows, std::vector(dim, in_cells[0]))
{
}

void QuantityWeights::add_on_faces(const Mesh &mesh, const std::size_t row, const Problem &problem,
                                   const Datum &weight, const Densities &densities)
{
  std::map<Condition, std::set<unsigned>> ids;
  for (const unsigned id : mesh.boundary_ids)
    if (densities.on_faces.function({{}, {}, 0, id}) != 0.)
      ids[problem.boundary.condition_of_id(id)].insert(id);
  if (!ids[Condition::roller].empty())
    refuse("A mean over faces needs faces that hold all components or none. Take the mean over a "
           "ball or a material beside the support.");
  on_neumann_faces[row] =
      on_neumann_faces[row] + weight * indicator_of(variable::boundary, ids[Condition::neumann]);
  data_terms.on_faces =
      data_terms.on_faces + problem.dirichlet_value * weight *
                                indicator_of(variable::boundary, ids[Condition::dirichlet]);
}

Problem QuantityWeights::as_loads(const std::size_t row, const double factor, Problem dual) const
{
  dual.source = factor * in_cells[row];
  dual.source.name = "weight";
  dual.neumann_value = factor * on_neumann_faces[row];
  dual.neumann_value.name = "boundary weight";
  dual.given_flux.clear();
  // The rows of a displacement have a given flux all or none.
  for (const std::vector<Datum> &of_row : of_gradient)
    if (!std::all_of(of_row.begin(), of_row.end(), std::mem_fn(&Datum::is_zero)))
      dual.given_flux = of_gradient[row];
  for (Datum &component : dual.given_flux)
    component = -factor * component;
  if (dual.source.constant)
    evaluate(dual.source, {}); // It refuses one that is not finite.
  return dual;
}
} // namespace hypercircle::internal
