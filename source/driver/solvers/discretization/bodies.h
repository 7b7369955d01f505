#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_BODIES_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_BODIES_H

#include <deal.II/base/bounding_box.h>
#include <deal.II/grid/tria.h>

namespace hypercircle::models
{
/// The coarse cells whose first active descendant this rank owns. One rank lists each coarse cell.
template <int dim>
std::vector<typename dealii::Triangulation<dim>::cell_iterator>
own_coarse_cells(const dealii::Triangulation<dim> &triangulation);

/// The parts of a mesh that share no face. Every rank knows them all, by the same numbers.
template <int dim>
class Bodies
{
public:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  /// Collective.
  explicit Bodies(const dealii::Triangulation<dim> &triangulation);

  unsigned size() const { return boxes.size(); }
  /// The number of the body that holds a cell.
  unsigned of(const Iterator &cell) const;

  /// For each body, whether one of its boundary faces is not periodic and has a @p wanted id.
  std::vector<bool> have_face(const std::function<bool(unsigned id)> &wanted) const;

  /// A message about a body, after a sentence that says which, unless there is only one.
  std::string about(unsigned body, const std::string &message) const;

  std::vector<dealii::BoundingBox<dim>> boxes; ///< Round the coarse vertices of each body.

private:
  std::vector<unsigned> of_coarse_cell;
  std::vector<dealii::Point<dim>> inner_points;
  std::vector<std::array<unsigned, 2>> boundaries; ///< A body, and an id of its boundary.
};
} // namespace hypercircle::models

#endif
