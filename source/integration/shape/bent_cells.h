#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_BENT_CELLS_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_BENT_CELLS_H

#include "integration/shape/mesh_on_shape.h"
#include "integration/shape/remainder.h"

#include <atomic>

namespace hypercircle::internal
{
/// The cells that the shape touches, and the work on them. All members are collective.
template <int dim>
class BentCells
{
public:
  BentCells(const Elements<dim> &elements, const Mesh &mapped, const bool follows_all_faces)
      : solution(elements.solution), mapped(mapped)
  {
    mapped.ranks.collectively(
        [&]
        {
          const TrueCells<dim> true_cells(solution, mapped,
                                          parts.emplace(elements, follows_all_faces));
          for (unsigned k = 0; k < mapped.n_owned; ++k)
            if (true_cells.may_differ(k))
              cells.push_back(k);
        });
  }

  /// Calls work(true_cells, i) for each position i in `cells`, on threads.
  template <typename Work>
  void for_each(const Work &work) const
  {
    const auto on_chunk = [&](const std::size_t begin, const std::size_t end)
    {
      TrueCells<dim> true_cells(solution, mapped, *parts);
      for (std::size_t i = begin; i < end; ++i)
        work(true_cells, i);
      return Commit();
    };
    mapped.ranks.collectively([&] { for_each_chunk(cells.size(), 256, on_chunk); });
  }

  /// Whether straight inner edges leave a cell little room beside a curve. The test does not depend
  /// on the accuracy, so all estimators see the same true cells.
  bool squeezes_a_cell() const
  {
    if (mapped.geometry_degree > 1 || !mapped.ranks.any(parts->has_inner_curves()))
      return false;
    constexpr unsigned degree = 3;
    const Space &space = Liftings::get(mapped.kind, degree).space;
    const ShapeTable table(space, Space::nodal(mapped.kind, 4).nodes());
    const std::size_t n = table.values.rows();
    std::atomic<bool> found = false;
    for_each(
        [&](TrueCells<dim> &true_cells, const std::size_t i)
        {
          std::array<LaneVector, 2> gradients = {LaneVector(dim * n), LaneVector(dim * n)};
          table.gradients(true_cells.mapped_nodes(cells[i], degree).data(), gradients[0].data());
          table.gradients(true_cells.true_nodes(cells[i], degree).data(), gradients[1].data());
          const auto determinant = [&](const LaneVector &g, const std::size_t q)
          {
            return dot(cross(to_coordinates(g[q]), to_coordinates(g[n + q])),
                       dim == 2 ? Coordinates{0., 0., 1.} : to_coordinates(g[2 * n + q]));
          };
          for (std::size_t q = 0; q < n; ++q)
            if (determinant(gradients[1], q) < 0.4 * determinant(gradients[0], q))
              found = true;
        });
    return mapped.ranks.any(found);
  }

  unsigned choose_degree(const ShapeAccuracy &accuracy) const
  {
    std::vector<typename TrueCells<dim>::Bend> bends(cells.size());
    for_each([&](TrueCells<dim> &true_cells, const std::size_t i)
             { bends[i] = true_cells.bend(cells[i]); });
    typename TrueCells<dim>::Bend bend;
    for (const auto &own : bends)
      bend.include(own);

    // A chord leaves half the angle of an arc. A quarter of that angle stands for the relative
    // error of a solution of degree 1.
    const double angle = 2. * mapped.ranks.max(bend.left[1]);
    const double tolerance = accuracy.margin * std::pow(std::min(angle / 4., 1.), accuracy.order);
    const unsigned highest = dim == 2                 ? max_degree
                             : mapped.kind.is_simplex ? accuracy.most_on_tetrahedra
                                                      : 6;
    unsigned degree = mapped.geometry_degree;
    if (mapped.ranks.any(bend.is_missed))
      for (degree = std::max(degree, 2U);
           degree < highest && mapped.ranks.max(bend.left[degree]) > tolerance;)
        ++degree;
    // The lifting of the Dirichlet misfit needs the hanging vertices on the shape, so the middle of
    // each edge must be a node.
    const auto hangs = [&](const unsigned k) { return mapped.cells[k].hanging != 0; };
    if (dim == 3 && angle > 0. && mapped.ranks.any(std::any_of(cells.begin(), cells.end(), hangs)))
      degree += degree % 2;
    return degree;
  }

  Indices cells;

private:
  const Solution<dim> &solution;
  const Mesh &mapped;
  std::optional<CurvedParts<dim>> parts;
};

/// What has been found for a bent cell.
struct BentCell
{
  std::vector<double> row; ///< Of Mesh::geometry.
  bool is_moved = false;
  std::optional<ShapeRemainder> remainder;
  bool is_sampled = false;
};

template <int dim>
BentCell bend_cell(TrueCells<dim> &true_cells, const CellKind kind, const unsigned cell,
                   const unsigned degree, const bool with_remainder)
{
  const NodePositions nodes = true_cells.true_nodes(cell, degree);
  const NodePositions mapped = true_cells.mapped_nodes(cell, degree);
  const double rounding = position_rounding(length(to_coordinates(nodes.front())) +
                                            length(to_coordinates(nodes.back())));
  BentCell result{std::vector<double>(dim * nodes.size()), false, {}, false};
  for (std::size_t i = 0; i < nodes.size(); ++i)
  {
    for (std::size_t d = 0; d < dim; ++d)
      result.row[d * nodes.size() + i] = nodes[i][d];
    result.is_moved =
        result.is_moved || !(length(to_coordinates(nodes[i] - mapped[i])) <= rounding);
  }
  if (!with_remainder)
    return result;

  const unsigned probing = probing_degree(kind, degree);
  const Liftings &liftings = Liftings::get(kind, probing);
  result.remainder = bound_remainder(liftings, true_cells.true_nodes(cell, probing),
                                     true_cells.raise(nodes, degree, probing));
  const auto arcs = true_cells.arcs(cell);
  result.is_sampled = !arcs && (result.is_moved || result.remainder);
  if (arcs && result.remainder)
    for (const auto &[radius, angle] : *arcs)
      add_rest_of_arc(liftings.space, radius, angle, *result.remainder);
  return result;
}
} // namespace hypercircle::internal

#endif
