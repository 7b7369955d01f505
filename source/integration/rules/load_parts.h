#ifndef HYPERCIRCLE_INTEGRATION_RULES_LOAD_PARTS_H
#define HYPERCIRCLE_INTEGRATION_RULES_LOAD_PARTS_H

#include "extraction/problem/problem.h"

namespace hypercircle::internal
{
/// Data that sum to f - c u_h, for a reaction that varies. A source often jumps with the reaction,
/// and most of the two jumps cancels, so there is one, unless a formula would be sampled for the
/// sake of a callable.
std::vector<Datum> load_parts(const Problem &problem);
} // namespace hypercircle::internal

#endif
