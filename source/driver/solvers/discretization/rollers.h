#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ROLLERS_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ROLLERS_H

#include <deal.II/base/types.h>

#include <array>
#include <map>
#include <optional>
#include <set>

namespace hypercircle::models
{
/// The supports that hold a vector in some directions only, as in LinearElasticity.
template <int dim>
struct Rollers
{
  bool has(const dealii::types::boundary_id id) const
  {
    return ids.count(id) + held_components.count(id) > 0;
  }

  std::set<dealii::types::boundary_id>
      ids; ///< Of the faces that hold the normal component at zero.
  std::map<dealii::types::boundary_id, std::array<std::optional<double>, dim>> held_components;
};
} // namespace hypercircle::models

#endif
