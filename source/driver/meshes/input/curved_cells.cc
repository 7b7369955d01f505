#include "driver/meshes/input/curved_cells.h"

#include "driver/meshes/input/quadratic_cell.h"

namespace hypercircle::driver
{
namespace
{
using hypercircle::internal::CellKind;
using hypercircle::internal::Coordinates;

/// Where a node of VTK's order lies among the 3^dim nodes of the unit cube, taken row by row.
unsigned place_of(const Shape shape, const unsigned i)
{
  static const std::map<Shape, std::vector<unsigned>> places = {
      {Shape::triangle, {0, 2, 6, 1, 4, 3}},
      {Shape::quadrilateral, {0, 2, 8, 6, 1, 5, 7, 3, 4}},
      {Shape::tetrahedron, {0, 2, 6, 18, 1, 4, 3, 9, 10, 12}},
      {Shape::hexahedron, {0,  2,  8, 6,  18, 20, 26, 24, 1,  5,  7, 3,  19, 23,
                           25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13}}};
  return places.at(shape).at(i);
}

Coordinates unit_point(const unsigned place)
{
  const auto index = hypercircle::internal::split_index(place, 3);
  return {index[0] / 2., index[1] / 2., index[2] / 2.};
}

/// The quadratic function through the nodes of a simplex, which come in the order of VTK.
template <int dim>
dealii::Point<dim> on_simplex(const Shape shape, const std::vector<dealii::Point<dim>> &nodes,
                              const Coordinates &x)
{
  const auto share = [&](const unsigned corner) {
    return CellKind{dim, true}.corner_function(corner, x);
  };
  dealii::Tensor<1, dim> offset;
  for (unsigned i = 1; i <= dim; ++i)
    offset += share(i) * (2. * share(i) - 1.) * (nodes[i] - nodes[0]);
  unsigned node = dim + 1;
  for (const auto &[i, j] : topology(shape).edges)
    offset += 4. * share(i) * share(j) * (nodes[node++] - nodes[0]);
  return nodes[0] + offset;
}
} // namespace

template <int dim>
std::unique_ptr<dealii::Manifold<dim>>
curved_shape(const RawMesh &mesh, const RawMesh::Element &element, const bool is_inverted,
             const Rounding &rounding)
{
  const unsigned n_corners = element.n_corners();
  if (element.nodes.size() == n_corners)
    return nullptr;
  const CellKind kind{dim, n_corners == dim + 1};
  std::vector<dealii::Point<dim>> nodes(element.nodes.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
    nodes[i] = in_dimension<dim>(mesh.position(element, i));

  // What becomes of a node depends on its own edge or face alone, so neighbours fit.
  bool is_straight = true;
  for (unsigned i = n_corners; i < nodes.size(); ++i)
  {
    dealii::Tensor<1, dim> deviation;
    double size = 0.;
    for (unsigned k = 0; k < n_corners; ++k)
    {
      const unsigned corner = kind.is_simplex ? k : k ^ hypercircle::internal::bit(k, 1);
      const double weight = kind.corner_function(corner, unit_point(place_of(element.shape, i)));
      deviation += weight * (nodes[k] - nodes[i]);
      size = std::max(size, weight > 0. ? 2. * nodes[k].distance(nodes[i]) : 0.);
    }
    if (deviation.norm() <= std::clamp(2. * rounding(nodes[i].norm() + size),
                                       (kind.is_simplex ? 1e-6 : 1e-10) * size, 1e-2 * size))
      nodes[i] += deviation;
    else
      is_straight = false;
  }
  if (is_straight)
    return nullptr;

  typename QuadraticCell<dim>::Nodes given;
  for (unsigned i = 0; i < (kind.is_simplex ? given.size() : nodes.size()); ++i)
    if (kind.is_simplex)
      given[i] = on_simplex(element.shape, nodes, unit_point(i));
    else
      given[place_of(element.shape, i)] = nodes[i];
  auto shape = std::make_unique<QuadraticCell<dim>>(given, kind.is_simplex);
  if (!shape->is_regular(is_inverted ? -1. : 1.))
    mesh.refuse(element,
                "is curved so much that it folds over. Mesh with order 1, and the driver follows "
                "the shape itself, or let Gmsh optimise the mesh with Mesh.HighOrderOptimize = 2.");
  return shape;
}

template std::unique_ptr<dealii::Manifold<2>>
curved_shape(const RawMesh &, const RawMesh::Element &, bool, const Rounding &);
template std::unique_ptr<dealii::Manifold<3>>
curved_shape(const RawMesh &, const RawMesh::Element &, bool, const Rounding &);
} // namespace hypercircle::driver
