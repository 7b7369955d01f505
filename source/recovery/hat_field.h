#ifndef HYPERCIRCLE_RECOVERY_HAT_FIELD_H
#define HYPERCIRCLE_RECOVERY_HAT_FIELD_H

#include "recovery/samples.h"

namespace hypercircle::internal
{
/// The squared distance of the samples, on each owned cell, from the continuous field that has
/// these values for the hats. Collective.
std::vector<double> distances_from_hats(const Samples &samples, const CellData &values);
} // namespace hypercircle::internal

#endif
