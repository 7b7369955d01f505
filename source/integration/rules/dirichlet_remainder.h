#ifndef HYPERCIRCLE_INTEGRATION_RULES_DIRICHLET_REMAINDER_H
#define HYPERCIRCLE_INTEGRATION_RULES_DIRICHLET_REMAINDER_H

#include "integration/enclosure/subdivision.h"

namespace hypercircle::internal
{
/// Bounds on the L2 norms of a function and of its gradient, on a reference face or edge.
struct Remainder
{
  double value = 0.;
  double slope = 0.;
};

/**
 * What interpolation leaves of u_D on the faces and edges of a batch. The nodes are those of
 * Space::piecewise() on a cube, and of Space::nodal() on a simplex.
 */
class DirichletRemainders
{
public:
  /// Jumps are measured against @p size, the greatest |u_D| or |u_h| at the nodes.
  DirichletRemainders(const Mesh &mesh, const Problem &problem, unsigned degree, double size);
  ~DirichletRemainders();

  void reinit(const Batch &cells) { batch = cells; }

  /// Chooses a lane, and clears the findings. A squared slope far below @p scale is of no account.
  /// Without a @p budget, a remainder that needs subdivision is left out, and is_rough tells.
  void select(unsigned lane, double scale, unsigned budget);

  Remainder on_face(unsigned face);
  /// Also compares the data with those for the ids of the cell's own faces at the edge.
  Remainder on_edge(const BoundaryEdge &edge);

  struct Findings
  {
    bool is_rough = false;
    bool is_bounded = true;             ///< The slope has a bound without subdivision.
    bool continuity_is_sampled = false; ///< No jump is seen, but none is ruled out either.
    std::string failure;                ///< Why there is no remainder of finite energy, or empty.
  } findings;

private:
  struct Entity;

  Entity &entity(unsigned index);
  Remainder bound(Entity &entity, const Chart &chart, std::optional<unsigned> other_id = {});
  void add_part(LocalDatum &local, const Piece &start, const CubePolynomial &interpolant,
                std::optional<unsigned> other_id, Remainder &squares);
  /// In 3D: whether a formula is shown to be continuous on a face, and to have the values of an
  /// edge of that face on it if one is given.
  bool is_continuous_on(unsigned face, const Chart *edge);
  void search_jumps(const LocalDatum &local, const std::vector<Piece> &pieces, unsigned n);

  const Mesh &mesh;
  const Boundary &boundary;
  const Datum &datum;
  const unsigned degree;
  const double size;
  const bool may_jump; ///< Whether the datum is a formula whose form allows jumps in a face.
  std::map<unsigned, std::unique_ptr<Entity>> entities; ///< The faces, and then the edges.
  Batch batch;
  unsigned lane = 0;
  double scale = 0.;
  unsigned budget = 0;
};
} // namespace hypercircle::internal

#endif
