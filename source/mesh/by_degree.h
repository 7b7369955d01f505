#ifndef HYPERCIRCLE_MESH_BY_DEGREE_H
#define HYPERCIRCLE_MESH_BY_DEGREE_H

#include "algebra/matrix.h"

#include <cstdint>
#include <memory>

namespace hypercircle::internal
{
constexpr unsigned max_degree = 8;

/// A degree for each cell.
using Degrees = std::vector<std::uint8_t>;

/// One object for each of the degrees that a mesh has. Copies share the objects.
template <typename T>
class ByDegree
{
public:
  ByDegree() = default;

  template <typename Build>
  ByDegree(const Indices &degrees, const Build &build)
  {
    for (const unsigned degree : degrees)
      items.at(degree).reset(new T(build(degree))); // T need not be movable.
  }

  T &operator[](const unsigned degree) { return *items[degree]; }
  const T &operator[](const unsigned degree) const { return *items[degree]; }

private:
  std::array<std::shared_ptr<T>, max_degree + 1> items;
};
} // namespace hypercircle::internal

#endif
