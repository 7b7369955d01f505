#include "extraction/mesh/kept_setup.h"

#include "core/refusal.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
namespace
{
template <int dim>
Indices describe_topology(const Elements<dim> &elements, const std::size_t expected_size)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  const CellKind kind{dim, !triangulation.all_reference_cells_are_hyper_cube()};
  Indices words = {dim,
                   kind.n_corners(),
                   elements.ranks.identity(),
                   triangulation.n_active_cells(),
                   triangulation.n_cells(0),
                   elements.has_fe_nothing,
                   is_fully_distributed(triangulation),
                   static_cast<unsigned>(elements.degrees.size())};
  words.reserve(expected_size);
  words.insert(words.end(), elements.degrees.begin(), elements.degrees.end());

  const auto add_address = [&](const auto &cell)
  {
    words.push_back(cell->level());
    words.push_back(cell->index());
  };
  for (const auto &cell : triangulation.cell_iterators())
  {
    // The parents tell where cells hang, and the coarse cells how regions are joined.
    const bool is_active = cell->is_active();
    add_address(cell);
    words.push_back(is_active ? ~0U : cell->child_index(0));
    for (unsigned i = 0; i < kind.n_corners(); ++i)
      words.push_back(cell->vertex_index(i));
    if (!is_active)
      continue;
    words.push_back(cell->subdomain_id());
    if (cell->is_artificial())
      continue;
    const auto *element = elements.on(cell->active_cell_index());
    words.push_back(cell->material_id());
    words.push_back(element == nullptr      ? ~0U
                    : element->is_nothing() ? ~0U - 1 - static_cast<unsigned>(element->family)
                                            : element->degree);
    for (unsigned face = 0; face < kind.n_faces(); ++face)
      if (cell->neighbor_index(face) < 0)
        words.push_back(cell->face(face)->boundary_id());
  }
  for (const auto &[own, other] : triangulation.get_periodic_face_map())
  {
    for (const auto &[cell, face] : {own, other.first})
    {
      add_address(cell);
      words.push_back(face);
    }
    words.push_back(std::hash<std::decay_t<decltype(other.second)>>()(other.second));
  }
  return words;
}

template <int dim>
std::vector<double> list_vertices(const dealii::Triangulation<dim> &triangulation)
{
  std::vector<double> result(std::size_t{dim} * triangulation.n_vertices());
  auto out = result.begin();
  for (const dealii::Point<dim> &x : triangulation.get_vertices())
    for (unsigned d = 0; d < dim; ++d)
      *out++ = x[d];
  return result;
}
} // namespace

KeptSetup::~KeptSetup()
{
  if (mesh)
    mesh->kept = nullptr;
}

template <int dim>
std::shared_ptr<Mesh> KeptSetup::share_mesh(const Elements<dim> &elements,
                                            const bool with_boundary_edges)
{
  SetupCache *cache = elements.solution.cache;
  const double n_caches = elements.ranks.sum(cache == nullptr ? 0. : 1.);
  if (n_caches == 0.)
    return std::make_shared<Mesh>(extract_mesh(elements, with_boundary_edges));
  if (n_caches < elements.ranks.size())
    refuse("Some ranks give a SetupCache, and others do not.");

  check_triangulation(elements);
  const KeptSetup *old = cache->contents.get();
  Indices topology = describe_topology(elements, old == nullptr ? 0 : old->topology.size());
  std::vector<double> vertices = list_vertices(elements.solution.dof_handler.get_triangulation());
  if (elements.ranks.any(old == nullptr || old->topology != topology ||
                         old->vertices != vertices) ||
      !maps_as_recorded(elements.solution, *old->mesh))
  {
    cache->clear();
    auto contents = std::make_shared<KeptSetup>();
    contents->mesh = std::make_shared<Mesh>(extract_mesh(elements, true));
    contents->mesh->kept = &contents->objects;
    contents->topology = std::move(topology);
    contents->vertices = std::move(vertices);
    cache->contents = std::move(contents);
    ++cache->builds;
  }
  return cache->contents->mesh;
}

template std::shared_ptr<Mesh> KeptSetup::share_mesh(const Elements<2> &, bool);
template std::shared_ptr<Mesh> KeptSetup::share_mesh(const Elements<3> &, bool);
} // namespace hypercircle::internal
