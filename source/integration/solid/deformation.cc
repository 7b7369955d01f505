#include "integration/solid/deformation.h"

#include "integration/guarantee/assumptions.h"

namespace hypercircle::internal
{
Deformation::Deformation(const Body &body, const std::vector<Row> &rows, const unsigned flux_degree,
                         const CellRules::Purpose purpose, const std::vector<Row> *test)
    : body(body), fields(rows.size()), columns(rows.size())
{
  const Mesh &mesh = body.material.mesh;
  for (std::size_t i = 0; i < rows.size(); ++i)
    fields[i] = &rows[i].solution;
  stress_errors = body.material.stress_errors(fields);

  // The points hold the square of the stress.
  const unsigned extra_points = std::max(flux_degree - mesh.degree + 2, body.material.degree + 1);
  const unsigned face_degree = std::max(flux_degree + 1, test != nullptr ? 2 * mesh.degree - 2 : 0);
  for (std::size_t i = 0; i < rows.size(); ++i)
  {
    Problem problem = rows[i].problem;
    problem.coefficient = Datum::number(problem.coefficient.name, 1.);
    problem.constant_coefficient = true;
    problem.cell_coefficients = &body.material.weakest;
    problem.stress_row = [this, i](MappedPoints &points, Lanes *out)
    {
      const std::size_t n = fields.size() * points.size();
      thread_local LaneVector all;
      all.resize(fields.size() * n);
      stress(points, all.data());
      std::copy_n(&all[i * n], n, out);
      points.pull_fluxes(out);
    };
    columns[i] = std::make_shared<ColumnData>(mesh, rows[i].solution, problem, extra_points,
                                              Degrees(), purpose, face_degree,
                                              test != nullptr ? &(*test)[i].solution : nullptr);
  }
}

std::string Deformation::check(const double force_unit) const
{
  const Mesh &mesh = body.material.mesh;
  std::string failure = first_failure(
      {check_geometry(mesh), body.material.failure, body.supports.check_rollers(fields)});
  for (const auto &column : columns)
    failure = first_failure({failure, check_continuity(mesh, column->rules.solution),
                             column->rules.failure(), column->neumann.failure});
  body.supports.check_balance(columns, force_unit);
  return failure;
}
} // namespace hypercircle::internal
