#include "extraction/mesh/coarse_cells.h"

#include "core/refusal.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <boost/container_hash/hash.hpp>

namespace hypercircle::internal
{
namespace
{
template <typename Iterator>
Part place_in_parent(const CellKind kind, const Iterator &cell)
{
  const auto parent = cell->parent();
  unsigned child = 0;
  while (parent->child(child) != cell)
    ++child;
  if (!kind.is_simplex)
    return kind.child(child);

  // Each vertex is one of the parent, or halves one of its edges.
  std::map<unsigned, Coordinates> places;
  for (const unsigned i : parent->vertex_indices())
    places[parent->vertex_index(i)] = kind.corner(i);
  if constexpr (Iterator::AccessorType::dimension > 1)
    for (const unsigned i : parent->line_indices())
    {
      const auto edge = parent->line(i);
      const Coordinates middle =
          0.5 * (places.at(edge->vertex_index(0)) + places.at(edge->vertex_index(1)));
      for (const unsigned end : {0, 1})
        places.emplace(edge->child(0)->vertex_index(end), middle);
    }
  Part part;
  part.origin = places.at(cell->vertex_index(0));
  for (unsigned d = 0; d < kind.dim; ++d)
    part.axes[d] = places.at(cell->vertex_index(d + 1)) - part.origin;
  return part;
}
} // namespace

void check_levels(const unsigned levels)
{
  if (levels < 1 || levels > 4)
    refuse("There must be 1 to 4 levels between the two grids, not " + std::to_string(levels) +
           ".");
}

template <int dim, int spacedim>
CoarseCells::CoarseCells(const dealii::Triangulation<dim, spacedim> &triangulation,
                         const Mesh &mesh, const unsigned levels)
    : n_descendants(power(mesh.kind.n_children(), levels)), ranks(mesh.ranks)
{
  std::unordered_map<Name, unsigned, boost::hash<Name>> numbers;
  std::map<std::pair<Coordinates, SmallMatrix<double>>, unsigned> known_parts;
  bool has_ancestors = true;
  for (const auto &[level, index] : mesh.addresses)
  {
    const typename dealii::Triangulation<dim, spacedim>::cell_iterator cell(&triangulation, level,
                                                                            index);
    has_ancestors = cell->level() >= static_cast<int>(levels);
    if (!has_ancestors)
      break;
    typename dealii::Triangulation<dim, spacedim>::cell_iterator ancestor = cell;
    Part place;
    for (unsigned l = 0; l < levels; ++l, ancestor = ancestor->parent())
      place = place_in_parent(mesh.kind, ancestor)(place);

    // A serial mesh may have more levels than a CellId holds.
    Name name = {cell->material_id(), static_cast<unsigned>(ancestor->level()),
                 static_cast<unsigned>(ancestor->index())};
    if (ranks.size() > 1)
    {
      const auto id = ancestor->id().template to_binary<dim>();
      std::copy(id.begin(), id.end(), name.begin() + 1);
    }
    const unsigned number = numbers.try_emplace(name, numbers.size()).first->second;
    if (number == members.size())
    {
      members.emplace_back();
      diameters.push_back(ancestor->diameter());
    }
    members[number].push_back(part.size());
    part.push_back(known_parts.try_emplace({place.origin, place.axes}, parts.size()).first->second);
    if (part.back() == parts.size())
      parts.push_back(place);
  }

  for (const auto &[name, number] : numbers)
    if (members[number].size() < n_descendants)
      meetings[boost::hash_value(name) % ranks.size()].emplace_back(name, number);

  CellData counts(size(), 1);
  for (unsigned k = 0; k < size(); ++k)
    *counts[k] = static_cast<double>(members[k].size());
  sum(counts);
  bool is_complete = has_ancestors;
  for (unsigned k = 0; k < size(); ++k)
    is_complete = is_complete && *counts[k] == n_descendants;
  if (ranks.any(!is_complete))
    refuse("The estimator 'two-grid' needs a mesh that is " + std::to_string(levels) +
           " uniform refinement" + (levels > 1 ? "s" : "") +
           " of a coarser one, with one material in each coarse cell. Refine all cells of one "
           "coarse cell together.");
}

void CoarseCells::sum(CellData &data) const
{
  if (ranks.size() == 1)
    return;
  Messages shares;
  for (const auto &[rank, list] : meetings)
    for (const auto &[name, number] : list)
    {
      shares[rank].write(name);
      shares[rank].write(data[number], data.width());
    }

  std::map<Name, std::vector<double>> totals;
  std::map<unsigned, std::vector<const double *>> asked;
  for (auto &[rank, message] : ranks.exchange(std::move(shares)))
    while (!message.at_end())
    {
      std::vector<double> &total =
          totals.try_emplace(message.read<Name>(), data.width()).first->second;
      for (double &value : total)
        value += message.read<double>();
      asked[rank].push_back(total.data());
    }

  Messages answers;
  for (const auto &[rank, list] : asked)
    for (const double *total : list)
      answers[rank].write(total, data.width());
  for (auto &[rank, message] : ranks.exchange(std::move(answers)))
    for (const auto &entry : meetings.at(rank))
      message.read(data[entry.second], data.width());
}

template CoarseCells::CoarseCells(const dealii::Triangulation<2> &, const Mesh &, unsigned);
template CoarseCells::CoarseCells(const dealii::Triangulation<3> &, const Mesh &, unsigned);
template CoarseCells::CoarseCells(const dealii::Triangulation<1, 2> &, const Mesh &, unsigned);
template CoarseCells::CoarseCells(const dealii::Triangulation<2, 3> &, const Mesh &, unsigned);
} // namespace hypercircle::internal
