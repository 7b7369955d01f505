#ifndef HYPERCIRCLE_INTEGRATION_RULES_CELL_GROUPS_H
#define HYPERCIRCLE_INTEGRATION_RULES_CELL_GROUPS_H

#include "integration/enclosure/chart.h"
#include "integration/points/cell_values.h"

namespace hypercircle::internal
{
/// What the cells of a chunk have in common, besides the degree of the solution.
struct CellRule
{
  CellValues values(const Mesh &mesh, const Problem &problem) const
  {
    return values(mesh, problem, Space::modal(mesh.kind, 0));
  }
  /// For functions of this space. A piecewise one takes plain samples on each child.
  CellValues values(const Mesh &mesh, const Problem &problem, const Space &space) const
  {
    return {mesh, problem, space.gauss(n_points), space.is_piecewise() ? nullptr : data};
  }

  unsigned degree;                  ///< That in which the cells are worked on.
  unsigned n_points;                ///< In each direction.
  const DataOnCell *data = nullptr; ///< By cell, if there are any.
  unsigned geometry_degree = 0;     ///< for_each_rule() sets it.
};

/// Works on a chunk of cells. It runs on threads.
using RuleWork = std::function<void(const CellRule &, const Indices &)>;

/// Works on these owned cells, by the rule of each. Collective.
void for_each_rule(const Mesh &mesh, const Indices &cells,
                   const std::function<CellRule(unsigned cell)> &rule_of, const RuleWork &work);

/// Works on all owned cells, with @p extra_points more than the degree, which is that of the
/// solution unless @p degrees are given. Collective.
void for_each_degree(const Mesh &mesh, unsigned extra_points, const RuleWork &work,
                     const Degrees &degrees = {});

/// Calls work(cell, chart) for these owned cells, or for a face of each. Collective.
void for_each_chart(const Mesh &mesh, const Indices &cells, std::optional<unsigned> face,
                    const std::function<void(unsigned, const Chart &)> &work);

/// The most points in a direction for which an Enclosure has the terms.
constexpr unsigned most_rule_points = Enclosure::max_order - 1;

/// The next Gauss rule to try after n points, on the way from @p first, or zero if none is left.
unsigned next_rule(unsigned dim, unsigned first, unsigned n);

/// The first rule from @p first on at which a callable has 32 samples across the domain.
unsigned first_sampled_rule(const Mesh &mesh, unsigned cell, unsigned first);

/// The share of the modes that an element cannot follow which a Gauss rule may leave open. It adds
/// about as much to a bound.
inline double tolerated_share(const unsigned degree)
{
  return std::max(1e-3, 1e-2 / (degree * degree));
}

/// Whether n Gauss points leave at most a @p share of a datum's modes from the degree @p first_mode
/// on, and far less of its mean.
bool resolves(const Enclosure &given, unsigned first_mode, unsigned n, double share,
              double negligible = 0.);
} // namespace hypercircle::internal

#endif
