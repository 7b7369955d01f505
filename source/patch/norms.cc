#include "patch/norms.h"

namespace hypercircle::internal
{
namespace
{
/// Logarithms count in steps of 2^-28 octaves, or of half octaves where they are not exact.
constexpr std::int64_t octave = std::int64_t{1} << 28U;

/// The step of L, relative to D and in the same units. It is no round number, so that round input
/// does not tie.
constexpr std::int64_t shear_step = octave * 2113 / 10000;

constexpr std::int64_t no_reaction = -(std::int64_t{1} << 50U);

/// The reaction counts once it is this share of the weakest diffusion.
constexpr double reaction_threshold = 0.0487;

constexpr std::array<std::array<unsigned, 2>, 3> below_diagonal = {{{1, 0}, {2, 0}, {2, 1}}};

std::int64_t rounded_log(const double value, const bool exact)
{
  if (value == 1.)
    return 0;
  return exact ? std::llround(std::log2(value) * octave)
               : std::llround(std::log2(value) * 2.) * (octave / 2);
}

bool is_diagonal(const unsigned dim, const SmallMatrix<double> &g)
{
  return std::all_of(
      below_diagonal.begin(), below_diagonal.begin() + 2 * dim - 3,
      [&](const auto &at)
      { return g[at[0]][at[1]] * g[at[0]][at[1]] < 1e-18 * g[at[0]][at[0]] * g[at[1]][at[1]]; });
}

/// Whether all entries are multiples of a twelfth of the first.
bool has_round_ratios(const SmallMatrix<double> &g)
{
  for (const Coordinates &row : g)
    for (const double entry : row)
      if (const double ratio = 12. * entry / g[0][0]; std::abs(ratio - std::round(ratio)) > 1e-8)
        return false;
  return true;
}

/// The metric of a cube, or of a simplex with equal edges, up to a factor.
SmallMatrix<double> regular_metric(const CellKind kind)
{
  SmallMatrix<double> g{};
  for (unsigned i = 0; i < kind.dim; ++i)
    for (unsigned j = 0; j < kind.dim; ++j)
      g[i][j] = i == j ? 1. : kind.is_simplex ? -1. / kind.dim : 0.;
  return g;
}

/// The traces of the quotient of a metric and the regular one, and of its inverse, for the metric
/// over its first entry.
std::pair<double, double> traces_beside_regular(const CellKind kind, const SmallMatrix<double> &g)
{
  const auto trace_of_quotient = [&](const SmallMatrix<double> &a, const SmallMatrix<double> &b)
  {
    SmallMatrix<double> inverse{};
    invert(kind.dim, b, inverse);
    return dot(a[0], inverse[0]) + dot(a[1], inverse[1]) + dot(a[2], inverse[2]);
  };
  const SmallMatrix<double> unit = {(1. / g[0][0]) * g[0], (1. / g[0][0]) * g[1],
                                    (1. / g[0][0]) * g[2]};
  return {trace_of_quotient(unit, regular_metric(kind)),
          trace_of_quotient(regular_metric(kind), unit)};
}

/// The factor that takes the regular metric nearest to this one, if the eigenvalues of their
/// quotient differ by no more than about 16. Hexahedra may differ by 170: those of a mesh generator
/// have so many shapes that an operator for each costs more than the further steps.
std::optional<double> regular_scale(const CellKind kind, const SmallMatrix<double> &g)
{
  const auto [up, down] = traces_beside_regular(kind, g);
  if (down > 0. && up * down < (kind.n_corners() == 8 ? 20. : fair_spread) * kind.dim * kind.dim)
    return g[0][0] * std::sqrt(up / down);
  return std::nullopt;
}

/// The factors of a metric L D L^T. In 2D the last entry of D repeats the first.
struct MetricFactors
{
  MetricFactors(const unsigned dim, const SmallMatrix<double> &g)
      : d{g[0][0], 0., 0.}, l{g[1][0] / d[0], g[2][0] / d[0], 0.}
  {
    d[1] = std::max(g[1][1] - l[0] * g[1][0], 1e-15 * g[1][1]);
    l[2] = (g[2][1] - l[1] * g[1][0]) / d[1];
    d[2] =
        dim == 2 ? d[0] : std::max(g[2][2] - l[1] * g[2][0] - l[2] * l[2] * d[1], 1e-15 * g[2][2]);
  }

  double weakest() const { return *std::min_element(d.begin(), d.end()); }

  Coordinates d;
  Coordinates l; ///< The entries below the diagonal.
};
} // namespace

void RoundedNorm::encode(const unsigned dim, const SmallMatrix<double> &g, const bool keep_digits)
{
  const auto [d, l] = MetricFactors(dim, g);
  shape[0] = rounded_log(d[1] / d[0], keep_digits);
  shape[1] = rounded_log(d[2] / d[0], keep_digits);
  const std::array<std::int64_t, 3> logs = {0, shape[0], shape[1]};
  const std::int64_t step = keep_digits ? 1 : shear_step;
  for (unsigned k = 0; k < 3; ++k)
    if (l[k] != 0.)
      shape[2 + k] =
          step *
          std::llround(l[k] *
                       std::sqrt(factor(logs[below_diagonal[k][1]] - logs[below_diagonal[k][0]])) *
                       octave / static_cast<double>(step));
}

RoundedNorm::RoundedNorm(const CellValues &values, const unsigned lane, const Rounding rounding)
{
  const CellKind kind = values.mesh.kind;
  SmallMatrix<double> g = values.mean_metric(lane);
  double scale = g[0][0];
  const double reaction = values.least_reaction[lane];
  const bool is_box = values.has_constant_metric(lane) && is_diagonal(kind.dim, g);
  is_exact = is_box && values.reaction().empty();
  keeps_digits = is_box || rounding == Rounding::none ||
                 (rounding == Rounding::coarse && kind.is_simplex &&
                  values.has_constant_metric(lane) && has_round_ratios(g));
  if (is_box)
    g = {{{g[0][0], 0., 0.}, {0., g[1][1], 0.}, {0., 0., g[2][2]}}};

  std::optional<double> regular;
  if (rounding == Rounding::coarse && !keeps_digits)
    regular = regular_scale(kind, g);
  const bool reacts =
      reaction > 0. && reaction >= reaction_threshold * MetricFactors(kind.dim, g).weakest();
  scale = regular.value_or(scale);
  encode(kind.dim, regular ? regular_metric(kind) : g, keeps_digits || regular);
  log_scale = rounded_log(scale, true);
  if (!reacts)
    shape[5] = no_reaction;
  else if (regular)
  {
    shape[5] = std::llround(std::log2(reaction / scale)) * octave;
    regular_reaction = reaction;
  }
  else
    shape[5] = rounded_log(reaction / scale, rounding == Rounding::none);
}

double RoundedNorm::factor(const std::int64_t log_scale)
{
  return std::exp2(static_cast<double>(log_scale) / octave);
}

bool RoundedNorm::has_reaction() const
{
  return shape[5] != no_reaction;
}

Norm RoundedNorm::norm(const unsigned dim) const
{
  // The Cholesky factor L D^(1/2).
  const Coordinates roots = {1., std::sqrt(factor(shape[0])), std::sqrt(factor(shape[1]))};
  SmallMatrix<double> c{};
  for (unsigned k = 0; k < 3; ++k)
  {
    const auto [i, j] = below_diagonal[k];
    c[k][k] = roots[k];
    c[i][j] = static_cast<double>(shape[2 + k]) / octave * roots[i];
  }
  Norm result;
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      for (unsigned k = 0; k < dim; ++k)
        result.metric[i][j] += c[i][k] * c[j][k];
  result.reaction = has_reaction() ? factor(shape[5]) : 0.;
  return result;
}

Boundary with_stiff_faces(const Mesh &mesh, Boundary boundary, const NeumannData &neumann,
                          const ZeroedVector<RoundedNorm> &norms)
{
  if (!neumann.has_robin_faces)
    return boundary;
  // Of alpha h / (a p^2), with h across the face. The two ways do equally well about there, and
  // round input does not tie.
  constexpr double threshold = 0.97;
  boundary.stiff_faces.resize(mesh.n_owned);
  for (const unsigned cell : mesh.boundary_cells)
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    {
      const Coordinates n = mesh.kind.normal(face);
      const double diffusion = RoundedNorm::factor(norms[cell].log_scale) *
                               dot(n, norms[cell].norm(mesh.dim()).metric * n);
      if (neumann.least_robin(cell, face) >
          threshold * power(mesh.cells[cell].degree, 2) * diffusion)
        boundary.stiff_faces[cell] |= 1U << face;
    }
  mesh.import(boundary.stiff_faces);
  return boundary;
}

NormTable::NormTable(const Mesh &mesh, const ZeroedVector<RoundedNorm> &owned)
    : index(mesh.n_cells()), log_scale(mesh.n_cells()), keeps_digits(mesh.n_cells()),
      regular_reactions(mesh.n_cells())
{
  ZeroedVector<RoundedNorm> all;
  if (mesh.ranks.size() > 1)
    mesh.import(all = owned);
  const auto rounded = [&](const unsigned cell) -> const RoundedNorm &
  { return (cell < mesh.n_owned ? owned : all)[cell]; };
  std::vector<std::uint8_t> is_like_last(mesh.n_cells());
  for_each_index(mesh.n_cells(), light_chunk,
                 [&](const unsigned cell)
                 {
                   is_like_last[cell] =
                       cell > 0 && rounded(cell).shape == rounded(cell - 1).shape ? 1 : 0;
                   log_scale[cell] = rounded(cell).log_scale;
                   regular_reactions[cell] = rounded(cell).regular_reaction;
                   keeps_digits[cell] = rounded(cell).keeps_digits ? 1 : 0;
                 });

  std::map<decltype(RoundedNorm::shape), unsigned> known;
  for (unsigned cell = 0; cell < mesh.n_cells(); ++cell)
  {
    index[cell] = is_like_last[cell] == 1
                      ? index[cell - 1]
                      : known.try_emplace(rounded(cell).shape, norms.size()).first->second;
    if (index[cell] == norms.size())
    {
      norms.push_back(rounded(cell).norm(mesh.dim()));
      const auto [up, down] = traces_beside_regular(mesh.kind, norms.back().metric);
      spreads.push_back(std::abs(up * down) / (mesh.dim() * mesh.dim()));
      shapes.push_back(rounded(cell).shape);
    }
  }
}

bool NormTable::operator==(const NormTable &other) const
{
  return std::tie(shapes, index, log_scale, keeps_digits, regular_reactions) ==
         std::tie(other.shapes, other.index, other.log_scale, other.keeps_digits,
                  other.regular_reactions);
}

std::int64_t RoundedNorm::round_log(const std::int64_t log_scale, const bool coarsely)
{
  const std::int64_t step = coarsely ? octave * 47 / 10 : octave / 2;
  return std::llround(static_cast<double>(log_scale) / static_cast<double>(step)) * step;
}

Lanes NormTable::penalties(const Batch &batch) const
{
  Lanes result = 0.;
  for (unsigned l = 0; l < n_lanes; ++l)
    if (const unsigned cell = batch.cells[l]; regular_reactions[cell] > 0.)
      result[l] = 1. / regular_reactions[cell];
    else if (const double reaction = norms[index[cell]].reaction; reaction > 0.)
      result[l] = 1. / (reaction * RoundedNorm::factor(log_scale[cell]));
  return result;
}

Lanes NormTable::greatest_factor(const std::vector<Batch> &members) const
{
  Lanes factor;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    std::int64_t greatest = log_scale[members[0].cells[l]];
    for (const Batch &member : members)
      greatest = std::max(greatest, log_scale[member.cells[l]]);
    factor[l] = RoundedNorm::factor(greatest);
  }
  return factor;
}

void NormTable::multiply(const Batch &batch,
                         const std::function<std::shared_ptr<const SparseMatrix>(unsigned)> &matrix,
                         const Lanes *in, Lanes *out) const
{
  std::array<unsigned, n_lanes> wanted{};
  for (unsigned l = 0; l < n_lanes; ++l)
    wanted[l] = index[batch.cells[l]];
  matrix(wanted[0])->apply(in, out);
  LaneVector product;
  for (unsigned l = 1; l < batch.size; ++l)
    if (std::find(wanted.begin(), wanted.begin() + l, wanted[l]) == wanted.begin() + l)
    {
      const auto a = matrix(wanted[l]);
      product.resize(a->rows());
      a->apply(in, product.data());
      for (unsigned k = l; k < n_lanes; ++k)
        for (unsigned i = 0; wanted[k] == wanted[l] && i < product.size(); ++i)
          out[i][k] = product[i][k];
    }
}
} // namespace hypercircle::internal
