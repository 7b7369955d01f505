#include "time/mesh_change.h"

#include <deal.II/base/mpi.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <boost/serialization/vector.hpp>

namespace hypercircle::internal
{
namespace
{
/// All that is known of a field on one cell.
struct CellRecord
{
  static CellRecord of(const FieldOnMesh &whole, const unsigned k)
  {
    const Mesh &mesh = whole.mesh;
    const double *values = whole.field.values[k];
    return {{whole.field.degrees[k], mesh.geometry_degree_of(k),
             mesh.shape.remainder(k) == nullptr ? 0U : 1U},
            whole.lineages[k],
            {values, values + whole.field.values.width(k)},
            {mesh.geometry[k], mesh.geometry[k] + mesh.geometry.width(k)}};
  }

  static CellRecord read(Message &message)
  {
    const auto fill = [&](auto &list)
    {
      list.resize(message.read<std::size_t>());
      message.read(list.data(), list.size());
    };
    CellRecord record{message.read<Labels>()};
    fill(record.lineage);
    fill(record.values);
    fill(record.geometry);
    return record;
  }

  void write(Message &message) const
  {
    const auto add = [&](const auto &list)
    {
      message.write(list.size());
      message.write(list.data(), list.size());
    };
    message.write(labels);
    add(lineage);
    add(values);
    add(geometry);
  }

  struct Labels
  {
    unsigned degree, geometry_degree;
    unsigned has_remainder;
  } labels;
  Lineage lineage{};
  std::vector<double> values{}, geometry{};
};

/// Calls work(value) for each entry that is a cell, one of its ancestors or a descendant.
template <typename Work>
void for_each_overlap(const std::map<Lineage, unsigned> &cells, const Lineage &cell,
                      const Work &work)
{
  for (Lineage ancestor(cell.begin(), cell.end() - 1); !ancestor.empty(); ancestor.pop_back())
    if (const auto entry = cells.find(ancestor); entry != cells.end())
      work(entry->second);
  for (auto entry = cells.lower_bound(cell);
       entry != cells.end() && entry->first.size() >= cell.size() &&
       std::equal(cell.begin(), cell.end(), entry->first.begin());
       ++entry)
    work(entry->second);
}

/// For each rank, the fewest cells that its own ones fill. Collective.
std::map<Lineage, unsigned> owners_of(const Mesh &mesh, std::vector<Lineage> owned)
{
  std::sort(owned.begin(), owned.end());
  const std::size_t n = mesh.kind.n_children();
  std::vector<Lineage> cover;
  const auto ends_with_family = [&]
  {
    const Lineage &last = cover.back();
    return cover.size() >= n && last.size() > 1 &&
           std::all_of(cover.end() - n, cover.end(),
                       [&](const Lineage &other) {
                         return other.size() == last.size() &&
                                std::equal(last.begin(), last.end() - 1, other.begin());
                       });
  };
  for (Lineage &cell : owned)
    for (cover.push_back(std::move(cell)); ends_with_family(); cover.back().pop_back())
      cover.resize(cover.size() - n + 1);

  std::map<Lineage, unsigned> owners;
  const auto all = mesh.ranks.size() == 1
                       ? std::vector(1, cover)
                       : dealii::Utilities::MPI::all_gather(mesh.ranks.get(), cover);
  for (unsigned rank = 0; rank < all.size(); ++rank)
    for (const Lineage &cell : all[rank])
      owners[cell] = rank;
  return owners;
}

/// Compares a field on a cell with one on the same cell or on a descendant.
class Comparison
{
public:
  explicit Comparison(const CellKind kind) : kind(kind) {}

  /// The integral of the squared difference, as a mean over the reference cell of the first.
  double operator()(const CellRecord &coarse, const CellRecord &fine)
  {
    if (coarse.values == fine.values && coarse.geometry == fine.geometry)
      return 0.;
    const Part part = locate(coarse, fine);
    const Table &nodes = table(part, coarse.labels.geometry_degree, fine.labels.geometry_degree);
    double size = 0.;
    double gap = 0.;
    for (std::size_t d = 0; d < kind.dim; ++d)
    {
      const double *own = &fine.geometry[d * nodes.of_fine.columns()];
      gap += nodes.distance_squared(&coarse.geometry[d * nodes.of_coarse.columns()], own);
      size +=
          1e-20 * std::pow(own[0] - own[nodes.of_fine.columns() - 1], 2) + 1e-28 * own[0] * own[0];
    }
    fits = fits && gap <= size &&
           (coarse.lineage == fine.lineage ||
            coarse.labels.has_remainder + fine.labels.has_remainder == 0);
    return share(coarse, fine) * table(part, coarse.labels.degree, fine.labels.degree)
                                     .distance_squared(coarse.values.data(), fine.values.data());
  }

  /// The measure of the descendant in the reference cell of the first.
  double share(const CellRecord &coarse, const CellRecord &fine) const
  {
    return std::pow(kind.n_children(), 1. * coarse.lineage.size() - 1. * fine.lineage.size());
  }

  bool fits = true; ///< Whether each descendant has been the image of a part of the same map.

private:
  /// The two nodal bases at the Gauss points of the descendant.
  struct Table
  {
    double distance_squared(const double *coarse, const double *fine) const
    {
      double sum = 0.;
      for (std::size_t q = 0; q < weights.size(); ++q)
        sum += weights[q] *
               std::pow(
                   std::inner_product(coarse, coarse + of_coarse.columns(), &of_coarse(q, 0), 0.) -
                       std::inner_product(fine, fine + of_fine.columns(), &of_fine(q, 0), 0.),
                   2);
      return sum;
    }

    Matrix of_coarse, of_fine;
    std::vector<double> weights;
  };

  /// The children of a simplex are turned in ways that depend on deal.II's version, so their
  /// corners tell where they lie.
  Part locate(const CellRecord &coarse, const CellRecord &fine)
  {
    Part part;
    for (std::size_t i = coarse.lineage.size(); i < fine.lineage.size() && !kind.is_simplex; ++i)
      part = part(kind.child(fine.lineage[i]));
    if (!kind.is_simplex || coarse.lineage == fine.lineage)
      return part;
    const auto corner = [&](const CellRecord &cell, const unsigned i)
    {
      const Space &space = nodal(cell.labels.geometry_degree);
      Coordinates x{};
      for (unsigned d = 0; d < kind.dim; ++d)
        x[d] = cell.geometry[d * space.size() + space.corner_node(i)];
      return x;
    };
    SmallMatrix<double> edges{};
    for (unsigned d = 0; d < kind.dim; ++d)
      edges[d] = corner(coarse, d + 1) - corner(coarse, 0);
    Part inverse;
    invert(kind.dim, edges, inverse.axes);
    const double unit = std::exp2(1. * coarse.lineage.size() - 1. * fine.lineage.size());
    const auto preimage = [&](const unsigned i)
    {
      Coordinates x = inverse(corner(fine, i) - corner(coarse, 0));
      for (double &coordinate : x)
        coordinate = unit * std::round(coordinate / unit);
      return x;
    };
    part.origin = preimage(0);
    for (unsigned d = 0; d < kind.dim; ++d)
      part.axes[d] = preimage(d + 1) - part.origin;
    return part;
  }

  const Space &nodal(const unsigned degree)
  {
    if (spaces.count(degree) == 0)
      spaces[degree] = Space::nodal(kind, degree);
    return spaces[degree];
  }

  const Table &table(const Part &part, const unsigned coarse, const unsigned fine)
  {
    const auto [entry, is_new] = tables.try_emplace({part.origin, part.axes, coarse, fine});
    if (is_new)
    {
      const Rule rule = Rule::gauss(kind, std::max(coarse, fine) + 1);
      entry->second = {nodal(coarse).values(rule.within(part)).dense(),
                       nodal(fine).values(rule).dense(), rule.weights};
    }
    return entry->second;
  }

  const CellKind kind;
  std::map<unsigned, Space> spaces;
  std::map<std::tuple<Coordinates, SmallMatrix<double>, unsigned, unsigned>, Table> tables;
};
} // namespace

template <int dim>
std::vector<Lineage> lineages_of(const dealii::Triangulation<dim> &triangulation, const Mesh &mesh)
{
  std::vector<Lineage> lineages;
  lineages.reserve(mesh.n_owned);
  for (const auto &[level, index] : mesh.addresses)
  {
    const dealii::CellId id = dealii::CellAccessor<dim>(&triangulation, level, index).id();
    Lineage &own = lineages.emplace_back(1, id.get_coarse_cell_id());
    own.insert(own.end(), id.get_child_indices().begin(), id.get_child_indices().end());
  }
  return lineages;
}

FieldChange::FieldChange(const FieldOnMesh &before, const FieldOnMesh &after)
    : sizes(after.mesh.n_owned)
{
  const Mesh &mesh = after.mesh;
  const std::map<Lineage, unsigned> owners = owners_of(mesh, after.lineages);
  Messages outgoing;
  for (unsigned k = 0; k < before.mesh.n_owned; ++k)
  {
    std::set<unsigned> ranks;
    for_each_overlap(owners, before.lineages[k], [&](const unsigned rank) { ranks.insert(rank); });
    for (const unsigned rank : ranks)
      CellRecord::of(before, k).write(outgoing[rank]);
  }

  std::map<Lineage, unsigned> owned;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    owned[after.lineages[k]] = k;
  Comparison compare(mesh.kind);
  std::vector<double> covered(mesh.n_owned);
  for (auto &[rank, message] : mesh.ranks.exchange(std::move(outgoing)))
    while (!message.at_end())
    {
      const CellRecord old = CellRecord::read(message);
      for_each_overlap(owned, old.lineage,
                       [&](const unsigned k)
                       {
                         const CellRecord own = CellRecord::of(after, k);
                         const bool is_finer = own.lineage.size() > old.lineage.size();
                         sizes[k] += is_finer ? compare(old, own) / compare.share(old, own)
                                              : compare(own, old);
                         covered[k] += is_finer ? 1. : compare.share(own, old);
                       });
    }
  for (double &size : sizes)
    size = std::sqrt(size);
  if (mesh.ranks.any(!compare.fits || std::count(covered.begin(), covered.end(), 1.) <
                                          static_cast<std::ptrdiff_t>(covered.size())))
    failure = "curved cells have been refined or coarsened between two steps, or cells have been "
              "moved; keep the curved cells as they are during a run";
}

template std::vector<Lineage> lineages_of(const dealii::Triangulation<2> &, const Mesh &);
template std::vector<Lineage> lineages_of(const dealii::Triangulation<3> &, const Mesh &);
} // namespace hypercircle::internal
