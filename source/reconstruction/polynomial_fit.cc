#include "reconstruction/polynomial_fit.h"

#include "core/cache.h"
#include "core/parallel/threads.h"
#include "patch/degree_maps.h"
#include "reconstruction/batch_fit.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
constexpr unsigned max_rings = 4;

/// Patches share an operator if their nodes agree to this share of the cell.
constexpr double resolution = 0x1p-40;

/// A term is undetermined if the others explain all but this share of it.
constexpr double least_independence = 1e-4;
/// A patch of simplices has hardly more nodes than terms, and they can come close to a conic. It
/// grows while the fit amplifies nodal values by more than this.
constexpr double greatest_amplification = 4.;

/// Fewer patches than this do not pay for an operator, unless their fit has too many terms for the
/// normal equations.
constexpr std::size_t least_patches_for_operator = 12;
constexpr std::size_t most_terms_for_batches = 130;

struct Neighbor
{
  unsigned cell;
  Coordinates shift;
};

std::vector<Neighbor> collect_patch(const Mesh &mesh, const unsigned cell, const unsigned n_rings)
{
  std::vector<Neighbor> patch = {{cell, {}}};
  patch.reserve(mesh.kind.n_faces() + 1);
  for (std::size_t ring = 0, begin = 0; ring < n_rings; ++ring)
    for (const std::size_t end = patch.size(); begin < end; ++begin)
      for (const Link &link : mesh.links_of(patch[begin].cell))
      {
        if (link.at_boundary() || mesh.cells[link.neighbor].material != mesh.cells[cell].material)
          continue;
        const auto is_same = [&](const Neighbor &known) { return known.cell == link.neighbor; };
        if (ring == 0 || std::none_of(patch.begin(), patch.end(), is_same))
          patch.push_back(
              {link.neighbor, patch[begin].shift + mesh.shift(patch[begin].cell, link)});
      }
  return patch;
}

/// The geometry nodes of a patch, in the frame in which its first cell is nearly the unit cell.
void encode(const Mesh &mesh, const std::vector<Neighbor> &patch, Key &key)
{
  const Coordinates origin = mesh.corner(patch[0].cell, 0);
  const CellKind kind = mesh.kind;
  const Coordinates unit_centre = kind.centre();
  Coordinates centre{};
  SmallMatrix<double> axes{};
  for (unsigned corner = 0; corner < mesh.n_corners(); ++corner)
  {
    const Coordinates x = mesh.corner(patch[0].cell, corner) - origin;
    centre = centre + 1. / mesh.n_corners() * x;
    for (unsigned j = 0; j < mesh.dim(); ++j)
      for (unsigned i = 0; i < mesh.dim(); ++i)
        axes[i][j] += BatchFit::slope(kind, corner, j) * x[i];
  }
  SmallMatrix<double> inverse{};
  invert(mesh.dim(), axes, inverse);

  key.clear();
  for (const Neighbor &member : patch)
    for (unsigned node = 0; node < mesh.geometry_space.size(); ++node)
    {
      const Coordinates x = mesh.node(member.cell, node) - origin + member.shift - centre;
      for (unsigned i = 0; i < mesh.dim(); ++i)
        key.push_back(std::llrint((unit_centre[i] + dot(inverse[i], x)) / resolution));
    }
}

struct FitOperator
{
  std::size_t bytes() const { return matrix.bytes(); }

  Matrix matrix; ///< From the nodal values of the patch to the correction.
  bool determined = true;
  bool stable = true;
};

class FitBuilder
{
public:
  FitBuilder(const Mesh &mesh, const Space &given, const Space &space)
      : kind(mesh.kind), dim(mesh.dim()), degree(given.degree),
        to_samples(mesh.geometry_space.values(given.nodes()).dense()),
        to_targets(mesh.geometry_space.values(space.nodes()).dense()),
        interpolation(given.values(space.nodes()).dense()),
        terms(Space::modal(kind, degree).degrees())
  {
    for (const MultiIndex &term : exponents(dim, degree + 1))
      if (std::find(terms.begin(), terms.end(), term) == terms.end())
        terms.push_back(term);
    if (terms.size() <= most_terms_for_batches)
      batch_fit.emplace(mesh, given, space, terms);
  }

  std::optional<BatchFit> batch_fit;

  FitOperator build(const Key &key) const
  {
    const unsigned n_members = key.size() / dim / to_samples.columns();
    Matrix samples(n_members * to_samples.rows(), dim);
    for (unsigned m = 0; m < n_members; ++m)
      samples.add(to_samples * nodes(key, m), 1., m * to_samples.rows());
    Matrix design = terms_at(samples);

    std::vector<double> weights(design.rows());
    std::vector<double> column_squared(terms.size());
    for (unsigned i = 0; i < design.rows(); ++i)
    {
      weights[i] = 1. / std::sqrt(kind.is_simplex ? multiplicity(samples, i)
                                                  : std::inner_product(&design(i, 0),
                                                                       &design(i, 0) + terms.size(),
                                                                       &design(i, 0), 0.));
      for (unsigned j = 0; j < terms.size(); ++j)
        column_squared[j] += std::pow(design(i, j) *= weights[i], 2);
    }

    Indices kept = index_range(0, terms.size());
    QRFactors factors(design);
    for (unsigned j = to_samples.rows(); j < kept.size();)
      if (std::abs(factors.r(j, j)) <
          least_independence * std::sqrt(column_squared[kept[j]]) + 1e-13)
      {
        kept.erase(kept.begin() + j);
        factors = QRFactors(design.select_columns(kept));
      }
      else
        ++j;

    const Matrix targets = terms_at(to_targets * nodes(key, 0)).select_columns(kept);
    FitOperator result{(factors.q * solve(factors.r.transpose(), targets.transpose())).transpose(),
                       kept.size() == terms.size()};
    for (unsigned i = 0; i < result.matrix.rows(); ++i)
    {
      double amplification = 0.;
      for (unsigned j = 0; j < weights.size(); ++j)
        amplification += std::abs(result.matrix(i, j) *= weights[j]);
      result.stable =
          result.stable && (!kind.is_simplex || amplification <= greatest_amplification);
    }
    result.matrix.add(interpolation, -1.);
    return result;
  }

private:
  double multiplicity(const Matrix &points, const unsigned i) const
  {
    double count = 0.;
    for (unsigned j = 0; j < points.rows(); ++j)
      count += std::equal(&points(i, 0), &points(i, 0) + dim, &points(j, 0),
                          [](const double a, const double b) { return std::abs(a - b) < 1e-6; })
                   ? 1.
                   : 0.;
    return count;
  }

  Matrix nodes(const Key &key, const std::size_t member) const
  {
    Matrix result(to_samples.columns(), dim);
    const std::size_t size = std::size_t{result.rows()} * dim;
    for (std::size_t i = 0; i < size; ++i)
      result.data()[i] = static_cast<double>(key[member * size + i]) * resolution;
    return result;
  }

  Matrix terms_at(const Matrix &points) const
  {
    Matrix result(points.rows(), terms.size());
    Matrix legendre(3, degree + 2);
    legendre(2, 0) = 1.;
    for (unsigned q = 0; q < points.rows(); ++q)
    {
      for (unsigned d = 0; d < dim; ++d)
        legendre_values(degree + 1, points(q, d), &legendre(d, 0));
      for (unsigned j = 0; j < terms.size(); ++j)
        result(q, j) =
            legendre(0, terms[j][0]) * legendre(1, terms[j][1]) * legendre(2, terms[j][2]);
    }
    return result;
  }

  CellKind kind;
  unsigned dim;
  unsigned degree;
  Matrix to_samples, to_targets, interpolation;
  std::vector<MultiIndex> terms;
};

/// The fits of a chunk of cells.
class ChunkFit
{
public:
  ChunkFit(const Mesh &mesh, const FEField &u, const DegreeMaps &maps,
           const ByDegree<FitBuilder> &builders, CellData &correction)
      : mesh(mesh), u(u), maps(maps), builders(builders), correction(correction)
  {
  }

  /// Returns the cells that need a further ring.
  Indices operator()(const Indices &cells, const unsigned n_rings, Cache<FitOperator> &operators)
  {
    Groups groups;
    Groups by_size; // And by degree.
    for (const unsigned cell : cells)
    {
      patches.push_back(collect_patch(mesh, cell, n_rings));
      if (mesh.cells[cell].affine || !builders[u.degrees[cell]].batch_fit)
        add_by_shape(patches.size() - 1, groups);
      else
        add_by_size(patches.size() - 1, by_size);
    }
    for (auto group = groups.begin(); group != groups.end();)
      if (group->second.size() < least_patches_for_operator &&
          builders[group->first.back()].batch_fit)
      {
        for (const unsigned p : group->second)
          add_by_size(p, by_size);
        group = groups.erase(group);
      }
      else
        ++group;

    Indices undetermined;
    // Most simplices need a further ring. Near a threshold the operator decides, so that no result
    // depends on which patches share a chunk.
    const bool may_grow = mesh.kind.is_simplex && n_rings < max_rings;
    for (const auto &[key, list] : by_size)
      for (const Batch &numbers : batches(list))
      {
        const BatchFit::Condition condition = fit_lanes(*builders[key.back()].batch_fit, numbers);
        for (unsigned l = 0; l < numbers.size; ++l)
        {
          const bool is_reliable = bit(condition.reliable, l) == 1;
          const double excess = condition.amplification[l] / greatest_amplification - 1.;
          if (may_grow &&
              (is_reliable ? excess > 1e-5
                           : std::sqrt(condition.independence[l]) < 0.1 * least_independence))
            undetermined.push_back(patches[numbers.cells[l]][0].cell);
          else if (!is_reliable || (may_grow && excess > -1e-5))
            add_by_shape(numbers.cells[l], groups);
        }
      }

    for (const auto &group : groups)
    {
      const auto fit = operators.get(
          group.first, [&] { return builders[group.first.back()].build(group.first); },
          mesh.cells[patches[group.second[0]][0].cell].affine);
      for (const Batch &numbers : batches(group.second))
      {
        gather(numbers);
        multiply(fit->matrix, values.data(), result.data());
        correction.scatter(members[0], result.data());
      }
      for (const unsigned p : group.second)
        if (!fit->determined || (!fit->stable && n_rings < max_rings))
          undetermined.push_back(patches[p][0].cell);
    }
    return undetermined;
  }

private:
  using Groups = std::unordered_map<Key, Indices, boost::hash<Key>>;

  void add_by_shape(const unsigned p, Groups &groups)
  {
    encode(mesh, patches[p], shape);
    shape.push_back(u.degrees[patches[p][0].cell]);
    groups[shape].push_back(p);
  }

  void add_by_size(const unsigned p, Groups &groups) const
  {
    groups[{static_cast<std::int64_t>(patches[p].size()), u.degrees[patches[p][0].cell]}].push_back(
        p);
  }

  /// Reads the members and the values of patches of one size and degree.
  void gather(const Batch &numbers)
  {
    const std::vector<Neighbor> &first = patches[numbers.cells[0]];
    const std::size_t n = u.values.width(first[0].cell);
    members.assign(first.size(), numbers);
    values.resize(first.size() * n);
    result.resize(correction.width(first[0].cell));
    for (std::size_t m = 0; m < first.size(); ++m)
    {
      for (unsigned l = 0; l < n_lanes; ++l)
        members[m].cells[l] = patches[numbers.cells[l]][m].cell;
      maps.gather(u.values, members[m], 0, u.degrees[first[0].cell], n, &values[m * n]);
    }
    subtract_first(values.data(), values.size());
  }

  BatchFit::Condition fit_lanes(const BatchFit &fit, const Batch &numbers)
  {
    gather(numbers);
    shifts.resize(3 * members.size());
    for (std::size_t i = 0; i < shifts.size(); ++i)
      for (unsigned l = 0; l < n_lanes; ++l)
        shifts[i][l] = patches[numbers.cells[l]][i / 3].shift[i % 3];
    const BatchFit::Condition condition = fit(members, shifts.data(), values.data(), result.data());
    correction.scatter(members[0], result.data());
    return condition;
  }

  const Mesh &mesh;
  const FEField &u;
  const DegreeMaps &maps;
  const ByDegree<FitBuilder> &builders;
  CellData &correction;
  std::vector<std::vector<Neighbor>> patches;
  Key shape;
  std::vector<Batch> members;
  LaneVector values, shifts, result;
};
} // namespace

PolynomialFit::PolynomialFit(Mesh &mesh, FEField &u)
    : correction(mesh, mesh.n_owned, u.degrees,
                 mesh.by_degree([&](const unsigned k) { return Space::nodal(mesh.kind, k + 1); }))
{
  const auto builders = mesh.by_degree(
      [&](const unsigned k) { return FitBuilder(mesh, u.spaces[k], correction.spaces[k]); });
  Cache<FitOperator> operators;
  Indices waiting = index_range(0, mesh.n_owned);
  for (unsigned n_rings = 1; n_rings <= max_rings; ++n_rings)
  {
    if (n_rings > 1)
    {
      mesh.fetch_neighbors(n_rings);
      u.update_ghost_values(mesh);
    }
    const DegreeMaps maps(mesh, u.degrees,
                          [&](const unsigned from, const unsigned to)
                          { return u.spaces[to].from(u.spaces[from]); });
    Indices next;
    const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
    {
      const Indices undetermined = ChunkFit(mesh, u, maps, builders, correction.values)(
          Indices(waiting.data() + begin, waiting.data() + end), n_rings, operators);
      return [&next, undetermined]
      { next.insert(next.end(), undetermined.begin(), undetermined.end()); };
    };
    mesh.ranks.collectively([&] { for_each_chunk(waiting.size(), 1024, work); });
    waiting = std::move(next);
    underdetermined = mesh.ranks.any(!waiting.empty());
    if (!underdetermined)
      break;
  }
}
} // namespace hypercircle::internal
