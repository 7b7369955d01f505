#ifndef HYPERCIRCLE_INTEGRATION_SOLID_DEFORMATION_H
#define HYPERCIRCLE_INTEGRATION_SOLID_DEFORMATION_H

#include "integration/guarantee/rows.h"
#include "integration/solid/material.h"
#include "integration/solid/supports.h"

namespace hypercircle::internal
{
/// What all displacements of one elastic body share.
struct Body
{
  /// The material is resolved up to this degree. Collective.
  Body(const Mesh &mesh, const Problem &problem, const unsigned material_degree)
      : material(mesh, problem, material_degree), supports(mesh, problem.boundary)
  {
  }

  const Material material;
  const Supports supports;
};

/// A displacement with its loads, as one column for each row. It refers to its arguments.
class Deformation
{
public:
  /// The columns serve a flux of this degree, and a correction of one more than the solution's. A
  /// test function has the rows of another displacement. Collective.
  Deformation(const Body &body, const std::vector<Row> &rows, unsigned flux_degree,
              CellRules::Purpose purpose, const std::vector<Row> *test = nullptr);
  Deformation(const Deformation &) = delete;

  /// Writes the stress at the points, row by row.
  void stress(MappedPoints &points, Lanes *out) const
  {
    displacement_gradient(points, fields, out);
    body.material.apply(points, out);
  }

  /// Why neither bound is guaranteed, or an empty text. It comes after the first visit of the
  /// rules, and refuses loads that do not balance. Collective.
  std::string check(double force_unit) const;

  const Body &body;
  std::vector<const FEField *> fields;
  std::vector<std::shared_ptr<ColumnData>> columns;
  std::vector<double> stress_errors; ///< As in Material.
};
} // namespace hypercircle::internal

#endif
