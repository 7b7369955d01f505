#include "integration/curved_boundary.h"

#include "integration/cell_groups.h"
#include "patch/dof_values.h"
#include "reference/to_quadrature.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/grid/manifold.h>

namespace hypercircle::internal
{
namespace
{
/// Whether the face has a curved manifold, from which the mapping does not move the vertices.
template <int dim>
bool is_curved(const dealii::DoFHandler<dim> &dof_handler, const Mesh &mesh, const unsigned cell,
               const unsigned face)
{
  const auto own = cell_of(dof_handler, mesh, cell);
  if (own->face(face)->manifold_id() == dealii::numbers::flat_manifold_id ||
      typeid(own->face(face)->get_manifold()) == typeid(dealii::FlatManifold<dim>))
    return false;
  for (unsigned i = 0; i < mesh.n_corners(); ++i)
    if (length(mesh.corner(cell, i) - to_coordinates(own->vertex(i))) > 1e-6 * mesh.diameter(cell))
      return false;
  return true;
}

template <int dim>
void add_faces(const dealii::DoFHandler<dim> &dof_handler, const Mesh &mesh, const Problem &problem,
               const unsigned face, const Indices &cells, std::vector<double> &energies)
{
  const CellKind kind = mesh.kind;
  const Rule rule = Rule::gauss(kind.face(), mesh.geometry_degree + 1);
  MappedPoints on_face(mesh, rule.on_face(kind, face));
  // The data need not be defined on the face itself.
  std::vector<Coordinates> inside = on_face.rule.points();
  for (Coordinates &x : inside)
    x = x + 0.04 * (kind.centre() - x);
  CellValues values(mesh, problem, Rule::at(kind, inside));
  const std::size_t n = rule.size();
  LaneVector gradients(dim * n);
  LaneVector fluxes(dim * n);
  LaneVector densities(n);
  std::vector<dealii::Point<dim>> vertices(kind.face().n_corners());
  std::vector<double> weights(vertices.size());

  const auto distance = [&](const unsigned cell, const unsigned q, const Site &site)
  {
    const auto own = cell_of(dof_handler, mesh, cell);
    for (unsigned i = 0; i < vertices.size(); ++i)
    {
      vertices[i] = own->vertex(kind.face_corner(face, i));
      weights[i] = kind.face().corner_function(i, rule.point(q));
    }
    const Coordinates x = to_coordinates(own->face(face)->get_manifold().get_new_point(
        dealii::make_array_view(std::as_const(vertices)),
        dealii::make_array_view(std::as_const(weights))));
    const double result = std::abs(dot(x - site.x, site.normal));
    return result > 1e-14 * (length(x) + mesh.diameter(cell)) ? result : 0.;
  };
  for_each_batch(cells,
                 [&](const Batch &batch)
                 {
                   on_face.reinit(batch);
                   values.reinit(batch);
                   values.solution_gradients(gradients.data());
                   values.apply_metric(gradients.data(), fluxes.data());
                   values.solution_values(densities.data());
                   for (std::size_t q = 0; q < n; ++q)
                   {
                     densities[q] *=
                         values.reaction().empty() ? 0. : values.reaction()[q] * densities[q];
                     for (std::size_t d = 0; d < dim; ++d)
                       densities[q] += gradients[d * n + q] * fluxes[d * n + q];
                     for (unsigned l = 0; l < batch.size; ++l)
                     {
                       double area = 0.;
                       const Site site = on_face.boundary_site(q, l, face, area);
                       energies[batch.cells[l]] += rule.weights[q] * area *
                                                   distance(batch.cells[l], q, site) *
                                                   densities[q][l] / values.determinant(q)[l];
                     }
                   }
                 });
}
} // namespace

template <int dim>
std::vector<double> energies_beyond_boundary(const dealii::DoFHandler<dim> &dof_handler,
                                             const Mesh &mesh, const Problem &problem)
{
  std::vector<Indices> curved(mesh.kind.n_faces());
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      if (link.at_boundary() && link.id != wall_id && is_curved(dof_handler, mesh, cell, link.face))
        curved[link.face].push_back(cell);

  std::vector<double> energies(mesh.n_owned);
  for (unsigned face = 0; face < curved.size(); ++face)
    for_each_rule(
        mesh, curved[face],
        [&](unsigned) {
          return CellRule{1, 8};
        },
        [&](const CellRule &, const Indices &cells)
        { add_faces(dof_handler, mesh, problem, face, cells, energies); });
  return energies;
}

template std::vector<double> energies_beyond_boundary(const dealii::DoFHandler<2> &, const Mesh &,
                                                      const Problem &);
template std::vector<double> energies_beyond_boundary(const dealii::DoFHandler<3> &, const Mesh &,
                                                      const Problem &);
} // namespace hypercircle::internal
