#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_LOCAL_DATUM_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_LOCAL_DATUM_H

#include "integration/enclosure/chart.h"
#include "integration/enclosure/formula_enclosure.h"
#include "integration/enclosure/sample_table.h"

#include <boost/container/static_vector.hpp>

namespace hypercircle::internal
{
/// A box, with what is known of a datum on it.
struct Piece
{
  /// One half, with the points that are to be sampled again.
  Piece half(unsigned direction, unsigned side) const;

  Box box;
  Enclosure enclosure;
  Enclosure inverse;         ///< Encloses 1 / coefficient. Only its terms are used.
  std::optional<CutBox> cut; ///< Where a bounded formula jumps along a smooth surface.
  unsigned directions = 7;   ///< One bit for each along which the datum may vary.
  /// Of a callable: where its samples stood out most. A feature that was seen once is not lost.
  boost::container::static_vector<Coordinates, 4> outliers;

  /// @name Set by whoever subdivides
  /// @{
  unsigned n_points = 0;      ///< In each direction, or zero if the range alone is used.
  bool follows_cut = false;   ///< The ranges on the regions of the cut are used.
  bool has_inherited = false; ///< Its range, from LocalDatum::inherit_jump().
  unsigned cost = 1;          ///< What a split takes from the budget.
  double error = 0.;
  double priority = 0.; ///< What a split could gain. It is infinite if the error has no bound.
  /// @}
};

/// The order that is asked of a formula for a Gauss rule.
constexpr unsigned formula_order(const unsigned n_points)
{
  return std::max(n_points + 1, std::min(2 * n_points, 24U));
}

/// A datum on one chart. Only here do formulas and callables differ: the enclosure of a formula
/// is proven, and that of a callable is estimated from samples.
class LocalDatum
{
public:
  enum class Sort
  {
    integrand, ///< Sets of measure zero do not count, nor does the rounding of the chart's
               ///< boundary.
    density,   ///< The same, times the area.
    trace      ///< Every point of the closed chart counts.
  };

  /// It refers to the datum and the chart.
  LocalDatum(const Datum &datum, const Chart &given, Sort sort = Sort::integrand);
  LocalDatum(const LocalDatum &) = delete;

  /// Encloses the datum on the piece, with the terms that interpolation in n Gauss points needs.
  void enclose(Piece &piece, const unsigned n) { enclose(piece, n, n + 1, false); }
  /// The same for the whole chart and its own Gauss rule, which is that of Jacobi on a simplex.
  void enclose_whole(Piece &piece, const unsigned n)
  {
    enclose(piece, n, formula_order(n), chart.collapsed);
  }

  /// Gives a part of a piece the range of that, if a few samples show that a callable jumps as much
  /// in it. Returns whether they do.
  bool inherit_jump(Piece &part, const Piece &whole);

  /// Fills `samples`. It refuses bad values if it @p checks.
  void sample(const Box &box, const std::vector<Coordinates> &points, bool checks = true);
  /// The formula of a scalar datum, with the branches that it takes inside the chart.
  Expression branches_inside();
  PlainLocation location(const Coordinates &point) const;

  /// The directions in which it is of use to split a piece, longest first.
  Indices split_directions(const Piece &piece) const;
  /// Whether the piece is, in some direction, at most @p factor times what the coordinates resolve.
  bool is_at_resolution(const Piece &piece, double factor = 1.) const;

  bool is_sampled() const { return !number && !formula; }

private:
  const std::optional<Chart> with_families; ///< The given chart, if the formula has any.

public:
  const Datum &datum;
  const Chart &chart;
  /// For each point: the value in the first lane, or a tensor by packed_index(). After enclose(),
  /// those of a callable stand here for the points of its SampleTable.
  LaneVector samples;
  LaneVector inverses; ///< The same for the inverse of a coefficient.

private:
  void enclose(Piece &piece, unsigned n, unsigned order, bool collapsed);
  /// Of a piece. It leaves room for the margin that enclose() adds.
  double least_size(const unsigned d) const { return std::min(8. * resolution[d], 0x1p-8); }
  void enclose_callable(Piece &piece, const SampleTable &table);
  /// Estimates by how much a callable can differ on the true shape, from a few differences.
  double probe_drift() const;
  /// Adds that, and the change of the area. The variables of a formula carry its own drift.
  void add_drift(Piece &piece) const;
  /// The cut of the formula, for the piece and for the factor @p area. The formula has been
  /// enclosed on a box that is a little wider.
  CutBox cut_of(const Piece &piece, const Enclosure &area) const;
  void set_range(Piece &piece, double lower, double upper) const;
  void evaluate(const Box &box, const std::vector<Coordinates> &points, unsigned n_checked);
  /// Evaluates the formula at a batch of points, and returns the values of its nodes.
  const Lanes *evaluate_formula(const Box &box, const Coordinates *points, unsigned n,
                                const std::array<PlainLocation, n_lanes> &locations);
  /// Sets the variables of the formula and `corners`, and encloses the area.
  void set_variables(const Chart &part, unsigned order, Enclosure &area);
  /// From now on, the formula takes the branches that it takes inside the chart.
  void keep_branches();
  /// Samples a piece as finely as resolved() asks, and adds the points that stand out most to those
  /// of its table.
  void search_lattice(const Box &box, const SampleTable &table, std::vector<Coordinates> &points);

  const Sort sort;
  std::optional<double> number;
  std::optional<FormulaEnclosure> formula;
  LaneVector corners; ///< The variables at the corners of a piece.
  LaneVector sampled_variables, sampled_nodes;
  unsigned directions = 0;
  Coordinates resolution{}; ///< That of the chart.
  bool has_kept_branches = false;
  /// Whether the formula divides by a function on the cell, as a gradient does by det J. That may
  /// vary so much that its series converges only direction by direction.
  bool has_varying_divisor = false;
  double sampled_drift = 0.;
  SampleSummary summary;
  std::vector<Coordinates> sampled_points;
};

/// Of a sampled tensor with the entries entry(i, j), which has the value at(q) at so many points.
Enclosure enclose_sampled_tensor(unsigned dim,
                                 const std::function<Enclosure(unsigned, unsigned)> &entry,
                                 unsigned n_points,
                                 const std::function<SmallMatrix<double>(unsigned)> &at);

/// The number of samples along each direction of a box that the feature width of a datum asks for.
/// It is zero in all directions if n Gauss points are as close. Refuses too many.
std::array<unsigned, 3> lattice_size(const Datum &datum, const Chart &chart, const Box &box,
                                     unsigned n);

/// Sets the variables that a formula uses, except a normal that varies. The chart has the functions
/// of its families.
void enclose_variables(const Expression &expression, const Chart &chart, unsigned order,
                       FormulaEnclosure &formula);
} // namespace hypercircle::internal

#endif
