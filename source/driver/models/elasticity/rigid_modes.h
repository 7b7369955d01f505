#ifndef HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_RIGID_MODES_H
#define HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_RIGID_MODES_H

#include "algebra/rigid_motions.h"
#include "driver/solvers/discretization/linear_system.h"
#include "driver/solvers/discretization/rollers.h"

namespace hypercircle::models
{
/// The rigid motions of a displacement, as vectors of a system. Each vector holds one motion of
/// every body. The members are collective.
template <int dim>
class RigidModes
{
public:
  RigidModes(const dealii::Mapping<dim> &mapping, const LinearSystem<dim> &system);

  /// Finds those that these rollers and the periodic faces leave free, on the @p loose bodies that
  /// nothing else holds.
  void release(const std::vector<bool> &loose, const Rollers<dim> &rollers);

  bool has_free_ones() const { return !free.empty(); }
  /// Makes the matrix regular, by a spring for each free motion.
  void pin(LinearSystem<dim> &target) const;

  /// Refuses the load of the system if it does much work on the free motions.
  void check_balance() const;

  /// Takes the free motions out of a vector.
  void remove(DistributedVector &vector) const;

  std::vector<DistributedVector> all;

private:
  internal::Resultant net_load(unsigned body) const;

  const dealii::Mapping<dim> &mapping;
  const LinearSystem<dim> &system;
  std::vector<internal::RigidMotions> motions; ///< For each body.
  /// On each body they are orthonormal or zero. They are zero where they are constrained.
  std::vector<DistributedVector> free;
};
} // namespace hypercircle::models

#endif
