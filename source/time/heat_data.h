#ifndef HYPERCIRCLE_TIME_HEAT_DATA_H
#define HYPERCIRCLE_TIME_HEAT_DATA_H

#include "time/datum_in_time.h"

#include <hypercircle/time/heat_problem.h>

namespace hypercircle::internal
{
/// The data of a HeatProblem. The formulas of the loads and of u_D have the time as a variable.
struct HeatData
{
  /// Refuses what the bound does not take. Collective.
  template <int dim>
  HeatData(const Mesh &mesh, const HeatProblem<dim> &given);

  /// The same operator without loads, which is that of a dual solution.
  HeatData homogeneous() const;

  /// The stationary problem that u solves at one time, if it has this @p rate. Its residual is that
  /// of the heat equation. Collective.
  Problem at(const Mesh &mesh, double time, const FEField &rate) const;

  /// Why a datum is not known between the time levels, or an empty text.
  std::string failure() const;
  /// The same for a datum that is not what it was in the @p first data of the run.
  std::string change_since(const HeatData &first) const;

  Problem problem;
  Datum capacity, initial_value;
};

/// A field as a datum. Collective.
Datum datum_of(const Mesh &mesh, const FEField &field);

/// A sum of fields in the same spaces, each times its weight, on the owned cells.
FEField sum_of(const Mesh &mesh, const std::vector<std::pair<double, const FEField *>> &terms);
} // namespace hypercircle::internal

#endif
