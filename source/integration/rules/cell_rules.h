#ifndef HYPERCIRCLE_INTEGRATION_RULES_CELL_RULES_H
#define HYPERCIRCLE_INTEGRATION_RULES_CELL_RULES_H

#include "integration/rules/cell_groups.h"
#include "integration/rules/metric_errors.h"
#include "integration/rules/transport_and_flux.h"

namespace hypercircle::internal
{
/// What the rules of CellRules must achieve. The defaults serve an estimate that is no bound.
struct RuleDemands
{
  /// When the multilinear cells get the points that 1 / det J needs.
  enum class MetricPoints
  {
    from_the_start,
    after_first_visit,
    after_first_visit_if_constant ///< If the coefficient is constant, and the only term.
  };

  /// For an energy norm, which does not need the source.
  static RuleDemands without_load(const double metric_error = 1e-3)
  {
    return {false, metric_error};
  }

  /// For a bound. It has the accuracy that a residual needs, and that of a quantity if there is a
  /// @p test function.
  static RuleDemands with_error_bounds(const FEField *test = nullptr)
  {
    RuleDemands demands;
    demands.bounds_errors = true;
    demands.test = test;
    demands.splitting_effort = test != nullptr ? 2 : 1;
    return demands;
  }

  bool includes_load = true;
  /// The relative error that the quadrature of 1 / det J may have, if the errors are not bounded.
  double metric_error = 5e-2;
  /// Multiplies the number of pieces into which rough data are cut.
  unsigned splitting_effort = 1;
  /// Multiplies the share of the load that a rule may miss.
  double load_tolerance = 1.;
  /// The allowance for rounding in the product of the flux with a gradient, relative to their
  /// norms.
  double rounding_share = 0.;

  /// Whether the errors of the rules are bounded. Only then do the next members count.
  bool bounds_errors = false;
  /// Whether the error of 1 / det J must be small beside the residual, and not only beside 1.
  bool resolves_residual = true;
  /// Whether the points must hold the gradients of functions of a higher degree than the solution.
  bool holds_higher_degree = true;
  MetricPoints metric_points = MetricPoints::from_the_start;
  /// A function in the spaces of the solution. The error of the source times it is bounded too, and
  /// the samples are kept for later visits.
  const FEField *test = nullptr;
  /// Whether the error of the energy product of the solution with `test` is bounded too.
  bool tests_form = false;
};

/**
 * The Gauss rule that a, c and f need on each owned cell, and what that rule leaves open. Where a
 * datum is smooth, its enclosure tells the number of points. Where it is not, the cell is cut into
 * pieces, and the datum's projection takes the place of its samples. doc/data.md has the method.
 * All members are collective.
 */
class CellRules
{
public:
  /// The least rule has @p extra_points more than the degree, which is that of the solution unless
  /// @p degrees are given.
  CellRules(const Mesh &mesh, const FEField &solution, Problem given, unsigned extra_points,
            Degrees degrees = {}, const RuleDemands &demands = {});
  ~CellRules();

  bool is_for_bound() const { return demands.bounds_errors; }

  /// Works on each owned cell once. The first visit chooses the rules as it goes, which saves a
  /// pass over the data.
  void visit(const RuleWork &work);

  /// Before the first visit: says that a later one asks for the load too.
  void keep_load() { keeps_load = true; }
  /// Whether the rules of the first visit lack the points for 1 / det J on multilinear cells.
  bool defers_determinants() const;

  /// @name After the first visit
  /// @{
  /// Works on some owned cells, or on all of them, with the chosen rules.
  void revisit(const Indices &cells, const RuleWork &work) const;
  void revisit(const RuleWork &work) const { revisit(index_range(0, mesh.n_owned), work); }

  /// For a constant coefficient: works on all owned cells with rules that serve for norms alone. On
  /// curved cells they may have far fewer points than a residual needs.
  void revisit_for_norms(const RuleWork &work) const;

  const DataOnCell &operator[](const unsigned cell) const
  {
    return data[data.size() > 1 ? cell : 0];
  }
  /// The record of a cell with the errors of TransportAndFlux, where a is at least the given value.
  DataOnCell with_transport_and_flux(unsigned cell, double least_coefficient) const;
  /// The error of MetricErrors for the rule of a cell. It is zero where a is projected, since the
  /// margins of the projection then cover it.
  double metric_error(const unsigned cell) const { return metric_error(cell, n_points[cell]); }
  /// The same for the rule of revisit_for_norms(), which has @p n points.
  double metric_error(unsigned cell, unsigned n) const;
  /// The share of a product of two energy norms by which a residual may be off on a cell, for the
  /// metric and for the rounding of coordinates far from the origin.
  double product_error(const unsigned cell) const
  {
    return metric_error(cell) + far_position_error(mesh, cell);
  }
  /// Why the errors are no bounds, or an empty text.
  const std::string &failure() const
  {
    return reason.empty() && transport_and_flux ? transport_and_flux->findings.failure : reason;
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
  const Degrees degrees;
  const unsigned extra_points;
  const RuleDemands demands;
  const double n_all_cells; ///< On all ranks.
  const MetricErrors metric;

  std::optional<TransportAndFlux> transport_and_flux; ///< For a bound, if the problem has any.

private:
  class Examination;
  struct HardCell;

  CellRule rule(unsigned cell) const;
  /// The fewest points whose interpolant holds det J times a gradient or a flux.
  unsigned numerator_points(unsigned cell) const;
  MetricErrors::Aim metric_aim(unsigned cell) const;
  /// Whether the cell gets its `inverse_points` after the first visit.
  bool is_deferred(unsigned cell) const;
  /// Gives the deferred cells the points that 1 / det J needs.
  void resolve_determinants();
  void check_data();
  void choose_and_visit(const RuleWork &work);
  void project(const Indices &cells);

  const bool has_errors; ///< Otherwise the least rule is exact for the data.
  bool is_chosen = false;
  bool keeps_load = demands.test != nullptr;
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
