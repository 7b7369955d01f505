#ifndef HYPERCIRCLE_BOUNDS_RESIDUAL_FORM_H
#define HYPERCIRCLE_BOUNDS_RESIDUAL_FORM_H

#include "bounds/terms/metric_change.h"
#include "integration/rules/energy_bounds.h"
#include "reconstruction/conforming/conforming_patch.h"
#include "reconstruction/flux/flux_reconstruction.h"
#include "reconstruction/flux/row_coupling.h"

namespace hypercircle::internal
{
/// A function with one field for each row.
using RowFields = std::vector<const FEField *>;

inline RowFields addresses_of(const std::vector<FEField> &rows)
{
  RowFields result(rows.size());
  std::transform(rows.begin(), rows.end(), result.begin(), [](const FEField &row) { return &row; });
  return result;
}

/// What the checks of an equation have found against the guarantee of a bound.
struct Findings
{
  std::string failure{};      ///< Why the bound is not guaranteed, or empty.
  bool is_too_coarse = false; ///< Whether refinement mends that.
  Stability stability{};
};

class UpperTerms;
struct Integrals;

/**
 * The residual of a solution in rows that depend on each other, with the energy norm in which it is
 * measured. A scalar equation has one row, and a displacement one for each direction. The bounds
 * and the interval know an equation by this class and by UpperTerms alone.
 *
 * The bounds first integrate the `columns`, which chooses their rules. Only then do they call the
 * members. All members are collective.
 */
class ResidualForm
{
public:
  virtual ~ResidualForm() = default;

  /// Refuses loads for which the problem has no solution.
  virtual void check_loads() const {}
  /// @return Why neither bound is guaranteed, or an empty text. By default, it checks the cells,
  /// the continuity of the solution and the integration of the data.
  virtual std::string failure() const;

  /// By how much the true cells change the energy of the solution.
  virtual MetricChange solution_change() const = 0;
  /// By how much they change that of a function of one degree more.
  virtual MetricChange metric_change(const RowFields &v) const = 0;

  /// @name For the upper bound
  /// @{
  /// There is none if the rows of the flux do not depend on each other.
  virtual std::optional<RowCoupling> flux_coupling() const { return {}; }

  /// The terms for the equilibrated columns. They refer to the arguments and to this object.
  virtual std::unique_ptr<const UpperTerms> upper_terms(const FluxReconstruction &reconstruction,
                                                        const EquilibratedRows &rows) const = 0;
  /// @}

  /// @name For the lower bound, whose test functions have one degree more than the solution
  /// @{
  /// The energy product among such functions. It is empty if there is one row.
  virtual CoupledForm coupled_form() const { return {}; }
  /// For each function, at least its energy on each owned cell. That is a quadratic form.
  virtual std::vector<EnergyBounds> energies(const std::vector<RowFields> &functions) const = 0;
  /// The most by which the @p rows overstate Res(v). energies() has given @p of_v, in this object
  /// if
  /// @p is_own, and otherwise in another residual of the same operator.
  virtual double overstatement(const std::vector<NodalResiduals> &rows, const RowFields &v,
                               const EnergyBounds &of_v, bool is_own) const = 0;
  virtual Findings findings_from_below(const std::vector<NodalResiduals> & /*rows*/) const
  {
    return {};
  }
  /// @}

  /// For an interval: Res(v) for the test function of the columns.
  virtual Integrals tested() const = 0;
  /// The part of that which does not depend on the solution of the rows.
  virtual Integrals tested_loads() const;

  const Mesh &mesh() const { return columns[0]->rules.mesh; }

  std::vector<std::shared_ptr<ColumnData>> columns; ///< The rules and data of each row.
};

using ResidualForms = std::vector<std::unique_ptr<const ResidualForm>>;
} // namespace hypercircle::internal

#endif
