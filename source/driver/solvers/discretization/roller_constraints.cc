#include "driver/solvers/discretization/roller_constraints.h"

#include "core/parallel/communicator.h"
#include <hypercircle/integration/shape_map.h>

#include "driver/solvers/discretization/assemblers.h"
#include "driver/solvers/discretization/node_values.h"

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/grid/manifold.h>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// What the normal of a curved face counts at a node. Where such a face runs into a flat one, the
/// node then stays exactly in the plane.
constexpr double curved_weight = 1e-8;
/// The normals of curved faces that differ by less than twice this angle count as one.
constexpr double smooth_angle = 1e-2;

/// Adds to a DoF, or to those that it hangs on.
void add_to_masters(const AffineConstraints<double> &constraints,
                    const types::global_dof_index index, const double value,
                    DistributedVector &sums)
{
  if (const auto *masters = constraints.get_constraint_entries(index))
    for (const auto &master : *masters)
      add_to_masters(constraints, master.first, value, sums);
  else
    sums(index) += value;
}

/// Adds a copy of a node for each component that is held.
template <int dim>
void add_held_components(RollerNode<dim> node, const std::array<std::optional<double>, dim> &values,
                         std::vector<RollerNode<dim>> &nodes)
{
  for (unsigned d = 0; d < dim; ++d)
    if (const std::optional<double> &value = values[d])
    {
      node.normal = Point<dim>::unit_vector(d);
      node.value = *value;
      nodes.push_back(node);
    }
}

/// Gauss-Jordan elimination of a sum of n n^T, with the sum @p b of n times the value. Returns
/// which components follow from the others. @p of_curved is the part of its trace that comes from
/// curved faces.
template <int dim>
std::array<bool, dim> eliminate(Tensor<2, dim> &a, Tensor<1, dim> &b, const double of_curved)
{
  std::array<bool, dim> is_pivot{};
  for (const double noise = 1e-13 * trace(a) + smooth_angle * smooth_angle * of_curved;;)
  {
    // No two components tie at 45 degrees.
    const auto size = [&](const unsigned i)
    { return is_pivot[i] ? 0. : (1. + 0.013 * i) * a[i][i]; };
    unsigned p = 0;
    for (unsigned i = 1; i < dim; ++i)
      p = size(i) > size(p) ? i : p;
    if (size(p) <= noise)
      return is_pivot;
    is_pivot[p] = true;
    b[p] /= a[p][p];
    a[p] *= 1. / a[p][p];
    for (unsigned i = 0; i < dim; ++i)
    {
      const double factor = i == p ? 0. : a[i][p];
      a[i] -= factor * a[p];
      b[i] -= factor * b[p];
    }
  }
}

/// For each DoF and each component at its node: that DoF's number plus 1, and its weight in the
/// constraint.
template <int dim>
using Lines = std::array<std::array<DistributedVector, 2>, dim>;

template <int dim>
void write_lines(const DoFHandler<dim> &dof_handler,
                 const std::array<DistributedVector, dim + 2> &sums, Lines<dim> &lines,
                 DistributedVector &values)
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  std::vector<types::global_dof_index> indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    const FiniteElement<dim> &fe = cell->get_fe();
    indices.resize(fe.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (unsigned node = 0; node < fe.base_element(0).n_dofs_per_cell(); ++node)
    {
      const auto index = [&](const unsigned c)
      { return indices[fe.component_to_system_index(c, node)]; };
      if (!owned.is_element(index(0)))
        continue;
      Tensor<2, dim> a;
      for (unsigned i = 0; i < dim * dim; ++i)
        a[i / dim][i % dim] = sums[i % dim].begin()[owned.index_within_set(index(i / dim))];
      Tensor<1, dim> b;
      for (unsigned i = 0; i < dim; ++i)
        b[i] = sums[dim + 1].begin()[owned.index_within_set(index(i))];
      const std::array<bool, dim> is_pivot =
          eliminate<dim>(a, b, sums[dim].begin()[owned.index_within_set(index(0))]);
      for (unsigned i = 0; i < dim * dim; ++i)
        if (const unsigned other = i % dim; is_pivot[i / dim])
        {
          const auto position = owned.index_within_set(index(i / dim));
          values.begin()[position] = b[i / dim];
          lines[other][0].begin()[position] = static_cast<double>(index(other)) + 1.;
          lines[other][1].begin()[position] = is_pivot[other] ? 0. : -a[i / dim][other];
        }
    }
  }
}
} // namespace

template <int dim>
bool is_flat(const typename Triangulation<dim>::face_iterator &face)
{
  std::vector<Point<dim>> points;
  std::vector<double> weights;
  for (const unsigned i : face->vertex_indices())
  {
    points.push_back(face->vertex(i));
    weights.push_back(2. * (i + 1.) / (face->n_vertices() * (face->n_vertices() + 1.)));
  }
  Tensor<1, dim> normal;
  if constexpr (dim == 2)
    normal = cross_product_2d(points[1] - points[0]);
  else
    normal = cross_product_3d(points[1] - points[0], points[2] - points[0]);
  if (face->manifold_id() != numbers::flat_manifold_id)
    points.push_back(
        face->get_manifold().get_new_point(make_array_view(points), make_array_view(weights)));
  if constexpr (dim == 3)
    for (const unsigned i : face->line_indices())
      if (const auto line = face->line(i); line->manifold_id() != numbers::flat_manifold_id)
        points.push_back(
            line->get_manifold().get_intermediate_point(line->vertex(0), line->vertex(1), 0.4));
  return std::all_of(points.begin(), points.end(),
                     [&](const Point<dim> &x)
                     {
                       return std::abs(normal * (x - points[0])) <=
                              (1e-8 * face->diameter() + 1e-14 * x.norm()) * normal.norm();
                     });
}

template <int dim>
std::vector<RollerNode<dim>> roller_nodes(const Mapping<dim> &mapping,
                                          const LinearSystem<dim> &system,
                                          const Rollers<dim> &rollers)
{
  using hypercircle::internal::to_coordinates;
  const DoFHandler<dim> &dof_handler = system.dof_handler;
  const auto is_roller = [&](const auto &face)
  { return face->at_boundary() && rollers.has(face->boundary_id()); };
  std::set<types::boundary_id> curved_ids;
  for (const auto &cell : own_coarse_cells(dof_handler.get_triangulation()))
    for (const auto &face : cell->face_iterators())
      if (is_roller(face) && rollers.ids.count(face->boundary_id()) > 0 &&
          curved_ids.count(face->boundary_id()) == 0 && !is_flat<dim>(face))
        curved_ids.insert(face->boundary_id());
  curved_ids = hypercircle::internal::Communicator(system.communicator).unite(curved_ids);
  std::optional<ShapeMap<dim>> shape;
  if (!curved_ids.empty())
    shape.emplace(Solution<dim>(
        mapping, dof_handler,
        DistributedVector(dof_handler.locally_owned_dofs(), system.relevant, system.communicator)));

  const FE_Nothing<dim> none(dof_handler.get_fe().reference_cell());
  const hypercircle::internal::CellKind kind{dim, none.reference_cell().is_simplex()};
  NodeValues<dim> nodes_of(mapping, dof_handler);
  FEFaceValues<dim> centre(mapping, none, gauss_rule<dim - 1>(kind.is_simplex, 1),
                           update_normal_vectors);
  std::vector<types::global_dof_index> indices;
  std::vector<RollerNode<dim>> nodes;
  const auto add_face = [&](const typename LinearSystem<dim>::Iterator &cell, const unsigned face)
  {
    const FiniteElement<dim> &fe = cell->get_fe();
    const std::vector<Point<dim>> &units = fe.base_element(0).get_unit_support_points();
    const bool is_curved = curved_ids.count(cell->face(face)->boundary_id()) > 0;
    const auto held = rollers.held_components.find(cell->face(face)->boundary_id());
    const auto on_shape = is_curved ? shape->values(cell->active_cell_index(), units)
                                    : std::vector<typename ShapeMap<dim>::Value>();
    const FEValues<dim> &positions = nodes_of(cell);
    indices.resize(fe.n_dofs_per_cell());
    centre.reinit(typename Triangulation<dim>::cell_iterator(cell), face);
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < units.size(); ++i)
      if (kind.face_holds(face, to_coordinates(units[i])))
      {
        RollerNode<dim> node{{},
                             positions.quadrature_point(fe.component_to_system_index(0, i)),
                             centre.normal_vector(0),
                             is_curved,
                             system.bodies.of(cell)};
        for (unsigned c = 0; c < dim; ++c)
          node.indices[c] = indices[fe.component_to_system_index(c, i)];
        if (is_curved)
        {
          node.position = on_shape[i].point;
          node.normal = hypercircle::internal::to_point<dim>(kind.normal(face)) *
                        adjugate(on_shape[i].jacobian);
          node.normal /= node.normal.norm();
        }
        if (held == rollers.held_components.end())
          nodes.push_back(node);
        else
          add_held_components<dim>(node, held->second, nodes);
      }
  };
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->is_locally_owned() && is_roller(cell->face(face)))
        add_face(cell, face);
  return nodes;
}

template <int dim>
void constrain_to_rollers(const Mapping<dim> &mapping, const Rollers<dim> &rollers,
                          LinearSystem<dim> &system)
{
  if (rollers.ids.empty() && rollers.held_components.empty())
    return;
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  const DistributedVector zero(owned, system.communicator);

  // The columns of the sum of n n^T at each node, the weight of its curved faces, and the sum of
  // n times the value.
  std::array<DistributedVector, dim + 2> sums;
  for (DistributedVector &sum : sums)
    sum.reinit(zero);
  for (const RollerNode<dim> &node : roller_nodes(mapping, system, rollers))
  {
    // The normal at a hanging node serves only those masters that have none of their own.
    const bool hangs = system.constraints.is_constrained(node.indices[0]);
    const double weight = node.is_curved ? curved_weight * (hangs ? 1e-8 : 1.) : 1.;
    for (unsigned i = 0; i < dim * dim; ++i)
      add_to_masters(system.constraints, node.indices[i / dim],
                     weight * node.normal[i / dim] * node.normal[i % dim], sums[i % dim]);
    add_to_masters(system.constraints, node.indices[0], node.is_curved ? weight : 0., sums[dim]);
    for (unsigned i = 0; i < dim; ++i)
      add_to_masters(system.constraints, node.indices[i], weight * node.normal[i] * node.value,
                     sums[dim + 1]);
  }
  for (DistributedVector &sum : sums)
    sum.compress(VectorOperation::add);
  Lines<dim> lines;
  Lines<dim> all;
  for (unsigned j = 0; j < dim; ++j)
  {
    lines[j][0].reinit(zero);
    lines[j][1].reinit(zero);
  }
  DistributedVector values = zero;
  write_lines<dim>(system.dof_handler, sums, lines, values);
  DistributedVector all_values(owned, system.relevant, system.communicator);
  all_values = values;
  for (unsigned i = 0; i < 2 * dim; ++i)
  {
    all[i / 2][i % 2].reinit(owned, system.relevant, system.communicator);
    all[i / 2][i % 2] = lines[i / 2][i % 2];
  }
  for (const auto index : system.relevant)
    if (all[0][0][index] != 0. && !system.constraints.is_constrained(index))
    {
      system.constraints.add_line(index);
      system.constraints.set_inhomogeneity(index, all_values[index]);
      for (const auto &[masters, weights] : all)
        if (std::abs(weights[index]) > 1e-15)
          system.constraints.add_entry(
              index, static_cast<types::global_dof_index>(masters[index] - 1.), weights[index]);
    }
}

template void constrain_to_rollers(const Mapping<2> &, const Rollers<2> &, LinearSystem<2> &);
template void constrain_to_rollers(const Mapping<3> &, const Rollers<3> &, LinearSystem<3> &);
template bool is_flat<2>(const Triangulation<2>::face_iterator &);
template bool is_flat<3>(const Triangulation<3>::face_iterator &);
template std::vector<RollerNode<2>> roller_nodes(const Mapping<2> &, const LinearSystem<2> &,
                                                 const Rollers<2> &);
template std::vector<RollerNode<3>> roller_nodes(const Mapping<3> &, const LinearSystem<3> &,
                                                 const Rollers<3> &);
} // namespace hypercircle::models
