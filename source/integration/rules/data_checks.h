#ifndef HYPERCIRCLE_INTEGRATION_RULES_DATA_CHECKS_H
#define HYPERCIRCLE_INTEGRATION_RULES_DATA_CHECKS_H

#include "extraction/problem/problem.h"

/// @file
/// What the bounds need of the data between their samples. Each check refuses a datum that is seen
/// to be wrong at a point. It returns why the property is not shown, or an empty text. All are
/// collective.

namespace hypercircle::internal
{
/// The datum is not negative on these owned cells, or on one face of each.
std::string check_not_negative(const Mesh &mesh, const Datum &datum, const Indices &cells,
                               std::optional<unsigned> face = {});

/// The coefficient is symmetric, if it is a tensor.
std::string check_symmetry(const Mesh &mesh, const Datum &coefficient);
} // namespace hypercircle::internal

#endif
