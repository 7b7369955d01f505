#ifndef HYPERCIRCLE_INTEGRATION_RULES_CELL_RULES_H
#define HYPERCIRCLE_INTEGRATION_RULES_CELL_RULES_H

#include "integration/rules/cell_groups.h"
#include "integration/rules/further_terms.h"
#include "integration/rules/metric_errors.h"

namespace hypercircle::internal
{
/**
 * The Gauss rule that a, c and f need on each owned cell, and what that rule leaves open. Where a
 * datum is smooth, its enclosure tells the number of points. Where it is not, the cell is cut into
 * pieces, and the datum's projection takes the place of its samples. doc/data.md has the method.
 * All members are collective.
 */
class CellRules
{
public:
  enum class Purpose
  {
    norm,           ///< The load is not asked for.
    estimated_norm, ///< The same for an estimate, which takes fewer points for 1 / det J.
    work, ///< The load is asked for to more digits, since a small difference is taken of it.
    estimate,
    upper_bound, ///< The caller raises the rules of multilinear cells after the first visit.
    lower_bound,
    lower_bound_in_two_visits, ///< The caller may raise them likewise, and take the flux then.
    tested_source,  ///< Both bounds, and the source times a test function. The samples are kept.
    tested_residual ///< The same with the whole residual.
  };

  /// The least rule has @p extra_points more than the degree, which is that of the solution unless
  /// @p degrees are given.
  CellRules(const Mesh &mesh, const FEField &solution, Problem given, unsigned extra_points,
            Degrees degrees = {}, Purpose purpose = Purpose::estimate,
            const FEField *test = nullptr);
  ~CellRules();

  bool is_for_bound() const { return purpose >= Purpose::upper_bound; }

  /// Works on each owned cell once. The first visit chooses the rules as it goes.
  void visit(const RuleWork &work);

  /// Works on some of them again.
  void revisit(const Indices &cells, const RuleWork &work);
  /// Before the first visit: says that a later one asks for the load too.
  void keep_load() { keeps_load = true; }
  /// Whether it is left to the caller to call resolve_determinants() after the first visit.
  bool defers_determinants() const;

  /// Gives the cells for which that was deferred the points that 1 / det J needs.
  void resolve_determinants();

  /// @name After the first visit
  /// @{
  const DataOnCell &operator[](const unsigned cell) const
  {
    return data[data.size() > 1 ? cell : 0];
  }
  /// The same with the errors of the further terms, if a is at least this.
  DataOnCell with_further_terms(unsigned cell, double least_coefficient) const;
  /// The error of MetricErrors for the rule of a cell. It is zero where a is projected, since the
  /// margins of the projection then cover it.
  double metric_error(unsigned cell) const;
  /// The share of a product of two energy norms by which a residual may be off on a cell, for the
  /// metric and for the rounding of coordinates far from the origin.
  double product_error(const unsigned cell) const
  {
    return metric_error(cell) + far_position_error(mesh, cell);
  }
  /// Why the errors are no bounds, or an empty text.
  const std::string &failure() const
  {
    return reason.empty() && further ? further->findings.failure : reason;
  }
  /// @}

  /// @name What the residual is made of, pulled back to the points. They are not collective.
  /// @{
  void flux(CellValues &values, Lanes *out) const;
  void load(CellValues &values, Lanes *out) const;
  /// @}

  const Mesh &mesh;
  const FEField &solution;
  const Problem problem;
  /// What a and c act on, which is the solution unless the problem says otherwise. Their errors
  /// depend on it.
  const FEField &in_flux, &in_reaction;
  const FEField *const test; ///< It has the spaces of the solution.
  const Degrees degrees;
  const unsigned extra_points;
  const Purpose purpose;
  const double n_all_cells; ///< On all ranks.
  const MetricErrors metric;

  std::optional<FurtherTerms> further; ///< For a bound, if the problem has any.

private:
  class Examination;
  struct HardCell;

  CellRule rule(unsigned cell) const;
  /// The fewest points whose interpolant holds det J times a gradient or a flux.
  unsigned numerator_points(unsigned cell) const;
  MetricErrors::Aim metric_aim(unsigned cell) const;
  /// Whether the cell gets its `inverse_points` after the first visit.
  bool is_deferred(unsigned cell) const;
  void check_data();
  void choose_and_visit(const RuleWork &work);
  void project(const Indices &cells);

  const bool has_errors; ///< Otherwise the least rule is exact for the data.
  bool is_chosen = false;
  bool keeps_load = test != nullptr;
  std::vector<std::uint8_t> n_points;
  std::vector<std::uint8_t> inverse_points; ///< The part of `n_points` that is there for 1 / det J.
  ZeroedVector<DataOnCell> data;
  /// For the cells whose first rule does not serve.
  std::vector<std::unique_ptr<HardCell>> hard_cells;
  std::vector<std::vector<double>> kept_samples; ///< Of the other cells, by chunks.
  /// For each datum: a value that is of no account beside those that it has elsewhere.
  std::array<double, n_volume_data> negligible{};
  std::string reason;
};

/// |||v|||^2 on each owned cell. Collective.
std::vector<double> energies(CellRules &rules, const FEField &v);
} // namespace hypercircle::internal

#endif
