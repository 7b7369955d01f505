#ifndef HYPERCIRCLE_INTEGRATION_RULES_DIRICHLET_CONTINUITY_H
#define HYPERCIRCLE_INTEGRATION_RULES_DIRICHLET_CONTINUITY_H

#include "integration/enclosure/chart.h"

/// @file
/// In 3D the places where a formula may jump are curves, which no search can follow to their end.
/// These functions prove its continuity from its form.

namespace hypercircle::internal
{
/// The branch that a Dirichlet value takes inside a face or an edge, if that has no jump above the
/// tolerance. The datum is a formula.
std::optional<Expression> continuous_branch(const Datum &datum, const Chart &chart,
                                            double tolerance);

/// Whether two such branches are shown to differ by at most the tolerance on an edge.
bool agree_on_edge(const Expression &first, const Expression &second, const Chart &edge,
                   double tolerance);
} // namespace hypercircle::internal

#endif
