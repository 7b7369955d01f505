#include "equations/elasticity/split_stresses.h"

#include "core/cache.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
constexpr CellKind tetrahedron = {3, true};

/// The diagonal, then the symmetric pairs, and then the skew pairs.
Matrix orthonormal_tensors()
{
  Matrix rows(n_components, n_components);
  for (unsigned i = 0; i < 3; ++i)
  {
    const unsigned above = (i + 1) % 3 * 3 + (i + 2) % 3;
    const unsigned below = (i + 2) % 3 * 3 + (i + 1) % 3;
    rows(i, std::size_t{4} * i) = 1.;
    rows(3 + i, above) = rows(3 + i, below) = rows(6 + i, above) = M_SQRT1_2;
    rows(6 + i, below) = -M_SQRT1_2;
  }
  return rows;
}

Matrix matrix_of(const SmallMatrix<double> &rows)
{
  Matrix result(3, 3);
  for (unsigned i = 0; i < 3; ++i)
    std::copy_n(rows[i].begin(), 3, &result(i, 0));
  return result;
}

/// The rows of the result take a step in the tetrahedron to the coordinates of a piece.
SmallMatrix<double> inverse_axes(const unsigned piece)
{
  const auto [a, b, c] = tetrahedron.piece(piece).axes;
  const double factor = 1. / dot(a, cross(b, c));
  return {factor * cross(b, c), factor * cross(c, a), factor * cross(a, b)};
}

/// The conditions for a field to have no tractions, no jumps and no divergence.
class Equilibrium
{
public:
  /// @p to_reference takes the components to the entries of the tensor on the reference cell.
  Equilibrium(const Space &modes, const Matrix &to_reference)
      : modes(modes), to_reference(to_reference), on_face(modes.on_face()),
        divergences(Space::modal(tetrahedron, modes.degree - 1)),
        matrix(3 * (10 * on_face.size() + n_pieces * divergences.size()),
               n_components * n_pieces * modes.size())
  {
    const Rule rule = divergences.gauss(modes.degree);
    for (unsigned piece = 0; piece < n_pieces; ++piece)
    {
      for (unsigned d = 0; d < 3; ++d)
        add(piece, inverse_axes(piece)[d],
            (divergences.integrals(rule) * modes.values(rule, d)).dense());
      n_rows += 3 * divergences.size();
    }
    for (unsigned piece = 0; piece < n_pieces; ++piece)
    {
      const Part part = tetrahedron.piece(piece);
      add_face({part.origin, {part.axes[0], part.axes[1]}}, {piece});
      for (unsigned other = 0; other < piece; ++other)
      {
        Part between = {tetrahedron.centre(), {}};
        for (unsigned i = 0, axis = 0; i < tetrahedron.n_corners(); ++i)
          if (bit(tetrahedron.face_corners(piece) & tetrahedron.face_corners(other), i) == 1)
            between.axes[axis++] = tetrahedron.corner(i) - between.origin;
        add_face(between, {piece, other});
      }
    }
  }

  /// The balance of forces follows from the other conditions, so the first three are left out.
  Matrix independent_rows() const { return matrix.select_rows(index_range(3, n_rows - 3)); }

private:
  /// Adds @p moments of the product of each row of the tensor with a direction.
  void add(const unsigned piece, const Coordinates &direction, const Matrix &moments)
  {
    for (unsigned c = 0; c < n_components; ++c)
      for (unsigned i = 0; i < 3; ++i)
      {
        double factor = 0.;
        for (unsigned j = 0; j < 3; ++j)
          factor += to_reference(3 * i + j, c) * direction[j];
        for (unsigned mode = 0; mode < moments.rows(); ++mode)
          matrix.add(moments.block(mode, 0, 1, moments.columns()), factor, n_rows + 3 * mode + i,
                     (c * n_pieces + piece) * modes.size());
      }
  }

  /// The sum of the tractions of these pieces on a triangle.
  void add_face(const Part &triangle, const Indices &pieces)
  {
    const Rule rule = on_face.gauss(modes.degree + 1);
    Coordinates normal = cross(triangle.axes[0], triangle.axes[1]);
    for (const unsigned piece : pieces)
    {
      std::vector<Coordinates> points = rule.points();
      for (Coordinates &x : points)
        x = inverse_axes(piece) * (triangle(x) - tetrahedron.piece(piece).origin);
      add(piece, (10. / length(normal)) * normal,
          (on_face.integrals(rule) * modes.values(Rule::at(tetrahedron, points))).dense());
      normal = -1. * normal;
    }
    n_rows += 3 * on_face.size();
  }

  const Space &modes;
  const Matrix &to_reference;
  const Space on_face, divergences;
  Matrix matrix;
  unsigned n_rows = 0;
};

/// Takes the traces and the modes of the divergence beyond its mean to one row that has them, by
/// its components on each piece.
Matrix row_on_pieces(const HdivSpace &space)
{
  Indices independent = index_range(0, space.trace_size() + space.divergence_modes.size());
  independent.erase(independent.begin() + space.trace_size());
  const Matrix data = space.constraint_matrix().select_rows(independent) * space.subspace;
  const Matrix row = space.subspace * solve_positive(data * data.transpose(), data).transpose();

  const Space &modes = space.components[0];
  const Rule rule = modes.gauss(modes.degree + 1);
  const Matrix to_pieces = kronecker(Matrix::identity(n_pieces), modes.integrals(rule).dense()) *
                           modes.values(rule.on_pieces()).dense();
  return kronecker(Matrix::identity(3), to_pieces) * row;
}
} // namespace

std::shared_ptr<const SplitStresses> SplitStresses::of(const HdivSpace &space)
{
  static Cache<SplitStresses> kept;
  return kept.get({space.degree}, [&] { return SplitStresses(space); });
}

SplitStresses::SplitStresses(const HdivSpace &space)
    : modes(space.components[0]), size(n_pieces * modes.size()), entries(orthonormal_tensors())
{
  const Matrix to_regular = matrix_of(tetrahedron.to_regular());
  const Matrix from_reference = entries * kronecker(to_regular, to_regular);
  const Matrix to_reference = solve(from_reference, Matrix::identity(n_components));
  const Matrix conditions = Equilibrium(modes, to_reference).independent_rows();
  const Indices symmetric = index_range(0, n_symmetric * size);
  const Indices skew = index_range(n_symmetric * size, 3 * size);

  // The balance of moments leaves no symmetric field for a constant skew part, so that part is
  // free.
  Matrix constants(skew.size(), 3);
  for (unsigned i = 0; i < 3 * n_pieces; ++i)
    constants(std::size_t{i} * modes.size(), i / n_pieces) = 1.;
  Matrix of_free(conditions.rows(), symmetric.size() + 3);
  of_free.add(conditions.select_columns(symmetric));
  of_free.add(conditions.select_columns(skew) * constants, 1., 0, symmetric.size());
  completion = Matrix(symmetric.size(), skew.size()) -
               of_free.transpose().select_rows(symmetric) *
                   solve_positive(of_free * of_free.transpose(), conditions.select_columns(skew));
  bubbles = null_space(of_free).select_rows(symmetric);
  bubble_table = gram_table(bubbles);

  const Matrix fields = kronecker(from_reference, Matrix::identity(size)) *
                        kronecker(Matrix::identity(3), row_on_pieces(space));
  lifting = fields.select_rows(symmetric) - completion * fields.select_rows(skew);
  lifting = lifting - bubbles * (bubbles.transpose() * lifting);

  Indices linear(9);
  for (unsigned i = 0; i < linear.size(); ++i)
    linear[i] = i / 3 * (lifting.columns() / 3) + i % 3;
  const Matrix lifted = lifting.select_columns(linear) *
                        kronecker(matrix_of(tetrahedron.from_regular()), Matrix::identity(3));
  // The Frobenius norm of a power is near the greatest eigenvalue, and no less.
  Matrix gram = lifted.transpose() * lifted;
  for (unsigned i = 0; i < 3; ++i)
    gram = gram * gram;
  const double square = std::inner_product(gram.data(), &gram(8, 8) + 1, gram.data(), 0.);
  traction_constant = std::sqrt(std::pow(square, 1. / 16.) / n_pieces);
}

std::size_t SplitStresses::bytes() const
{
  return completion.bytes() + bubbles.bytes() + bubble_table.bytes() + lifting.bytes();
}

HYPERCIRCLE_VECTORIZED SplitStresses::Metric
SplitStresses::metric(const LaneMatrix &map, const Lanes &deviatoric, const Lanes &spherical) const
{
  std::array<std::array<Lanes, n_components>, n_symmetric> images;
  for (unsigned c = 0; c < n_symmetric; ++c)
  {
    std::copy_n(&entries(c, 0), n_components, images[c].begin());
    map_tensors(map, map, 1, images[c].data());
  }
  const auto trace = [&](const unsigned c) { return images[c][0] + images[c][4] + images[c][8]; };
  Metric result;
  for (unsigned a = 0, pair = 0; a < n_symmetric; ++a)
    for (unsigned b = 0; b <= a; ++b)
      result[pair++] = deviatoric * dot(images[a].data(), images[b].data(), n_components) +
                       (spherical - deviatoric) / 3. * trace(a) * trace(b);
  return result;
}

HYPERCIRCLE_VECTORIZED LaneVector SplitStresses::weigh(const Metric &metric,
                                                       const Lanes *field) const
{
  LaneVector strain(std::size_t{n_symmetric} * size, 0.);
  for (std::size_t a = 0; a < n_symmetric; ++a)
    for (std::size_t b = 0; b < n_symmetric; ++b)
    {
      const Lanes factor =
          metric[std::max(a, b) * (std::max(a, b) + 1) / 2 + std::min(a, b)] / n_pieces;
      for (std::size_t i = 0; i < size; ++i)
        strain[a * size + i] += factor * field[b * size + i];
    }
  return strain;
}

Matrix SplitStresses::gram_table(const Matrix &fields) const
{
  const unsigned n = fields.columns();
  Matrix table(n * (n + 1) / 2, std::tuple_size_v<Metric>);
  for (unsigned a = 0, pair = 0; a < n_symmetric; ++a)
    for (unsigned b = 0; b <= a; ++b, ++pair)
    {
      const Matrix products = fields.select_rows(index_range(a * size, size)).transpose() *
                              fields.select_rows(index_range(b * size, size));
      for (unsigned i = 0, row = 0; i < n; ++i)
        for (unsigned j = 0; j <= i; ++j)
          table(row++, pair) = (products(i, j) + (a == b ? 0. : products(j, i))) / n_pieces;
    }
  return table;
}

void SplitStresses::write_gram(const Matrix &table, const Metric &metric, const unsigned n,
                               const std::size_t stride, Lanes *out)
{
  for (unsigned i = 0; i < n; ++i, out += stride)
    multiply(table.block(i * (i + 1) / 2, 0, i + 1, metric.size()), metric.data(), out);
}

void map_tensors(const LaneMatrix &left, const LaneMatrix &right, const std::size_t n,
                 Lanes *tensors)
{
  transform<3>(&left, 0, 3 * n, tensors, tensors);
  for (std::size_t row = 0; row < 3; ++row)
    transform<3>(&right, 0, n, tensors + 3 * row * n, tensors + 3 * row * n);
}
} // namespace hypercircle::internal
