#ifndef HYPERCIRCLE_CORE_DISJOINT_SETS_H
#define HYPERCIRCLE_CORE_DISJOINT_SETS_H

#include <boost/pending/disjoint_sets.hpp>

namespace hypercircle::internal
{
/// Union-find on 0, ..., n - 1, through union_set(a, b) and find_set(a).
using DisjointSets = boost::disjoint_sets_with_storage<>;
} // namespace hypercircle::internal

#endif
