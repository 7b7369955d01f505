#ifndef HYPERCIRCLE_REFERENCE_CELL_KIND_H
#define HYPERCIRCLE_REFERENCE_CELL_KIND_H

#include "reference/cube.h"

namespace hypercircle::internal
{
/// The image origin + sum of x_d axes[d] of a reference cell within itself.
struct Part
{
  Coordinates operator()(const Coordinates &x) const;
  /// The image of @p inner.
  Part operator()(const Part &inner) const;

  Coordinates origin{};
  SmallMatrix<double> axes = {{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}};
};

/// The children of red refinement. Each corner is the midpoint of two corners of the parent.
using RedChild = std::array<std::array<unsigned, 2>, 4>;
RedChild red_child(unsigned dim, unsigned child);

/**
 * A reference cell, numbered as in deal.II: the unit cube, or the simplex whose corners are the
 * origin and the unit vectors. A line counts as a cube.
 *
 * Every integral over a reference cell or face is a mean, so that both have the measure 1.
 */
struct CellKind
{
  constexpr bool is_tetrahedron() const { return is_simplex && dim == 3; }
  constexpr unsigned n_corners() const { return is_simplex ? dim + 1 : 1U << dim; }
  constexpr unsigned n_faces() const { return is_simplex ? dim + 1 : 2 * dim; }
  constexpr unsigned n_children() const { return 1U << dim; }
  /// Edges that are not faces.
  constexpr unsigned n_edges() const { return dim < 3 ? 0 : is_simplex ? 6 : 12; }
  constexpr CellKind face() const { return {dim - 1, is_simplex && dim == 3}; }
  /// The true measure, which relates det J to the size of a cell.
  constexpr double volume() const { return !is_simplex ? 1. : dim == 2 ? 0.5 : 1. / 6.; }

  /// At least the degree of det J in each direction, or on a simplex in all, for a map of this
  /// degree.
  constexpr unsigned determinant_degree(const unsigned geometry_degree) const
  {
    return is_simplex && geometry_degree > 2 ? dim * (geometry_degree - 1)
                                             : dim * geometry_degree - 1;
  }

  unsigned face_corner(const unsigned face, const unsigned i) const
  {
    static constexpr std::array<std::array<std::uint8_t, 4>, 13> table = {{{0, 2, 4, 6},
                                                                           {1, 3, 5, 7},
                                                                           {0, 1, 4, 5},
                                                                           {2, 3, 6, 7},
                                                                           {0, 1, 2, 3},
                                                                           {4, 5, 6, 7}, // Cubes.
                                                                           {0, 1},
                                                                           {1, 2},
                                                                           {2, 0}, // The triangle.
                                                                           {0, 1, 2},
                                                                           {1, 0, 3},
                                                                           {0, 2, 3},
                                                                           {2, 1, 3}}};
    return table[(is_simplex ? 3 * dim : 0) + face][i];
  }
  /// One bit for each corner of the face.
  unsigned face_corners(unsigned face) const;
  /// For a simplex.
  constexpr unsigned opposite_corner(const unsigned face) const
  {
    return dim == 2 ? (face + 2) % 3 : 3 - face;
  }
  std::array<unsigned, 2> edge_corners(unsigned edge) const;
  bool face_has_edge(unsigned face, unsigned edge) const;

  Coordinates corner(unsigned i) const;
  Coordinates centre() const;
  /// The linear or multilinear function that is 1 at corner i and 0 at the others.
  double corner_function(unsigned i, const Coordinates &x) const;
  /// Takes a point of the unit cube to the cell. On a simplex the cube collapses.
  constexpr Coordinates from_cube(const Coordinates &x) const
  {
    return is_simplex ? Coordinates{x[0] * (1. - x[1]) * (1. - x[2]), x[1] * (1. - x[2]), x[2]} : x;
  }
  /// Takes a point of face() to the cell.
  Coordinates face_point(unsigned face, const Coordinates &s) const;
  bool face_holds(unsigned face, const Coordinates &x) const;
  /// The outer normal, times the measure of the face over that of the cell.
  Coordinates normal(unsigned face) const;
  Part child(unsigned i) const;
  /// For a tetrahedron: the piece of its split that joins a face to the centre. The corners of the
  /// piece are those of the face, and then the centre.
  Part piece(unsigned face) const;
  /// The map from this cell to the regular simplex or the cube with edges of length 1.
  SmallMatrix<double> to_regular() const;
  /// The inverse of that map.
  SmallMatrix<double> from_regular() const;

  /// A C with |v - mean of v| <= C |grad v|. doc/bound.md has the sources of both constants.
  double poincare_constant() const { return (is_simplex && dim == 3 ? std::sqrt(2.) : 1.) / pi; }
  /// A C with |v - mean of v on F|_F <= C |grad v| for each face F.
  double trace_constant() const;
  /// A C with |mean of v - mean of v on F| <= C |grad v| for each face or subface F: on a cube
  /// 3^(-1/2) + 3^(1/2) times the trace constant, rounded up, and less on a simplex.
  static constexpr double mean_constant = 1.56;

  /// A C with |v - mean of v|_F <= C |grad v| for each face F.
  double face_norm_constant() const { return std::hypot(trace_constant(), mean_constant); }

  unsigned dim = 0;
  bool is_simplex = false;
};

/// How a face lies in the face of a neighbour that is as fine as the cell or coarser.
struct Embedding
{
  static constexpr unsigned n_codes = 64;

  /// Corners 0 and 1 of the face meet these corners of a face of the same size.
  static Embedding matching(CellKind face, unsigned first, unsigned second);
  /// That of the subface at this corner of a line or a quadrilateral.
  Embedding of_subface(CellKind face, unsigned corner) const;

  constexpr bool hanging() const { return bit(code, 3) == 1; }
  /// Takes a point of this face to the neighbour's face.
  Coordinates map(CellKind face, const Coordinates &s) const;
  /// Where corner @p i of this face lies in the neighbouring cell.
  Coordinates corner_in_neighbor(CellKind cell, unsigned neighbor_face, unsigned i) const;

  /// Zero if the faces are aligned. Bits 0 and 1 name the first corner, bit 2 chooses the second,
  /// and bits 4 and 5 name the neighbour's corner at which a subface lies.
  std::uint8_t code = 0;
};

/// A hat function on one cell. Its corner values are binary fractions that share 64 bits.
struct HatShape
{
  /// The bits of one corner.
  static unsigned width(const CellKind kind)
  {
    static constexpr std::array<std::uint8_t, 9> widths = {0, 0, 32, 21, 16, 0, 0, 0, 8};
    return widths[kind.n_corners()];
  }
  static HatShape of_corner(const CellKind kind, const unsigned corner)
  {
    return {std::uint64_t{1} << (width(kind) * (corner + 1) - 1)};
  }
  /// Returns false if the value has too many digits.
  bool add(CellKind kind, unsigned corner, double value);

  double value(const CellKind kind, const unsigned corner) const
  {
    return static_cast<double>(digits(kind, corner)) / static_cast<double>(of_corner(kind, 0).bits);
  }
  double value(CellKind kind, const Coordinates &x) const;
  bool vanishes_on(const CellKind kind, const unsigned face) const
  {
    for (unsigned i = 0; i < kind.face().n_corners(); ++i)
      if (digits(kind, kind.face_corner(face, i)) != 0)
        return false;
    return true;
  }
  /// The restriction to a face, as a hat on kind.face().
  HatShape on_face(CellKind kind, unsigned face) const;
  std::int64_t key() const { return static_cast<std::int64_t>(bits); }

  std::uint64_t bits = 0;

private:
  std::uint64_t digits(const CellKind kind, const unsigned corner) const
  {
    return (bits >> (width(kind) * corner)) & ((std::uint64_t{1} << width(kind)) - 1);
  }
};
} // namespace hypercircle::internal

#endif
