#ifndef HYPERCIRCLE_CORE_FORMULA_CALCULUS_H
#define HYPERCIRCLE_CORE_FORMULA_CALCULUS_H

#include "core/formula/expression.h"

/// @file
/// What can be told of a formula from its operations alone.

namespace hypercircle::internal
{
/// Adds the derivative of a node along a coordinate to its formula, and returns it. It holds
/// between the jumps of the node. There is none if the node reads a function that may jump between
/// cells.
std::optional<unsigned> differentiate(Expression &formula, unsigned node, unsigned direction);

/// Whether two nodes have the same operations, with numbers that differ by rounding only, or are
/// numbers that differ by at most the tolerance.
bool are_alike(const Expression &formula, unsigned a, unsigned b, double tolerance);

/// Whether the formula may jump inside a cell. It may not if both sides of each comparison give it
/// the same form where they are equal, as in `x < 0.5 ? x : 1 - x`. Constants that differ by at
/// most the @p tolerance count as the same.
bool may_jump_in_cells(const Expression &formula, double tolerance);

/// Whether the formula reads the material id, or a function that may jump between cells.
bool may_jump_between_cells(const Expression &formula);
} // namespace hypercircle::internal

#endif
