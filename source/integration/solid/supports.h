#ifndef HYPERCIRCLE_INTEGRATION_SOLID_SUPPORTS_H
#define HYPERCIRCLE_INTEGRATION_SOLID_SUPPORTS_H

#include "algebra/rigid_motions.h"
#include "integration/rules/column_data.h"

namespace hypercircle::internal
{
/// The Dirichlet faces and the rollers of a body, and the rigid motions that they hold. The members
/// are collective.
class Supports
{
public:
  /// An owned face, by Gauss points.
  struct Face
  {
    /// The part of a vector that the face holds.
    Coordinates held(const Coordinates &v) const { return normal ? dot(*normal, v) * *normal : v; }

    unsigned cell;
    unsigned number;
    double area;
    std::optional<Coordinates> normal; ///< Of a roller.
    std::vector<Coordinates> points;
  };

  /// Refuses a roller that is not flat.
  Supports(const Mesh &mesh, const Boundary &boundary);

  /// Refuses loads that work on a free motion. A force has this @p unit.
  void check_balance(const std::vector<std::shared_ptr<ColumnData>> &rows, double unit) const;

  /// Why u_h is not admissible on the rollers, or an empty text.
  std::string check_rollers(const std::vector<const FEField *> &rows) const;

  const Mesh &mesh;
  std::vector<double> weights; ///< Of the points of a face.
  std::vector<Face> faces;

  /// @name For each region
  /// @{
  std::vector<RigidMotions> motions;
  std::vector<PseudoInverse>
      grams; ///< Of the integrals over the faces of the products of the parts that are held.
  /// @}
};

/// The refusal of loads with this resultant, whose moment is about the origin.
std::string describe_imbalance(unsigned dim, const Resultant &load);
} // namespace hypercircle::internal

#endif
