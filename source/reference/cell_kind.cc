#include "reference/cell_kind.h"

#include <cmath>

namespace hypercircle::internal
{
Coordinates Part::operator()(const Coordinates &x) const
{
  Coordinates y = origin;
  for (unsigned d = 0; d < 3; ++d)
    for (unsigned i = 0; i < 3; ++i)
      y[i] += x[d] * axes[d][i];
  return y;
}

Part Part::operator()(const Part &inner) const
{
  const Part linear{{}, axes};
  return {(*this)(inner.origin),
          {linear(inner.axes[0]), linear(inner.axes[1]), linear(inner.axes[2])}};
}

RedChild red_child(const unsigned dim, const unsigned child)
{
  // The inner children of a tetrahedron share the diagonal from edge 02 to edge 13.
  constexpr std::array<RedChild, 5> inner = {{{{{0, 1}, {1, 2}, {0, 2}}},
                                              {{{0, 1}, {0, 2}, {0, 3}, {1, 3}}},
                                              {{{0, 1}, {0, 2}, {1, 2}, {1, 3}}},
                                              {{{0, 2}, {0, 3}, {1, 3}, {2, 3}}},
                                              {{{0, 2}, {1, 2}, {1, 3}, {2, 3}}}}};
  if (child > dim)
    return inner.at(child - 3);
  return {{{child, 0}, {child, 1}, {child, 2}, {child, 3}}};
}

unsigned CellKind::face_corners(const unsigned face_number) const
{
  unsigned bits = 0;
  for (unsigned i = 0; i < face().n_corners(); ++i)
    bits |= 1U << face_corner(face_number, i);
  return bits;
}

std::array<unsigned, 2> CellKind::edge_corners(const unsigned edge) const
{
  if (!is_simplex)
    return {edge_start(edge), edge_end(edge)};
  return {edge % 3, edge < 3 ? (edge + 1) % 3 : 3};
}

bool CellKind::face_has_edge(const unsigned face_number, const unsigned edge) const
{
  const auto [a, b] = edge_corners(edge);
  return bit(face_corners(face_number), a) + bit(face_corners(face_number), b) == 2;
}

Coordinates CellKind::corner(const unsigned i) const
{
  const unsigned bits = is_simplex ? (1U << i) / 2 : i;
  return {1. * bit(bits, 0), 1. * bit(bits, 1), 1. * bit(bits, 2)};
}

Coordinates CellKind::centre() const
{
  const double t = is_simplex ? 1. / (dim + 1.) : 0.5;
  return {t, dim > 1 ? t : 0., dim > 2 ? t : 0.};
}

double CellKind::corner_function(const unsigned i, const Coordinates &x) const
{
  if (is_simplex)
    return i == 0 ? 1. - x[0] - x[1] - x[2] : x[i - 1];
  double value = 1.;
  for (unsigned d = 0; d < dim; ++d)
    value *= bit(i, d) == 1 ? x[d] : 1. - x[d];
  return value;
}

Coordinates CellKind::face_point(const unsigned face_number, const Coordinates &s) const
{
  Part part{corner(face_corner(face_number, 0)), {}};
  for (unsigned a = 0; a + 1 < dim; ++a)
    part.axes[a] = corner(face_corner(face_number, a + 1)) - part.origin;
  return part(s);
}

bool CellKind::face_holds(const unsigned face_number, const Coordinates &x) const
{
  return std::abs(dot(normal(face_number), x - corner(face_corner(face_number, 0)))) < 1e-14;
}

Part CellKind::piece(const unsigned face_number) const
{
  const Coordinates origin = corner(face_corner(face_number, 0));
  return {origin,
          {corner(face_corner(face_number, 1)) - origin,
           corner(face_corner(face_number, 2)) - origin, centre() - origin}};
}

SmallMatrix<double> CellKind::to_regular() const
{
  if (!is_simplex)
    return Part().axes;
  const double height = std::sqrt(0.75);
  if (dim == 2)
    return {{{1., 0.5, 0.}, {0., height, 0.}, {0., 0., 1.}}};
  return {{{1., 0.5, 0.5}, {0., height, height / 3.}, {0., 0., std::sqrt(2. / 3.)}}};
}

SmallMatrix<double> CellKind::from_regular() const
{
  SmallMatrix<double> inverse{};
  invert(3, to_regular(), inverse);
  return inverse;
}

Coordinates CellKind::normal(const unsigned face_number) const
{
  Coordinates n{};
  if (!is_simplex)
    n[face_number / 2] = face_number % 2 == 1 ? 1. : -1.;
  else
    for (unsigned d = 0, corners = face_corners(face_number); d < dim; ++d)
      n[d] = dim * (1. * bit(corners, d + 1) - bit(corners, 0));
  return n;
}

Part CellKind::child(const unsigned i) const
{
  const auto point = [&](const unsigned j)
  {
    if (!is_simplex)
      return 0.5 * (corner(i) + corner((1U << j) / 2));
    const auto [a, b] = red_child(dim, i)[j];
    return 0.5 * (corner(a) + corner(b));
  };
  Part part;
  part.origin = point(0);
  for (unsigned d = 0; d < dim; ++d)
    part.axes[d] = point(d + 1) - part.origin;
  return part;
}

double CellKind::trace_constant() const
{
  const double c = poincare_constant();
  return is_simplex ? std::sqrt(c * c + 2. * std::sqrt(2.) * c / dim) : 0.56525;
}

Embedding Embedding::matching(const CellKind face, const unsigned first, const unsigned second)
{
  const bool other_way = face.is_simplex ? second != (first + 1) % 3 : (first ^ second) == 2;
  return {static_cast<std::uint8_t>(first | (other_way ? 4U : 0U))};
}

Embedding Embedding::of_subface(const CellKind face, const unsigned corner) const
{
  const Coordinates x = map(face, face.corner(corner));
  return {static_cast<std::uint8_t>(code | 8U | (x[0] == 1. ? 16U : 0U) | (x[1] == 1. ? 32U : 0U))};
}

Coordinates Embedding::map(const CellKind face, const Coordinates &s) const
{
  Coordinates y{};
  if (face.is_simplex)
    for (unsigned i = 0; i < 3; ++i)
      y = y + face.corner_function(i, s) * face.corner(((code & 3U) + i * (1 + bit(code, 2))) % 3);
  else
    for (unsigned b = 0; b < face.dim; ++b)
    {
      const double t = s[b ^ bit(code, 2)];
      y[b] = bit(code, b) == 1 ? 1. - t : t;
      if (hanging())
        y[b] = (y[b] + bit(code, 4 + b)) / 2.;
    }
  return y;
}

Coordinates Embedding::corner_in_neighbor(const CellKind cell, const unsigned neighbor_face,
                                          const unsigned i) const
{
  return cell.face_point(neighbor_face, map(cell.face(), cell.face().corner(i)));
}

bool HatShape::add(const CellKind kind, const unsigned corner, const double value)
{
  const double scaled = value * static_cast<double>(of_corner(kind, 0).bits);
  bits += static_cast<std::uint64_t>(scaled) << (width(kind) * corner);
  return scaled == std::floor(scaled);
}

double HatShape::value(const CellKind kind, const Coordinates &x) const
{
  double sum = 0.;
  for (unsigned corner = 0; corner < kind.n_corners(); ++corner)
    if (digits(kind, corner) != 0)
      sum += value(kind, corner) * kind.corner_function(corner, x);
  return sum;
}

HatShape HatShape::on_face(const CellKind kind, const unsigned face) const
{
  HatShape result;
  for (unsigned i = 0; i < kind.face().n_corners(); ++i)
    result.add(kind.face(), i, value(kind, kind.face_corner(face, i)));
  return result;
}
} // namespace hypercircle::internal
