#include "core/refusal.h"

#include <hypercircle/core/exceptions.h>

namespace hypercircle::internal
{
void refuse(const std::string &message)
{
  AssertThrow(false, InvalidInput(message));
  std::abort();
}
} // namespace hypercircle::internal
