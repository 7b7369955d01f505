#include "integration/rules/neumann_data.h"

#include "core/refusal.h"
#include "integration/enclosure/local_datum.h"
#include "integration/rules/cell_groups.h"
#include "integration/rules/data_checks.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
NeumannData::NeumannData(const Mesh &mesh, const Boundary &boundary,
                         const std::vector<Datum> &parts, const FEField *solution,
                         const Datum *robin, const unsigned degree, const double tolerance)
    : space(Space::modal(mesh.kind.face(), degree)), n_modes(space.size()),
      n_faces(mesh.kind.n_faces()), zeros(n_modes + n_error_entries + 2)
{
  if ((parts.size() == 1 && parts[0].is_zero()) || !boundary.has_neumann_face)
    return;

  std::vector<DatumOnCells> list;
  for (unsigned face = 0; face < n_faces; ++face)
  {
    DatumOnCells item;
    item.cells = boundary.cells_with(mesh, Condition::neumann, face);
    item.face = face;
    item.tolerance = tolerance;
    item.target = [this, face](const unsigned cell) { return &data.at(cell)[face * zeros.size()]; };
    if (robin != nullptr)
      item.solution = [solution](MappedPoints &points, Lanes *out)
      { points.function_values(*solution, out); };
    for (const unsigned cell : item.cells)
      data[cell].resize(zeros.size() * n_faces);
    if (robin != nullptr)
      enclose_robin_coefficient(mesh, *robin, face, item.cells);
    for (const Datum &part : parts)
    {
      item.datum = part;
      list.push_back(item);
    }
  }
  ModeFindings findings =
      add_modes(mesh.shape.for_face_loads && robin == nullptr ? *mesh.shape.for_face_loads : mesh,
                list, [&](unsigned) { return degree; });
  projected = std::move(findings.projected);
  if (!findings.failure.empty())
    failure = findings.failure;
  has_robin_faces = robin != nullptr;
  const auto is_unbounded = [&](const unsigned cell)
  { return !std::isfinite(greatest_robin(cell)); };
  if (has_robin_faces && mesh.ranks.any(std::any_of(mesh.boundary_cells.begin(),
                                                    mesh.boundary_cells.end(), is_unbounded)))
    refuse("The Robin coefficient is not seen to be bounded.");
  mesh.import(data);
}

NeumannData::NeumannData(const Mesh &mesh, const Problem &problem, const FEField &solution,
                         const unsigned degree, const double tolerance)
    : NeumannData(mesh, problem.boundary,
                  load_parts(problem.neumann_value, problem.robin_coefficient), &solution,
                  problem.robin_coefficient.is_zero() ? nullptr : &problem.robin_coefficient,
                  degree, tolerance)
{
}

void NeumannData::enclose_robin_coefficient(const Mesh &mesh, const Datum &robin,
                                            const unsigned face, const Indices &cells)
{
  for_each_chart(mesh, cells, face,
                 [&](const unsigned cell, const Chart &chart)
                 {
                   Piece whole;
                   LocalDatum(robin, chart, LocalDatum::Sort::density)
                       .enclose_whole(whole, first_sampled_rule(mesh, cell, space.degree + 3));
                   double *range = &data.at(cell)[(face + 1) * zeros.size() - 2];
                   range[0] = std::max(0., whole.enclosure.lower);
                   range[1] = whole.enclosure.upper;
                 });

  Indices near_zero;
  std::copy_if(cells.begin(), cells.end(), std::back_inserter(near_zero),
               [&](const unsigned cell) { return least_robin(cell, face) == 0.; });
  if (std::string doubt = check_not_negative(mesh, robin, near_zero, face); failure.empty())
    failure = std::move(doubt);
}

const double *NeumannData::modes(const unsigned cell, const unsigned face) const
{
  const auto entry = data.find(cell);
  return entry == data.end() ? zeros.data() : &entry->second[face * zeros.size()];
}

void NeumannData::gather(const Batch &batch, const unsigned face, const Indices &wanted,
                         Lanes *out) const
{
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const double *values = modes(batch.cells[l], face);
    for (unsigned i = 0; i < wanted.size(); ++i)
      out[i][l] = values[wanted[i]];
  }
}

double NeumannData::remainder(const unsigned cell, const unsigned face, const Indices &taken) const
{
  const double *values = modes(cell, face);
  double sum = 0.;
  for (unsigned i = 0; i <= n_modes; ++i)
    if (!std::binary_search(taken.begin(), taken.end(), i))
      sum += values[i] * values[i];
  return std::sqrt(sum);
}

double NeumannData::size(const unsigned cell) const
{
  double result = 0.;
  for (unsigned face = 0; has_data(cell) && face < n_faces; ++face)
    result += remainder(cell, face, {});
  return result;
}

double NeumannData::least_robin(const unsigned cell, const unsigned face) const
{
  return modes(cell, face)[n_modes + n_error_entries];
}

double NeumannData::greatest_robin(const unsigned cell, const unsigned face) const
{
  return modes(cell, face)[n_modes + n_error_entries + 1];
}

double NeumannData::greatest_robin(const unsigned cell) const
{
  return sum(cell, n_modes + n_error_entries + 1);
}

double NeumannData::sum(const unsigned cell, const unsigned entry) const
{
  double result = 0.;
  for (unsigned face = 0; has_data(cell) && face < n_faces; ++face)
    result += modes(cell, face)[entry];
  return result;
}
} // namespace hypercircle::internal
