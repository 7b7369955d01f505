#include "equations/elasticity/face_spreads.h"

#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
FaceSpreads::FaceSpreads(const Mesh &mesh)
    : mesh(mesh), faces(mesh.n_owned, 4 * mesh.kind.n_faces())
{
  const Rule rule = Rule::gauss(mesh.kind.face(), mesh.geometry_degree + 1);
  const auto measure = [&](MappedPoints &points, const unsigned l, double *out)
  {
    const Coordinates origin = points.location(0, l).x;
    Coordinates mean{};
    SmallMatrix<double> spread{};
    for (unsigned q = 0; q < rule.size(); ++q)
      mean = mean + rule.weights[q] * (points.location(q, l).x - origin);
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      const Coordinates x = points.location(q, l).x - origin - mean;
      for (unsigned d = 0; d < 3; ++d)
        spread[d] = spread[d] + rule.weights[q] * x[d] * x;
    }
    const Coordinates centre = origin + mean;
    std::copy(centre.begin(), centre.end(), out);
    out[3] = std::sqrt(std::abs(spread[0][0] + spread[1][1] + spread[2][2] -
                                (mesh.dim() == 2 ? 0. : Eigensystem(3, spread).values[2])));
  };
  mesh.for_owned_cells(
      [&](const Indices &some)
      {
        for (std::size_t face = 0; face < mesh.kind.n_faces(); ++face)
        {
          MappedPoints points(mesh, rule.on_face(mesh.kind, face));
          for (const Batch &batch : batches(some))
          {
            points.locate(batch);
            for (unsigned l = 0; l < batch.size; ++l)
              measure(points, l, faces[batch.cells[l]] + 4 * face);
          }
        }
      });
  mesh.import(faces);
}
} // namespace hypercircle::internal
