#include "driver/solvers/discretization/dirichlet_constraints.h"

#include "driver/solvers/discretization/node_values.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/collective.h>

#include <deal.II/dofs/dof_accessor.h>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// Finds the owned DoFs that the boundary values fix. Only its owner is sure to see all faces round
/// a DoF.
template <int dim>
class BoundaryNodes
{
public:
  using Iterator = typename DoFHandler<dim>::active_cell_iterator;

  BoundaryNodes(const Mapping<dim> &mapping, const LinearSystem<dim> &system,
                const std::vector<ScalarField<dim>> &values)
      : system(system), owned(system.dof_handler.locally_owned_dofs()), values(values),
        nodes_of(mapping, system.dof_handler, update_quadrature_points | update_jacobians)
  {
  }

  void find_on_face(const Iterator &cell, const unsigned face)
  {
    const FEValues<dim> &nodes = nodes_of(cell);
    const FiniteElement<dim> &fe = cell->get_fe();
    const hypercircle::internal::CellKind kind{dim, cell->reference_cell().is_simplex()};
    read_indices(cell);
    for (unsigned i = 0; i < indices.size(); ++i)
      if (fe.system_to_component_index(i).first < values.size() &&
          kind.face_holds(face, hypercircle::internal::to_coordinates(fe.unit_support_point(i))))
      {
        Tensor<1, dim> normal;
        for (unsigned d = 0; d < dim; ++d)
          normal += kind.normal(face)[d] * adjugate(Tensor<2, dim>(nodes.jacobian(i)))[d];
        find_masters(
            indices[i],
            {{}, cell->material_id(), cell->face(face)->boundary_id(), normal / normal.norm()});
      }
  }

  /// Sets a flag and the value of each DoF that was found.
  void interpolate(DistributedVector &flags, DistributedVector &result)
  {
    for (const auto &cell : system.dof_handler.active_cell_iterators())
    {
      if (!cell->is_locally_owned())
        continue;
      read_indices(cell);
      if (std::none_of(indices.begin(), indices.end(),
                       [&](const auto index) { return found.count(index) > 0; }))
        continue;
      const FEValues<dim> &nodes = nodes_of(cell);
      for (unsigned i = 0; i < indices.size(); ++i)
        if (const auto entry = found.extract(indices[i]))
        {
          const ScalarField<dim> &value = values[cell->get_fe().system_to_component_index(i).first];
          double least = std::numeric_limits<double>::infinity();
          double greatest = -least;
          for (Location<dim> &x : entry.mapped())
          {
            static_cast<Point<dim> &>(x) = nodes.quadrature_point(i);
            const double own = value(x);
            least = std::min(least, own);
            greatest = std::max(greatest, own);
          }
          const auto position = owned.index_within_set(indices[i]);
          flags.begin()[position] = 1.;
          result.begin()[position] = std::min(std::max(least, 0.), greatest);
        }
    }
  }

private:
  void read_indices(const Iterator &cell)
  {
    indices.resize(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
  }

  void find_masters(const types::global_dof_index index, const Location<dim> &location)
  {
    if (const auto *masters = system.constraints.get_constraint_entries(index))
      for (const auto &master : *masters)
        find_masters(master.first, location);
    else if (owned.is_element(index))
    {
      std::vector<Location<dim>> &sides = found[index];
      if (sides.empty() || sides.back().boundary != location.boundary ||
          sides.back().material != location.material || sides.back().normal != location.normal)
        sides.push_back(location);
    }
  }

  const LinearSystem<dim> &system;
  const IndexSet &owned;
  const std::vector<ScalarField<dim>> &values;
  NodeValues<dim> nodes_of;
  std::vector<types::global_dof_index> indices;
  std::map<types::global_dof_index, std::vector<Location<dim>>> found; ///< From each face.
};
} // namespace

template <int dim>
void constrain_to_boundary_values(const Mapping<dim> &mapping,
                                  const std::set<types::boundary_id> &neumann_ids,
                                  const std::vector<ScalarField<dim>> &values,
                                  LinearSystem<dim> &system)
{
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  DistributedVector flags(owned, system.communicator);
  DistributedVector interpolant(flags);
  collectively(system.communicator,
               [&]
               {
                 BoundaryNodes<dim> nodes(mapping, system, values);
                 for (const auto &cell : system.dof_handler.active_cell_iterators())
                   for (const unsigned face : cell->face_indices())
                     if (!cell->is_artificial() && cell->at_boundary(face) &&
                         !cell->has_periodic_neighbor(face) &&
                         neumann_ids.count(cell->face(face)->boundary_id()) == 0)
                       nodes.find_on_face(cell, face);
                 nodes.interpolate(flags, interpolant);
               });
  DistributedVector all_flags(owned, system.relevant, system.communicator);
  DistributedVector all_values(all_flags);
  all_flags = flags;
  all_values = interpolant;
  for (const auto index : system.relevant)
    if (all_flags[index] != 0. && !system.constraints.is_constrained(index))
    {
      system.constraints.add_line(index);
      system.constraints.set_inhomogeneity(index, all_values[index]);
    }
}

template void constrain_to_boundary_values(const Mapping<2> &, const std::set<types::boundary_id> &,
                                           const std::vector<ScalarField<2>> &, LinearSystem<2> &);
template void constrain_to_boundary_values(const Mapping<3> &, const std::set<types::boundary_id> &,
                                           const std::vector<ScalarField<3>> &, LinearSystem<3> &);
} // namespace hypercircle::models
