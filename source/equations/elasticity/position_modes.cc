#include "equations/elasticity/position_modes.h"

namespace hypercircle::internal
{
PositionModes::PositionModes(const Mesh &mesh, const HdivSpace &space) : mesh(mesh), space(space)
{
  std::array<Tables, 2> both;
  for (const unsigned degree : std::set{1U, mesh.geometry_degree})
  {
    Tables &own = both[degree == 1 ? 0 : 1];
    const Space &geometry = mesh.geometry_space_of(degree);
    const Rule rule = geometry.gauss((space.degree + degree + 3) / 2);
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      own.faces.push_back(geometry.face_moments(face, space.degree));
    for (unsigned d = 0; d < mesh.dim(); ++d)
      own.derivatives.push_back(space.components[d].integrals(rule) * geometry.values(rule, d));
    own.cell = space.scalars.integrals(rule) * geometry.values(rule);
    own.nodes = Space::nodal(mesh.kind, mesh.degree).from(geometry);
  }
  tables = std::make_shared<const std::array<Tables, 2>>(std::move(both));
}

void PositionModes::reinit(const Batch &batch)
{
  const unsigned degree = mesh.geometry_degree_of(batch);
  const std::size_t n = mesh.geometry_space_of(degree).size();
  current = &(*tables)[degree == 1 ? 0 : 1];
  nodes.resize(mesh.dim() * n);
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    mesh.gather_nodes(batch, degree, d, &nodes[d * n]);
    subtract_first(&nodes[d * n], n);
  }
}

void PositionModes::apply(const TensorProduct &table, Lanes *out) const
{
  for (std::size_t d = 0; d < mesh.dim(); ++d)
    table.apply(&nodes[d * table.columns()], out + d * table.rows());
}

void PositionModes::on_face(const unsigned face, Lanes *out) const
{
  apply(current->faces[face], out);
}

void PositionModes::on_cell(Lanes *out) const
{
  apply(current->cell, out);
}

void PositionModes::derivative(const unsigned direction, Lanes *out) const
{
  apply(current->derivatives[direction], out);
}

void PositionModes::at_nodes(Lanes *out) const
{
  apply(current->nodes, out);
}

LaneMatrix PositionModes::mean_jacobian() const
{
  thread_local LaneVector modes;
  modes.resize(space.size());
  LaneMatrix result{};
  for (unsigned j = 0; j < mesh.dim(); ++j)
  {
    derivative(j, modes.data());
    for (std::size_t i = 0; i < mesh.dim(); ++i)
      result[i][j] = modes[i * space.component_size];
  }
  return result;
}

LaneMatrix from_regular(const CellKind kind, const LaneMatrix &jacobian)
{
  const SmallMatrix<double> inverse = kind.from_regular();
  LaneMatrix result{};
  for (unsigned i = 0; i < kind.dim; ++i)
    for (unsigned j = 0; j < kind.dim; ++j)
      for (unsigned k = 0; k < kind.dim; ++k)
        result[i][j] += jacobian[i][k] * inverse[k][j];
  return result;
}
} // namespace hypercircle::internal
