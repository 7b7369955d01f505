#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_DISTANCE_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_DISTANCE_H

#include "equations/elasticity/stress_norm.h"
#include "equations/elasticity/symmetrizer.h"

#include <list>

namespace hypercircle::internal
{
/// The sums of the stress of u_h and of sigma, for one or two deformations of a body, on batches of
/// a chunk of cells.
class StressDistance
{
public:
  /// For a rule of CellRules::revisit_for_norms() in the first column of the deformation. It refers
  /// to the body and the rules.
  StressDistance(const Deformation &deformation, const CellRule &rule);

  void reinit(const Batch &batch);

  /// Sets the sum with the number i.
  void evaluate(unsigned i, const Deformation &deformation,
                const std::vector<ReconstructedFlux> &rows);
  /// At least the squares_of_parts() of the stress of u_h in the sum that was set last.
  std::array<Lanes, 3> stress_squares() const;
  /// Replaces the two by their sum and their difference, each times its weight.
  void combine(const std::array<double, 2> &weights);

  /// The terms `flux`, `skew` and `spherical` of one of them. It may be called once for each.
  std::array<Lanes, 3> terms(unsigned i);

private:
  /// The tensors at the points of one rule.
  struct Samples
  {
    Samples(const Mesh &mesh, const HdivSpace &space, unsigned n_points);

    MappedPoints points;
    StressTable table;
    std::optional<Symmetrizer> symmetrizer; ///< On tetrahedra.
    std::array<LaneVector, 2> tensors;
  };

  /// A square by the first rule, times this, is at least the true one.
  Lanes metric_factor() const;
  /// The term `skew` on tetrahedra, for a skew part with this norm.
  Lanes skew_term_of_split(const LaneVector &tensors, const Lanes &norm) const;

  const Body &body;
  const CellRules &rules;
  const unsigned n_points; ///< In each direction of the rule.
  PositionModes positions;
  /// The first have the rule for the norms. Curved tetrahedra choose their field on a cheaper one.
  std::list<Samples> samples;
  LaneVector own;
};
} // namespace hypercircle::internal

#endif
