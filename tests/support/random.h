#ifndef HYPERCIRCLE_TESTS_RANDOM_H
#define HYPERCIRCLE_TESTS_RANDOM_H

#include <cstdint>
#include <cstdlib>
#include <random>
#include <string>

namespace hypercircle::testing
{
/// Such as the number of cases.
inline unsigned from_environment(const char *name, const unsigned otherwise)
{
  const char *given = std::getenv(name);
  return given == nullptr ? otherwise : std::stoi(given);
}

/// Numbers that are the same with every standard library, which its distributions are not.
class Random
{
public:
  explicit Random(const std::uint64_t seed) : engine(seed) {}

  double between(const double low, const double high)
  {
    return low + (high - low) * static_cast<double>(engine() >> 11U) * 0x1p-53;
  }
  unsigned below(const unsigned n) { return engine() % n; }
  bool chance(const double probability) { return between(0., 1.) < probability; }

private:
  std::mt19937_64 engine;
};
} // namespace hypercircle::testing

#endif
