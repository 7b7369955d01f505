#include "driver/models/elasticity/rigid_modes.h"

#include "driver/solvers/discretization/node_values.h"
#include "driver/solvers/discretization/roller_constraints.h"
#include "equations/elasticity/supports.h"
#include "extraction/to_quadrature.h"

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
RigidModes<dim>::RigidModes(const Mapping<dim> &mapping, const LinearSystem<dim> &system)
    : mapping(mapping), system(system)
{
  const DoFHandler<dim> &dof_handler = system.dof_handler;
  for (const BoundingBox<dim> &box : system.bodies.boxes)
    motions.push_back({dim, hypercircle::internal::to_coordinates<dim>(box.center()),
                       box.center().distance(box.get_boundary_points().first)});

  const IndexSet &owned = dof_handler.locally_owned_dofs();
  all.resize(motions[0].size());
  for (DistributedVector &mode : all)
    mode.reinit(owned, system.communicator);
  NodeValues<dim> nodes_of(mapping, dof_handler);
  std::vector<types::global_dof_index> indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    const FiniteElement<dim> &fe = cell->get_fe();
    const FEValues<dim> &nodes = nodes_of(cell);
    indices.resize(fe.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    const hypercircle::internal::RigidMotions &own = motions[system.bodies.of(cell)];
    for (unsigned i = 0; i < indices.size(); ++i)
      for (unsigned m = 0; m < all.size() && owned.is_element(indices[i]); ++m)
        all[m].begin()[owned.index_within_set(indices[i])] =
            own.value(m, hypercircle::internal::to_coordinates<dim>(
                             nodes.quadrature_point(i)))[fe.system_to_component_index(i).first];
  }
}

template <int dim>
void RigidModes<dim>::release(const std::vector<bool> &loose, const Rollers<dim> &rollers)
{
  using hypercircle::internal::Matrix, hypercircle::internal::to_coordinates;
  if (std::count(loose.begin(), loose.end(), true) == 0)
    return;
  const std::size_t n = all.size();
  std::vector<double> products(n * n * loose.size());
  for (const RollerNode<dim> &node : roller_nodes(mapping, system, rollers))
  {
    const auto across = [&](const unsigned m)
    {
      return hypercircle::internal::dot(
          to_coordinates(node.normal),
          motions[node.body].value(m, to_coordinates<dim>(node.position)));
    };
    for (std::size_t i = 0; i < n * n; ++i)
      products[node.body * n * n + i] += across(i / n) * across(i % n);
  }
  // A periodic face holds the rotations that differ on its two sides.
  for (const auto &[own, other] : system.dof_handler.get_triangulation().get_periodic_face_map())
  {
    const std::size_t body = system.bodies.of(own.first);
    const auto jump = [&, x = to_coordinates<dim>(own.first->face(own.second)->center()),
                       image = to_coordinates<dim>(
                           other.first.first->face(other.first.second)->center())](const unsigned m)
    {
      using hypercircle::internal::operator-;
      return motions[body].value(m, x) - motions[body].value(m, image);
    };
    for (std::size_t i = 0; i < n * n && own.first->level() == 0 && other.first.first->level() == 0;
         ++i)
      products[body * n * n + i] += hypercircle::internal::dot(jump(i / n), jump(i % n));
  }
  Utilities::MPI::sum(products, system.communicator, products);

  std::vector<Matrix> kernels(loose.size());
  unsigned n_free = 0;
  for (std::size_t body = 0; body < loose.size(); ++body)
    if (loose[body])
    {
      Matrix gram(n, n);
      std::copy_n(&products[body * n * n], n * n, gram.data());
      kernels[body] = hypercircle::internal::PseudoInverse(gram).kernel;
      n_free = std::max(n_free, kernels[body].columns());
    }
  std::vector<double> factors(loose.size());
  for (unsigned j = 0; j < n_free; ++j)
  {
    DistributedVector mode(all[0].locally_owned_elements(), system.communicator);
    DistributedVector unit_mode(mode);
    for (unsigned m = 0; m < n; ++m)
    {
      std::transform(kernels.begin(), kernels.end(), factors.begin(),
                     [&](const Matrix &kernel)
                     { return j < kernel.columns() ? kernel(m, j) : 0.; });
      system.add_by_body(factors, all[m], mode);
    }
    system.constraints.set_zero(mode);
    remove(mode);
    factors = system.products(mode, mode);
    for (double &factor : factors)
      factor = factor > 0. ? 1. / std::sqrt(factor) : 0.;
    system.add_by_body(factors, mode, unit_mode);
    free.push_back(std::move(unit_mode));
  }
}

template <int dim>
void RigidModes<dim>::pin(LinearSystem<dim> &target) const
{
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  std::vector<DistributedVector> modes = free;
  for (std::size_t j = 0; j < modes.size(); ++j)
  {
    // Each spring holds the mode where that is largest, and the later modes vanish there.
    DistributedVector probe(owned, system.communicator);
    for (const std::optional<unsigned> &row : system.greatest_rows(modes[j]))
      if (row)
      {
        probe.begin()[*row] = -1. / modes[j].begin()[*row];
        const auto index = owned.nth_index_in_set(*row);
        target.matrix.add(index, index, target.matrix.diag_element(index));
      }
    target.matrix.compress(VectorOperation::add);
    for (std::size_t later = j + 1; later < modes.size(); ++later)
      system.add_by_body(system.products(modes[later], probe), modes[j], modes[later]);
  }
}

template <int dim>
void RigidModes<dim>::check_balance() const
{
  for (const DistributedVector &mode : free)
  {
    const std::vector<double> works = system.products(system.load, mode);
    std::vector<double> sizes(works.size());
    for (const std::optional<unsigned> &row : system.greatest_rows(mode))
      if (row)
        sizes[system.body_of_row[*row]] = std::abs(mode.begin()[*row]);
    Utilities::MPI::sum(sizes, system.communicator, sizes);
    // A small imbalance is quadrature error. Whether it is more, the bounds check accurately.
    for (unsigned body = 0; body < works.size(); ++body)
      AssertThrow(std::abs(works[body]) <= 0.1 * system.data_sizes[body] * sizes[body],
                  InvalidInput(system.bodies.about(body, describe_imbalance(dim, net_load(body)))));
  }
}

// On rollers the load lacks the part that they bear.
template <int dim>
hypercircle::internal::Resultant RigidModes<dim>::net_load(const unsigned body) const
{
  hypercircle::internal::Resultant net;
  hypercircle::internal::Coordinates force{};
  for (unsigned m = 0; m < all.size(); ++m)
    if (const double work = system.products(system.load, all[m])[body]; m < dim)
      force[m] = work;
    else
      net.moment[dim == 2 ? 2 : m - dim] = motions[body].radius * work;
  net.add(motions[body].centre, force);
  return net;
}

template <int dim>
void RigidModes<dim>::remove(DistributedVector &vector) const
{
  for (const DistributedVector &mode : free)
  {
    std::vector<double> factors = system.products(vector, mode);
    std::transform(factors.begin(), factors.end(), factors.begin(), std::negate<>());
    system.add_by_body(factors, mode, vector);
  }
}

template class RigidModes<2>;
template class RigidModes<3>;
} // namespace hypercircle::models
