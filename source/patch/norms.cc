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
} // namespace

RoundedNorm::RoundedNorm(const CellValues &values, const unsigned lane, const bool keep_digits)
{
  const unsigned dim = values.mesh.dim;
  const SmallMatrix<double> g = values.mean_metric(lane);
  Coordinates d = {g[0][0], 0., 0.};
  Coordinates l = {g[1][0] / d[0], g[2][0] / d[0], 0.};
  d[1] = std::max(g[1][1] - l[0] * g[1][0], 1e-15 * g[1][1]);
  l[2] = (g[2][1] - l[1] * g[1][0]) / d[1];
  d[2] = dim == 2 ? d[0] : std::max(g[2][2] - l[1] * g[2][0] - l[2] * l[2] * d[1], 1e-15 * g[2][2]);

  bool is_box = values.has_constant_metric(lane);
  for (unsigned k = 0; k < 3; ++k)
    if (l[k] != 0.)
    {
      const double shear = l[k] * std::sqrt(d[below_diagonal[k][1]] / d[below_diagonal[k][0]]);
      is_box = is_box && std::abs(shear) < 1e-9;
    }
  is_sharp = is_box || keep_digits;
  log_scale = rounded_log(d[0], true);
  shape[0] = rounded_log(d[1] / d[0], is_sharp);
  shape[1] = rounded_log(d[2] / d[0], is_sharp);
  const std::array<std::int64_t, 3> logs = {0, shape[0], shape[1]};
  const std::int64_t step = keep_digits ? 1 : shear_step;
  for (unsigned k = 0; k < 3 && !is_box; ++k)
    shape[2 + k] =
        step *
        std::llround(l[k] *
                     std::sqrt(factor(logs[below_diagonal[k][1]] - logs[below_diagonal[k][0]])) *
                     octave / static_cast<double>(step));

  const double reaction = values.least_reaction[lane];
  shape[5] = reaction >= reaction_threshold * *std::min_element(d.begin(), d.end())
                 ? rounded_log(reaction / d[0], keep_digits)
                 : no_reaction;
  is_exact = is_box && values.reaction().empty();
}

double RoundedNorm::factor(const std::int64_t log_scale)
{
  return std::exp2(static_cast<double>(log_scale) / octave);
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
  result.reaction = shape[5] == no_reaction ? 0. : factor(shape[5]);
  return result;
}

NormTable::NormTable(const Mesh &mesh, const std::vector<RoundedNorm> &owned)
    : index(mesh.n_cells()), log_scale(mesh.n_cells()), is_sharp(mesh.n_cells())
{
  // All words are below 2^53, so doubles carry them exactly.
  CellData words(mesh.n_owned, 8);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    std::copy(owned[cell].shape.begin(), owned[cell].shape.end(), words[cell]);
    words[cell][6] = static_cast<double>(owned[cell].log_scale);
    words[cell][7] = owned[cell].is_sharp ? 1. : 0.;
  }
  mesh.import(words);

  std::map<decltype(RoundedNorm::shape), unsigned> known;
  for (unsigned cell = 0; cell < mesh.n_cells(); ++cell)
  {
    RoundedNorm rounded;
    std::copy_n(words[cell], rounded.shape.size(), rounded.shape.begin());
    const auto [entry, is_new] = known.try_emplace(rounded.shape, norms.size());
    if (is_new)
      norms.push_back(rounded.norm(mesh.dim));
    index[cell] = entry->second;
    log_scale[cell] = static_cast<std::int64_t>(words[cell][6]);
    is_sharp[cell] = words[cell][7] != 0.;
  }
}

std::int64_t RoundedNorm::round_log(const std::int64_t log_scale)
{
  return std::llround(2. * static_cast<double>(log_scale) / octave) * (octave / 2);
}

void NormTable::multiply(const Batch &batch,
                         const std::function<std::shared_ptr<const Matrix>(unsigned)> &matrix,
                         const Lanes *in, Lanes *out) const
{
  std::array<unsigned, n_lanes> wanted{};
  for (unsigned l = 0; l < n_lanes; ++l)
    wanted[l] = index[batch.cells[l]];
  internal::multiply(*matrix(wanted[0]), in, out);
  LaneVector product;
  for (unsigned l = 1; l < batch.size; ++l)
    if (std::find(wanted.begin(), wanted.begin() + l, wanted[l]) == wanted.begin() + l)
    {
      const auto a = matrix(wanted[l]);
      product.resize(a->rows());
      internal::multiply(*a, in, product.data());
      for (unsigned k = l; k < n_lanes; ++k)
        for (unsigned i = 0; wanted[k] == wanted[l] && i < product.size(); ++i)
          out[i][k] = product[i][k];
    }
}
} // namespace hypercircle::internal
