#ifndef HYPERCIRCLE_MODELS_ELASTICITY_RIGID_MODES_H
#define HYPERCIRCLE_MODELS_ELASTICITY_RIGID_MODES_H

#include "algebra/rigid_motions.h"
#include "models/discretization/linear_system.h"

namespace hypercircle::models
{
/// The rigid motions of a displacement, as vectors of a system. The members are collective.
template <int dim>
class RigidModes
{
public:
  RigidModes(const dealii::Mapping<dim> &mapping, const LinearSystem<dim> &system);

  /// Finds those that these rollers leave free, where nothing else holds the body.
  void release(const std::set<dealii::types::boundary_id> &roller_ids);

  /// Makes the matrix regular, by a spring for each free motion.
  void pin(LinearSystem<dim> &target) const;

  /// Refuses a load that does much work on the free motions, and removes the rest of that.
  void balance(DistributedVector &load) const;

  /// Takes the free motions out of a vector.
  void remove(DistributedVector &vector) const;

  std::vector<DistributedVector> all;

private:
  const dealii::Mapping<dim> &mapping;
  const LinearSystem<dim> &system;
  internal::RigidMotions motions;
  std::vector<DistributedVector> free; ///< Orthonormal, and zero where they are constrained.
};
} // namespace hypercircle::models

#endif
