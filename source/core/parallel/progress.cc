#include "core/parallel/progress.h"

namespace hypercircle::internal
{
std::atomic<double> &progress()
{
  static std::atomic<double> share = 0.;
  return share;
}
} // namespace hypercircle::internal
