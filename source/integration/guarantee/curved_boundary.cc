#include "integration/guarantee/scaled_input.h"

#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
namespace
{
void add_faces(const CurvedFaces &faces, const Mesh &mesh, const Row &row, const unsigned face,
               const Indices &cells, std::vector<double> &energies)
{

  const unsigned dim = mesh.dim();
  const CellKind kind = mesh.kind;
  const Rule rule = Rule::gauss(kind.face(), mesh.geometry_degree + 1);
  MappedPoints on_face(mesh, rule.on_face(kind, face));
  // The data need not be defined on the face itself.
  std::vector<Coordinates> inside = on_face.rule.points();
  for (Coordinates &x : inside)
    x = x + 0.04 * (kind.centre() - x);
  CellValues values(mesh, row.problem, Rule::at(kind, inside));
  const std::size_t n = rule.size();
  LaneVector gradients(dim * n);
  LaneVector fluxes(dim * n);
  LaneVector densities(n);
  const auto distance = [&](const unsigned cell, const unsigned q, const PlainLocation &location)
  {
    const Coordinates x = faces.on_manifold(cell, face, rule.point(q));
    const double result = std::abs(dot(x - location.x, location.normal));
    return result > 1e-14 * (length(x) + mesh.diameter(cell)) ? result : 0.;
  };
  for (const Batch &batch : batches(cells))
  {
    on_face.reinit(batch);
    values.reinit(batch);
    values.gradient(row.solution, gradients.data());
    values.apply_metric(gradients.data(), fluxes.data());
    values.scalar_values(row.solution, densities.data());
    for (std::size_t q = 0; q < n; ++q)
    {
      densities[q] *= values.reaction().empty() ? 0. : values.reaction()[q] * densities[q];
      for (std::size_t d = 0; d < dim; ++d)
        densities[q] += gradients[d * n + q] * fluxes[d * n + q];
      for (unsigned l = 0; l < batch.size; ++l)
      {
        double area = 0.;
        const PlainLocation location = on_face.boundary_location(q, l, face, area);
        energies[batch.cells[l]] += rule.weights[q] * area * distance(batch.cells[l], q, location) *
                                    densities[q][l] / values.determinant(q)[l];
      }
    }
  }
}
} // namespace

void add_energies_beyond_boundary(const CurvedFaces &faces, const Mesh &mesh, const Row &row,
                                  std::vector<double> &energies)
{
  const auto rule_of = [](unsigned) { return CellRule{1, 8}; };
  for (unsigned face = 0; face < faces.cells.size(); ++face)
    for_each_rule(mesh, faces.cells[face], rule_of,
                  [&](const CellRule &, const Indices &cells)
                  { add_faces(faces, mesh, row, face, cells, energies); });
}
} // namespace hypercircle::internal
