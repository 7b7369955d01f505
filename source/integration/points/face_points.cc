#include "integration/points/face_points.h"

namespace hypercircle::internal
{
FacePoints::FacePoints(const Mesh &mesh, const unsigned n_points)
    : mesh(mesh), rule(Rule::gauss(mesh.kind.face(), n_points))
{
}

MappedPoints &FacePoints::side(const bool is_own, const unsigned cell, const unsigned face,
                               const std::optional<Embedding> embedding)
{
  const std::tuple key(is_own, face, embedding ? embedding->code : Embedding::n_codes);
  auto known = sides.find(key);
  if (known == sides.end())
  {
    std::vector<Coordinates> points = rule.points();
    for (Coordinates &x : points)
      x = mesh.kind.face_point(face, embedding ? embedding->map(mesh.kind.face(), x) : x);
    known = sides.try_emplace(key, mesh, Rule::at(mesh.kind, points)).first;
  }
  Batch batch{{}, 1};
  batch.cells.fill(cell);
  known->second.reinit(batch);
  return known->second;
}

void FacePoints::reinit(const unsigned cell, const Link &link)
{
  const bool is_coarser = link.across == Across::finer;
  own_face = link.face;
  share = is_coarser ? 1. / mesh.kind.face().n_children() : 1.;
  const std::optional<Embedding> none;
  own = &side(true, cell, link.face, is_coarser ? link.embedding : none);
  other = link.at_boundary()
              ? nullptr
              : &side(false, link.neighbor, link.neighbor_face, is_coarser ? none : link.embedding);
}

PlainLocation FacePoints::location(const unsigned q, double &weight)
{
  const PlainLocation result = own->boundary_location(q, 0, own_face, weight);
  weight *= share * rule.weights[q];
  return result;
}

SmallMatrix<double> FacePoints::coefficient(const Datum &a, MappedPoints &side,
                                            const unsigned q) const
{
  PlainLocation at = side.location(q, 0);
  const Coordinates inward = 1e-10 * (mesh.kind.centre() - at.unit);
  at.unit = at.unit + inward;
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned j = 0; j < mesh.dim(); ++j)
      at.x[i] += side.jacobian(q)[i][j][0] * inward[j];
  std::array<double, 9> values{};
  a.evaluate(at, values.data());
  a.check(at, values.data());
  SmallMatrix<double> result{};
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned j = 0; j < mesh.dim(); ++j)
      result[i][j] = a.tensor ? values[i * mesh.dim() + j] : i == j ? values[0] : 0.;
  return result;
}
} // namespace hypercircle::internal
