#include "reconstruction/flux/lifted_jumps.h"

#include "integration/points/face_points.h"

namespace hypercircle::internal
{
namespace
{
/// The inverse of the stiffness matrix of the reference cell, on the loads that sum to zero.
Matrix inverse_stiffness(const Space &linear)
{
  Matrix matrix = Stiffness(linear)(Part().axes, 0.);
  for (unsigned i = 0; i < matrix.rows(); ++i)
    for (unsigned j = 0; j < matrix.columns(); ++j)
      matrix(i, j) += 1.;
  return solve_positive(matrix, Matrix::identity(matrix.rows()));
}

class JumpLifting
{
public:
  JumpLifting(const Mesh &mesh, const FEField &u, const Problem &problem, const Space &linear)
      : mesh(mesh), u(u), problem(problem), linear(linear), inverse(inverse_stiffness(linear)),
        face(mesh, mesh.degree + 2), inside(face.size()), outside(face.size()),
        fluxes(std::size_t{mesh.dim()} * face.size()), load(linear.size()), phi(linear.size())
  {
  }

  void lift(const unsigned cell, double *out)
  {
    std::fill(load.begin(), load.end(), Lanes(0.));
    for (const Link &link : mesh.links_of(cell))
      if (!problem.boundary.is_neumann(link))
        add_face(cell, link);
    multiply(inverse, load.data(), phi.data());
    for (const Lanes &value : phi)
      *out++ = value[0];
  }

private:
  void add_face(const unsigned cell, const Link &link)
  {
    face.reinit(cell, link);
    face.own->function_values(u, inside.data());
    if (face.other != nullptr)
      face.other->function_values(u, outside.data());
    for (unsigned q = 0; q < face.size(); ++q)
    {
      double weight = 0.;
      const PlainLocation at = face.location(q, weight);
      const double jump = face.other != nullptr
                              ? (inside[q][0] - outside[q][0]) / 2.
                              : inside[q][0] - evaluate(problem.dirichlet_value, at);
      const Coordinates conormal =
          (-problem.symmetry * weight * jump) *
          (face.coefficient(problem.coefficient, *face.own, q) * at.normal);
      for (std::size_t i = 0; i < mesh.dim(); ++i)
      {
        Lanes &component = fluxes[i * face.size() + q] = 0.;
        for (unsigned d = 0; d < mesh.dim(); ++d)
          component += conormal[d] * face.own->inverse_jacobian(q)[i][d];
      }
    }
    tables.try_emplace(face.own, linear, face.own->rule)
        .first->second.test_gradients(fluxes.data(), load.data(), Write::add);
  }

  const Mesh &mesh;
  const FEField &u;
  const Problem &problem;
  const Space &linear;
  const Matrix inverse;
  FacePoints face;
  std::map<const MappedPoints *, ShapeTable> tables;
  LaneVector inside, outside, fluxes, load, phi;
};
} // namespace

FEField lift_jumps(const Mesh &mesh, const FEField &u, const Problem &problem)
{
  const Space linear = Space::nodal(mesh.kind, 1);
  FEField result(mesh, mesh.n_owned, mesh.cell_degrees(),
                 mesh.by_degree([&](unsigned) { return Space(linear); }));
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        JumpLifting lifting(mesh, u, problem, linear);
        for (const unsigned cell : cells)
          lifting.lift(cell, result.values[cell]);
      });
  return result;
}
} // namespace hypercircle::internal
