#include "models/elasticity/rigid_modes.h"

#include "extraction/to_quadrature.h"
#include "integration/solid/supports.h"
#include "models/discretization/roller_constraints.h"

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
RigidModes<dim>::RigidModes(const Mapping<dim> &mapping, const LinearSystem<dim> &system)
    : mapping(mapping), system(system), motions{dim}
{
  const DoFHandler<dim> &dof_handler = system.dof_handler;
  std::vector<Point<dim>> corners; // All ranks have the coarse cells.
  for (const auto &cell : dof_handler.get_triangulation().cell_iterators_on_level(0))
    for (const unsigned v : cell->vertex_indices())
      corners.push_back(cell->vertex(v));
  const BoundingBox<dim> box(corners);
  motions.centre = hypercircle::internal::to_coordinates<dim>(box.center());
  motions.radius = box.center().distance(box.get_boundary_points().first);

  const IndexSet &owned = dof_handler.locally_owned_dofs();
  const FiniteElement<dim> &fe = dof_handler.get_fe();
  all.resize(motions.size());
  for (DistributedVector &mode : all)
    mode.reinit(owned, system.communicator);
  const FE_Nothing<dim> none(fe.reference_cell());
  FEValues<dim> nodes(mapping, none, Quadrature<dim>(fe.get_unit_support_points()),
                      update_quadrature_points);
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    nodes.reinit(typename Triangulation<dim>::cell_iterator(cell));
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < indices.size(); ++i)
      for (unsigned m = 0; m < all.size() && owned.is_element(indices[i]); ++m)
        all[m].begin()[owned.index_within_set(indices[i])] =
            motions.value(m, hypercircle::internal::to_coordinates<dim>(
                                 nodes.quadrature_point(i)))[fe.system_to_component_index(i).first];
  }
}

template <int dim>
void RigidModes<dim>::release(const std::set<types::boundary_id> &roller_ids)
{
  using hypercircle::internal::to_coordinates;
  const std::size_t n = all.size();
  std::vector<double> products(n * n);
  for_each_roller<dim>(
      mapping, system.dof_handler, roller_ids,
      [&](const auto &cell, const unsigned face, const Tensor<1, dim> &normal)
      {
        for (const unsigned v : cell->face(face)->vertex_indices())
        {
          const auto across = [&](const unsigned m)
          {
            return hypercircle::internal::dot(
                to_coordinates(normal),
                motions.value(m, to_coordinates<dim>(cell->face(face)->vertex(v))));
          };
          for (std::size_t i = 0; i < n * n; ++i)
            products[i] += across(i / n) * across(i % n);
        }
      });
  hypercircle::internal::Matrix gram(n, n);
  Utilities::MPI::sum(ArrayView<const double>(products), system.communicator,
                      ArrayView<double>(gram.data(), n * n));
  const hypercircle::internal::Matrix kernel = hypercircle::internal::PseudoInverse(gram).kernel;
  for (unsigned j = 0; j < kernel.columns(); ++j)
  {
    DistributedVector mode(all[0].locally_owned_elements(), system.communicator);
    for (unsigned m = 0; m < n; ++m)
      mode.add(kernel(m, j), all[m]);
    system.constraints.set_zero(mode);
    remove(mode);
    free.push_back(mode /= mode.l2_norm());
  }
}

template <int dim>
void RigidModes<dim>::pin(LinearSystem<dim> &target) const
{
  std::vector<DistributedVector> modes = free;
  for (std::size_t j = 0; j < modes.size(); ++j)
  {
    // Each spring holds the mode where that is largest, and the later modes vanish there.
    const double largest = modes[j].linfty_norm();
    types::global_dof_index own = system.dof_handler.n_dofs();
    for (const auto index : system.dof_handler.locally_owned_dofs())
      if (std::abs(std::as_const(modes[j])[index]) == largest)
        own = std::min(own, index);
    const bool is_here = own == Utilities::MPI::min(own, system.communicator);
    const auto there = [&](const DistributedVector &mode)
    { return Utilities::MPI::sum(is_here ? mode[own] : 0., system.communicator); };
    for (std::size_t later = j + 1; later < modes.size(); ++later)
    {
      const double value = there(modes[later]);
      modes[later].add(-value / there(modes[j]), modes[j]);
    }
    if (is_here)
      target.matrix.add(own, own, target.matrix.diag_element(own));
    target.matrix.compress(VectorOperation::add);
  }
}

template <int dim>
void RigidModes<dim>::balance(DistributedVector &load) const
{
  // A small imbalance is quadrature error. Whether it is more, the bounds check accurately.
  for (const DistributedVector &mode : free)
    if (const double work = load * mode; std::abs(work) > 0.1 * load.l1_norm() * mode.linfty_norm())
    {
      // On rollers the load lacks the part that they bear.
      hypercircle::internal::Resultant net;
      hypercircle::internal::Coordinates force{};
      for (unsigned m = 0; m < all.size(); ++m)
        if (m < dim)
          force[m] = load * all[m];
        else
          net.moment[dim == 2 ? 2 : m - dim] = motions.radius * (load * all[m]);
      net.add(motions.centre, force);
      AssertThrow(false, InvalidInput(describe_imbalance(dim, net)));
    }
  remove(load);
}

template <int dim>
void RigidModes<dim>::remove(DistributedVector &vector) const
{
  for (const DistributedVector &mode : free)
    vector.add(-(vector * mode), mode);
}

template class RigidModes<2>;
template class RigidModes<3>;
} // namespace hypercircle::models
