#include "equations/elasticity/support_tractions.h"

namespace hypercircle::internal
{
SupportTractions::SupportTractions(const Mesh &mesh, const Boundary &boundary,
                                   const Space &face_space)
    : mesh(mesh), boundary(boundary), rule(face_space.gauss(face_space.degree + 2)),
      to_values(face_space.values(rule).dense()), to_modes(face_space.integrals(rule).dense()),
      to_tangents(mesh.kind.n_faces())
{
  const Space of_face = Space::modal(face_space.kind, mesh.geometry_degree);
  for (unsigned face = 0; face < to_tangents.size(); ++face)
    for (unsigned d = 0; d + 1 < mesh.dim(); ++d)
      to_tangents[face][d] = of_face.values(rule, d).dense() *
                             mesh.geometry_space.face_moments(face, of_face.degree).dense();
}

Matrix SupportTractions::supported(const Condition condition, const unsigned cell,
                                   const unsigned face) const
{
  if (condition == Condition::roller)
    return on_roller(cell, face);
  return condition == Condition::dirichlet ? Matrix::identity(mesh.dim() * to_modes.rows())
                                           : Matrix();
}

Matrix SupportTractions::on_roller(const unsigned cell, const unsigned face) const
{
  const unsigned m = to_modes.rows();
  if (const auto axes = boundary.held_axes.find(mesh.link(cell, face).id);
      axes != boundary.held_axes.end())
  {
    Matrix projection(mesh.dim() * m, mesh.dim() * m);
    for (unsigned i = 0; i < projection.rows(); ++i)
      projection(i, i) = bit(axes->second, i / m);
    return projection;
  }
  std::vector<std::array<Coordinates, 2>> tangents(rule.size());
  for (unsigned a = 0; a < mesh.geometry_space.size(); ++a)
  {
    const Coordinates x = mesh.node(cell, a) - mesh.corner(cell, 0);
    for (unsigned q = 0; q < rule.size(); ++q)
      for (unsigned d = 0; d + 1 < mesh.dim(); ++d)
        tangents[q][d] = tangents[q][d] + to_tangents[face][d](q, a) * x;
  }
  Matrix pressures(mesh.dim() * m, m);
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    Matrix values(rule.size(), m);
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      const Coordinates normal =
          cross(tangents[q][0], mesh.dim() == 2 ? Coordinates{0., 0., 1.} : tangents[q][1]);
      values.add(to_values.block(q, 0, 1, m), normal[d] / length(normal), q);
    }
    pressures.add(to_modes * values, 1., d * m);
  }
  const Matrix rows = pressures.transpose();
  return pressures * solve_positive(rows * pressures, rows);
}
} // namespace hypercircle::internal
