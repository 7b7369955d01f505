#ifndef HYPERCIRCLE_INTEGRATION_POINTS_FACE_POINTS_H
#define HYPERCIRCLE_INTEGRATION_POINTS_FACE_POINTS_H

#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
/// The Gauss points of one face or subface at a time, as the cells on both sides see them. Only the
/// first lane counts.
class FacePoints
{
public:
  FacePoints(const Mesh &mesh, unsigned n_points);

  void reinit(unsigned cell, const Link &link);

  unsigned size() const { return rule.size(); }
  /// With the normal out of the cell. Sets the weight of the point in an integral.
  PlainLocation location(unsigned q, double &weight);
  /// a at a point, just inside the cell of a side, since it may jump on the face.
  SmallMatrix<double> coefficient(const Datum &a, MappedPoints &side, unsigned q) const;

  /// Each way in which a side can lie has an object of its own, which stays in place.
  MappedPoints *own = nullptr;
  MappedPoints *other = nullptr; ///< Null at the boundary.

private:
  MappedPoints &side(bool is_own, unsigned cell, unsigned face, std::optional<Embedding> embedding);

  const Mesh &mesh;
  const Rule rule;
  unsigned own_face = 0;
  double share = 1.; ///< Of the cell's face.
  std::map<std::tuple<bool, unsigned, unsigned>, MappedPoints> sides;
};
} // namespace hypercircle::internal

#endif
