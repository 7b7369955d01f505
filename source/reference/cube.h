#ifndef HYPERCIRCLE_REFERENCE_CUBE_H
#define HYPERCIRCLE_REFERENCE_CUBE_H

#include "reference/small_matrix.h"

#include <cstdint>

/**
 * @file
 * Numbering on the reference cell [0, 1]^dim. Bit d of a corner's number is its coordinate d.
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

/// The multilinear function that is 1 at @p corner and 0 at the others.
constexpr double corner_function(const unsigned dim, const unsigned corner, const Coordinates &x)
{
  double value = 1.;
  for (unsigned d = 0; d < dim; ++d)
    value *= bit(corner, d) == 1 ? x[d] : 1. - x[d];
  return value;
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

/// How a face lies in the face of a neighbour that is as fine as the cell or coarser.
struct Embedding
{
  static constexpr unsigned n_codes = 64;

  /// @p flips and @p part have one bit for each axis of the neighbour's face.
  static constexpr Embedding make(const unsigned flips, const bool swapped, const bool hanging,
                                  const unsigned part)
  {
    return {static_cast<std::uint8_t>(flips | (swapped ? 4U : 0U) | (hanging ? 8U : 0U) |
                                      (part << 4U))};
  }

  constexpr bool hanging() const { return bit(code, 3) == 1; }

  /// The axis of this face that runs along axis @p b of the neighbour's.
  constexpr unsigned source_axis(const unsigned b) const { return b ^ bit(code, 2); }

  /// Coordinate @p b on the neighbour's face, from coordinate source_axis(b) on this one.
  constexpr double map(const unsigned b, const double s) const
  {
    const double y = bit(code, b) == 1 ? 1. - s : s;
    return hanging() ? (y + bit(code, 4 + b)) / 2. : y;
  }

  /// Where corner @p i of this face lies in the neighbouring cell.
  constexpr Coordinates corner_in_neighbor(const unsigned dim, const unsigned neighbor_face,
                                           const unsigned i) const
  {
    Coordinates x{};
    x[neighbor_face / 2] = neighbor_face % 2;
    for (unsigned b = 0; b + 1 < dim; ++b)
      x[face_axis(neighbor_face, b)] = map(b, bit(i, source_axis(b)));
    return x;
  }

  std::uint8_t code = 0;
};

/// A hat function on one cell. Its corner values are multiples of 1/4, kept in four bits each.
struct HatShape
{
  constexpr double value(const unsigned corner) const
  {
    return ((quarters >> (4 * corner)) & 15U) / 4.;
  }

  constexpr double value(const unsigned dim, const Coordinates &x) const
  {
    double sum = 0.;
    for (unsigned corner = 0; corner < (1U << dim); ++corner)
      sum += value(corner) * corner_function(dim, corner, x);
    return sum;
  }

  constexpr bool vanishes_on(const unsigned face) const
  {
    constexpr std::array<std::uint32_t, 6> corners = {0x0f0f0f0fU, 0xf0f0f0f0U, 0x00ff00ffU,
                                                      0xff00ff00U, 0x0000ffffU, 0xffff0000U};
    return (quarters & corners[face]) == 0;
  }

  /// The restriction to a face, as a hat in one dimension less.
  constexpr HatShape on_face(const unsigned dim, const unsigned face) const
  {
    HatShape result;
    for (unsigned i = 0; i < (1U << (dim - 1)); ++i)
      result.quarters |= ((quarters >> (4 * face_corner(face, i))) & 15U) << (4 * i);
    return result;
  }

  std::uint32_t quarters = 0;
};

/**
 * The best C in |v - mean of v on F|_F <= C |grad v| for a face F of the unit square or cube. It
 * is (pi tanh pi)^(-1/2), from the first sloshing eigenvalue, rounded up.
 */
constexpr double trace_constant = 0.56525;
} // namespace hypercircle::internal

#endif
