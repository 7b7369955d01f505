#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SUPPORTS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SUPPORTS_H

#include "algebra/rigid_motions.h"
#include "equations/elasticity/quadric.h"
#include "integration/rules/column_data.h"

namespace hypercircle::internal
{
/// On a roller, the held components of a displacement are those of a vector, which depends on the
/// boundary id alone. This datum is the component of that vector in one row.
inline const Datum &roller_value(const Problem &row)
{
  return row.other_data[1];
}

/// The Dirichlet faces, the rollers and the periodic faces of a body, and the rigid motions that
/// they hold. The members are collective.
class Supports
{
public:
  /// An owned face, by Gauss points.
  struct Face
  {
    /// The part of a vector that the face holds at a point, times the square of the normal.
    Coordinates held(const unsigned q, const Coordinates &v) const
    {
      if (is_curved())
        return dot(normals[q], v) * normals[q];
      Coordinates part{};
      for (const Coordinates &direction : directions)
        part = part + dot(direction, v) * direction;
      return directions.empty() ? v : part;
    }
    /// What the face holds of a rigid motion at a point. On a periodic face that is its jump.
    Coordinates held(const unsigned q, const RigidMotions &motions, const unsigned i) const
    {
      return period ? cross(motions.spin(i), *period) : held(q, motions.value(i, points[q]));
    }
    bool is_curved() const { return !normals.empty(); }

    unsigned cell;
    unsigned number;
    double area;
    /// The orthonormal ones that a roller holds, unless they are the normals of a curved face.
    std::vector<Coordinates> directions{};
    std::optional<Coordinates> period{}; ///< Of a periodic face, as Mesh::shift() gives it.
    std::vector<Coordinates> points{};
    std::vector<Coordinates> normals{}; ///< Of a curved roller, at the points.
    double normal_error = 0.;           ///< At least by how much those differ on the true face.
    double shift = 0.; ///< Of a curved roller: at least how far its points lie from the true ones.
  };

  Supports(const Mesh &mesh, const Boundary &boundary);

  /// The rule of the points of a face.
  const Rule &rule_of(const Face &face) const { return face.is_curved() ? curved_rule : flat_rule; }

  /// Refuses loads that work on a free motion. A force has this @p unit.
  void check_balance(const std::vector<std::shared_ptr<ColumnData>> &rows, double unit) const;

  /// Why u_h is not admissible on the rollers that hold fixed directions, or an empty text.
  std::string check_rollers(const std::vector<std::shared_ptr<ColumnData>> &rows) const;

  unsigned id_of(const Face &face) const { return mesh.link(face.cell, face.number).id; }

  const Mesh &mesh;
  const Boundary boundary;
  const Rule flat_rule, curved_rule;
  std::vector<Face> faces;

  /// @name The same on all ranks
  /// @{
  std::map<unsigned, Quadric> quadrics; ///< The surfaces of the curved rollers, by their ids.
  std::string failure;                  ///< Why the supports allow no upper bound, or empty.
  bool is_too_coarse = false;           ///< Whether refinement mends that.
  /// @}

  /// @name For each region
  /// @{
  std::vector<RigidMotions> motions;
  std::vector<PseudoInverse>
      grams; ///< Of the integrals over the faces of the products of the parts that are held.
  /// By which share the tractions that balance a load may differ on the true curved rollers.
  std::vector<double> uncertainties;
  /// @}

private:
  /// Lists the faces with a condition. Those of the @p curved_ids get their unit normals.
  void read_faces(Condition condition, const std::set<unsigned> &curved_ids);
  /// The ids of the rollers that have a face which is not flat.
  std::set<unsigned> find_curved_rollers() const;
  /// Gives the faces of a curved roller the normals of their quadric, if they lie on one.
  void fit_quadric(unsigned id);
  /// Lists both sides of the periodic faces.
  void read_periodic_faces();
  void find_held_motions();
};

/// The roller_value() of a row on the faces of an id.
double roller_value(const Problem &row, unsigned id);

/// The refusal of loads with this resultant, whose moment is about the origin.
std::string describe_imbalance(unsigned dim, const Resultant &load);
} // namespace hypercircle::internal

#endif
