#ifndef HYPERCIRCLE_CORE_REFUSAL_H
#define HYPERCIRCLE_CORE_REFUSAL_H

#include <string>

namespace hypercircle::internal
{
/// Throws InvalidInput. It lets the local algebra do without deal.II's headers.
[[noreturn]] void refuse(const std::string &message);
} // namespace hypercircle::internal

#endif
