#ifndef HYPERCIRCLE_REFERENCE_CUBE_H
#define HYPERCIRCLE_REFERENCE_CUBE_H

#include "algebra/small_matrix.h"

#include <cstdint>

/**
 * @file
 * Numbering on the cube [0, 1]^dim. Bit d of a corner's number is its coordinate d.
 * Face 2 d + s lies at x_d = s, and its own axes are the other ones in rising order. In every
 * tensor product the first index runs fastest.
 */
namespace hypercircle::internal
{
constexpr double pi = 3.14159265358979323846;

constexpr unsigned power(const unsigned base, const unsigned exponent)
{
  unsigned result = 1;
  for (unsigned i = 0; i < exponent; ++i)
    result *= base;
  return result;
}

constexpr unsigned bit(const unsigned bits, const unsigned position)
{
  return (bits >> position) & 1U;
}

using MultiIndex = std::array<unsigned, 3>;

/// Splits a position in a tensor product with @p n entries in each direction.
constexpr MultiIndex split_index(const unsigned index, const unsigned n)
{
  return {index % n, index / n % n, index / (n * n)};
}

/// The cell's axis that is axis @p a of the face.
constexpr unsigned face_axis(const unsigned face, const unsigned a)
{
  return a < face / 2 ? a : a + 1;
}

/// The position, among n^dim nodes of the cell, of node @p i of the face.
constexpr unsigned face_node(const unsigned face, const unsigned i, const unsigned n)
{
  const unsigned stride = power(n, face / 2);
  return i % stride + (face % 2) * (n - 1) * stride + i / stride * stride * n;
}

constexpr unsigned face_corner(const unsigned face, const unsigned i)
{
  return face_node(face, i, 2);
}

/// The position of a corner among n^dim nodes.
constexpr unsigned corner_node(const unsigned corner, const unsigned n)
{
  return (n - 1) * (bit(corner, 0) + n * (bit(corner, 1) + n * bit(corner, 2)));
}

/// The edge of a hexahedron that runs along axis e / 4 from this corner.
constexpr unsigned edge_start(const unsigned e)
{
  return face_corner(2 * (e / 4), e % 4);
}
constexpr unsigned edge_end(const unsigned e)
{
  return edge_start(e) | (1U << (e / 4));
}

} // namespace hypercircle::internal

#endif
