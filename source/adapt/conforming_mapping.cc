#include <hypercircle/adapt/conforming_mapping.h>

#include "reference/cube.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q_cache.h>

#include <set>

namespace hypercircle
{
namespace
{
using internal::bit;

template <int dim>
class SupportPoints
{
public:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  SupportPoints(const dealii::Triangulation<dim> &triangulation, const unsigned degree)
      : mapping(degree), fe(degree),
        values(mapping, fe, dealii::Quadrature<dim>(fe.get_unit_support_points()),
               dealii::update_quadrature_points)
  {
    if (dim == 3)
      for (const auto &cell : triangulation.active_cell_iterators())
        for (unsigned e = 0; e < 12; ++e)
          active_edges.insert(edge(cell, e));
  }

  std::vector<dealii::Point<dim>> of(const Iterator &cell)
  {
    values.reinit(cell);
    std::vector<dealii::Point<dim>> points = values.get_quadrature_points();
    if (cell->level() == 0 || !cell->is_active())
      return points;
    unsigned child = 0;
    while (cell->parent()->child(child) != cell)
      ++child;
    for (unsigned i = 0; i < points.size(); ++i)
    {
      dealii::Point<dim> in_parent;
      for (unsigned d = 0; d < dim; ++d)
        in_parent[d] = (fe.unit_support_point(i)[d] + bit(child, d)) / 2.;
      if (hangs(cell, child, in_parent))
        points[i] = mapping.transform_unit_to_real_cell(cell->parent(), in_parent);
    }
    return points;
  }

private:
  static std::pair<unsigned, unsigned> edge(const Iterator &cell, const unsigned e)
  {
    return std::minmax(
        {cell->vertex_index(internal::edge_start(e)), cell->vertex_index(internal::edge_end(e))});
  }

  /// Whether the point lies on a face or an edge that the parent shares with an active cell.
  bool hangs(const Iterator &cell, const unsigned child, const dealii::Point<dim> &in_parent) const
  {
    unsigned on_faces = 0;
    for (unsigned d = 0; d < dim; ++d)
      if (in_parent[d] == bit(child, d))
      {
        on_faces |= 1U << d;
        const unsigned face = 2 * d + bit(child, d);
        if ((!cell->at_boundary(face) || cell->has_periodic_neighbor(face)) &&
            cell->neighbor_or_periodic_neighbor(face)->level() < cell->level())
          return true;
      }
    for (unsigned e = 0; dim == 3 && e < 12; ++e)
      if (on_faces == (7U ^ (1U << (e / 4))) && (child & on_faces) == internal::edge_start(e))
        return active_edges.count(edge(cell->parent(), e)) > 0;
    return false;
  }

  dealii::MappingQ<dim> mapping;
  dealii::FE_Q<dim> fe;
  dealii::FEValues<dim> values;
  std::set<std::pair<unsigned, unsigned>> active_edges;
};

/// The type of its result depends on the version of deal.II.
template <int dim>
struct OpenMappingFE : dealii::MappingFE<dim>
{
  using dealii::MappingFE<dim>::compute_mapping_support_points;
};

/// Puts the middle of each edge on that edge's own manifold.
template <int dim>
class CurvedSimplices : public dealii::MappingFE<dim>
{
public:
  explicit CurvedSimplices(const unsigned degree)
      : dealii::MappingFE<dim>(dealii::FE_SimplexP<dim>(degree))
  {
  }

  std::unique_ptr<dealii::Mapping<dim>> clone() const override
  {
    return std::make_unique<CurvedSimplices>(this->get_degree());
  }

protected:
  using Points = decltype(std::declval<OpenMappingFE<dim>>().compute_mapping_support_points({}));

  Points compute_mapping_support_points(
      const typename dealii::Triangulation<dim>::cell_iterator &cell) const override
  {
    Points points;
    points.reserve(cell->n_vertices() + cell->n_lines());
    for (const unsigned i : cell->vertex_indices())
      points.push_back(cell->vertex(i));
    for (unsigned i = 0; this->get_degree() == 2 && i < cell->n_lines(); ++i)
      points.push_back(cell->line(i)->center(true));
    return points;
  }
};
} // namespace

template <int dim>
std::unique_ptr<dealii::Mapping<dim>>
conforming_mapping(const dealii::Triangulation<dim> &triangulation, const unsigned int degree)
{
  const bool has_cubes = triangulation.all_reference_cells_are_hyper_cube();
  AssertThrow(degree >= 1 &&
                  (has_cubes ? degree <= 8
                             : degree <= 2 && triangulation.all_reference_cells_are_simplex()),
              InvalidInput("A conforming mapping needs quadrilaterals or hexahedra and a degree of "
                           "1 to 8, or triangles or tetrahedra and a degree of 1 or 2."));
  if (!has_cubes)
    return std::make_unique<CurvedSimplices<dim>>(degree);
  SupportPoints<dim> points(triangulation, degree);
  std::mutex mutex;
  auto mapping = std::make_unique<dealii::MappingQCache<dim>>(degree);
  mapping->initialize(triangulation,
                      [&](const typename dealii::Triangulation<dim>::cell_iterator &cell)
                      {
                        const std::lock_guard<std::mutex> lock(mutex);
                        return points.of(cell);
                      });
  return mapping;
}

template std::unique_ptr<dealii::Mapping<2>> conforming_mapping(const dealii::Triangulation<2> &,
                                                                unsigned int);
template std::unique_ptr<dealii::Mapping<3>> conforming_mapping(const dealii::Triangulation<3> &,
                                                                unsigned int);
} // namespace hypercircle
