#include "time/heat_mesh.h"

#include "core/formula/calculus.h"
#include "integration/enclosure/least_value.h"
#include "integration/rules/assumptions.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
namespace
{
std::vector<Place> places_of(const Indices &cells)
{
  std::vector<Place> places(cells.size());
  std::transform(cells.begin(), cells.end(), places.begin(),
                 [](const unsigned cell) { return Place{cell}; });
  return places;
}

std::vector<Place> neumann_places(const Mesh &mesh, const Boundary &boundary)
{
  std::vector<Place> places;
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for (const unsigned cell : boundary.cells_with(mesh, Condition::neumann, face))
      places.push_back({cell, face});
  return places;
}

/// For each hat of each owned cell: the number of Dirichlet faces at its vertex whose id is among
/// these, and the number of the others.
CellData count_dirichlet_faces(const Mesh &mesh, const Patches &patches, const Boundary &boundary,
                               const std::set<unsigned> &ids)
{
  CellData counts(mesh.n_owned, 2 * mesh.hats_per_cell);
  for_each_boundary_vertex(
      mesh, boundary, Condition::dirichlet,
      [&](const unsigned cell, unsigned /*face*/, const unsigned corner, const PlainLocation &x)
      { counts[cell][2 * corner + (ids.count(x.boundary) > 0 ? 0 : 1)] += 1.; });
  patches.sum(mesh, counts, false);
  return counts;
}
} // namespace

HeatMesh::HeatMesh(std::shared_ptr<Mesh> given, const HeatData &data)
    : records(std::move(given)), mesh(*records),
      reconstruction(*records,
                     mesh.by_degree([&](const unsigned degree)
                                    { return HdivSpace::raviart_thomas(mesh.kind, degree); })),
      volumes(enclose_determinants(mesh)),
      source(mesh, data.problem.source, places_of(index_range(0, mesh.n_owned))),
      neumann_value(mesh, data.problem.neumann_value, neumann_places(mesh, data.problem.boundary)),
      to_modes(mesh.by_degree(
          [&](const unsigned degree)
          {
            const Space modal = Space::modal(mesh.kind, degree);
            const Rule points = modal.gauss(degree + 1);
            return modal.integrals(points) * Space::nodal(mesh.kind, degree).values(points);
          }))
{
  for (const auto &[cell, remainder] : mesh.shape.remainders)
    volumes[cell] *= 1. + remainder.measure_change(mesh.dim());
  enclose_capacity(data.capacity);
  enclose_areas();
  const CellData counts =
      count_dirichlet_faces(mesh, reconstruction.patches, data.problem.boundary, {});
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (std::accumulate(counts[k], counts[k] + counts.width(), 0.) > 0.)
      layer.push_back(k);
  if (depends_on_time(data.problem.dirichlet_value))
    group_dirichlet_faces(data.problem);
}

void HeatMesh::enclose_capacity(const Datum &capacity)
{
  capacities.assign(mesh.n_owned, {capacity.constant.value_or(0.), capacity.constant.value_or(0.)});
  if (capacity.constant)
    return;
  for_each_chart(mesh, index_range(0, mesh.n_owned), {},
                 [&](const unsigned cell, const Chart &chart)
                 {
                   Piece whole;
                   LocalDatum(capacity, chart).enclose_whole(whole, mesh.cells[cell].degree + 3);
                   capacities[cell] = {whole.enclosure.lower, whole.enclosure.upper};
                   if (whole.enclosure.lower > 0.)
                     return;
                   const LeastValue least(capacity, chart, LocalDatum::Sort::integrand, infinity);
                   capacity.check(least.place, &least.seen);
                   capacities[cell][0] = least.bound;
                 });
  bool is_bounded = true;
  for (std::array<double, 2> &range : capacities)
    if (!(range[0] > 0. && range[1] < infinity))
    {
      is_bounded = false;
      range = {1., 1.};
    }
  if (mesh.ranks.any(!is_bounded))
    failure = "the capacity is not seen to have bounds between zero and infinity";
}

void HeatMesh::enclose_areas()
{
  const Datum one = Datum::number("area", 1.);
  std::vector<std::array<double, 6>> of_faces(neumann_value.places.empty() ? 0 : mesh.n_owned);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    Indices cells;
    for (const Place &place : neumann_value.places)
      if (place.face == face)
        cells.push_back(place.cell);
    for_each_chart(mesh, cells, face,
                   [&](const unsigned cell, const Chart &chart)
                   {
                     Piece whole;
                     LocalDatum(one, chart, LocalDatum::Sort::density).enclose_whole(whole, 2);
                     of_faces[cell][face] = whole.enclosure.upper;
                   });
  }
  for (const Place &place : neumann_value.places)
    areas.push_back(of_faces[place.cell][place.face.value()]);
}

void HeatMesh::group_dirichlet_faces(const Problem &problem)
{
  greatest_coefficients.resize(mesh.n_owned);
  for_each_chart(mesh, layer, {},
                 [&](const unsigned cell, const Chart &chart)
                 {
                   for (const unsigned i : {0U, 1U})
                   {
                     Piece whole;
                     LocalDatum(i == 0 ? problem.coefficient : problem.reaction, chart)
                         .enclose_whole(whole, mesh.cells[cell].degree + 3);
                     greatest_coefficients[cell][i] = whole.enclosure.upper;
                   }
                 });

  // Equal formulas have one node.
  Expression all;
  std::map<unsigned, std::set<unsigned>> ids_by_node;
  for (const unsigned id : mesh.boundary_ids)
    if (problem.boundary.condition_of_id(id) == Condition::dirichlet)
    {
      const Expression &formula = *problem.dirichlet_value.formula;
      const auto with_id = [&](const unsigned i) -> std::optional<unsigned>
      {
        const Expression::Node &node = formula.nodes[i];
        if (node.operation == Operation::variable && node.arguments[0] == variable::boundary)
          return all.number(id);
        return {};
      };
      ids_by_node[all.insert(formula, with_id, true)[0]].insert(id);
    }

  for (const auto &[node, ids] : ids_by_node)
  {
    Expression own = all.extract({node});
    if (!own.uses(variable::time))
      continue;
    const CellData counts =
        count_dirichlet_faces(mesh, reconstruction.patches, problem.boundary, ids);
    std::set<unsigned> cells;
    bool touches_others = false;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
        if (counts[k][2 * i] > 0.)
        {
          cells.insert(k);
          touches_others = touches_others || counts[k][2 * i + 1] > 0.;
        }
    if (mesh.ranks.any(touches_others))
      failure = "Dirichlet faces that touch have different formulas of the time, so they are not "
                "seen to agree between the time levels; give them one formula";
    if (own.uses(variable::normal, 3) || may_jump_in_cells(own, 0.) || may_jump_between_cells(own))
      failure = "a Dirichlet value that depends on the time is not seen to be continuous; write it "
                "with the coordinates, and with abs, min and max in place of comparisons";
    if (mesh.has_periodic_faces && own.uses(variable::x, 3))
      failure = "beside periodic faces, a Dirichlet value must not depend on both the place and "
                "the time";

    const std::vector<Place> places = places_of({cells.begin(), cells.end()});
    std::vector<DatumInTime> &data = dirichlet_groups.emplace_back().data;
    for (unsigned i = 0; i <= mesh.dim(); ++i)
    {
      const unsigned value = own.outputs[0];
      const unsigned part = i == 0 ? value : differentiate(own, value, i - 1).value_or(value);
      data.emplace_back(mesh, formula_datum("Dirichlet value", own, part), places);
    }
  }
}

double HeatMesh::least_mass(const unsigned cell, const double least_determinant) const
{
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  return capacities[cell][0] * least_determinant *
         (remainder == nullptr ? 1. : std::pow(1. - remainder->distortion, mesh.dim()));
}

double HeatMesh::norm(const FEField &field) const
{
  std::vector<double> squares(mesh.n_owned);
  for_each_degree(mesh, 1,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    const TensorProduct &table = to_modes[rule.degree];
                    LaneVector nodes(table.columns());
                    LaneVector modes(table.rows());
                    for (const Batch &batch : batches(cells))
                    {
                      field.values.gather(batch, nodes.data());
                      table.apply(nodes.data(), modes.data());
                      scatter(batch, dot(modes.data(), modes.data(), modes.size()), squares);
                    }
                  });
  return std::sqrt(mesh.sum([&](const unsigned k) { return mass(k) * squares[k]; }));
}

std::vector<double> HeatMesh::distances_squared(const Datum &datum, const FEField &field,
                                                std::string &why_not) const
{
  const auto spaces = mesh.by_degree([&](const unsigned k) { return Space::modal(mesh.kind, k); });
  CellData modes =
      mesh.make_data(mesh.n_owned, field.degrees,
                     [&](const unsigned k) { return spaces[k].size() + n_error_entries; });
  std::vector<DatumOnCells> list(1);
  list[0].datum = datum;
  list[0].cells = index_range(0, mesh.n_owned);
  list[0].target = [&](const unsigned cell) { return modes[cell]; };
  why_not = first_failure(
      {why_not, add_modes(mesh, list, [&](const unsigned k) { return field.degrees[k]; }).failure});

  std::vector<double> squares(mesh.n_owned);
  for_each_degree(mesh, 1,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    const unsigned n = spaces[rule.degree].size();
                    LaneVector nodes(n);
                    LaneVector rest(n + n_error_entries);
                    for (const Batch &batch : batches(cells))
                    {
                      field.values.gather(batch, nodes.data());
                      modes.gather(batch, rest.data());
                      to_modes[rule.degree].apply(nodes.data(), rest.data(), Write::subtract);
                      const Lanes size = internal::norm(rest.data(), n + 1) + rest[n + 1];
                      for (unsigned l = 0; l < batch.size; ++l)
                        squares[batch.cells[l]] = mass(batch.cells[l]) * size[l] * size[l];
                    }
                  });
  return squares;
}
} // namespace hypercircle::internal
