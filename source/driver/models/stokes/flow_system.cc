#include "driver/models/stokes/flow_system.h"

#include "driver/models/diffusion/diffusion_cell.h"
#include "driver/models/stokes/flow_cell.h"
#include "driver/solvers/discretization/iteration.h"
#include "driver/solvers/newton/newton_solver.h"

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/solver_gmres.h>

namespace hypercircle::models
{
namespace
{
/// Below so many unknowns the direct solver is faster, and it finds a pressure that is not unique.
constexpr unsigned least_unknowns_to_iterate = 1000;

/// An operator between two diagonal matrices.
struct ScaledOperator
{
  void vmult(DistributedVector &out, const DistributedVector &in) const
  {
    DistributedVector scaled = in;
    scaled.scale(factors);
    apply(out, scaled);
    out.scale(factors);
  }

  const DistributedVector &factors;
  std::function<void(DistributedVector &, const DistributedVector &)> apply;
};
} // namespace

template <int dim>
FlowSystem<dim>::Block::Block(const dealii::DoFHandler<dim> &whole,
                              const dealii::hp::FECollection<dim> &element,
                              const unsigned first_component)
    : dofs(whole.get_triangulation())
{
  distribute_in_order(dofs, element);
  system.emplace(dofs);
  rows.resize(dofs.n_locally_owned_dofs());
  std::vector<dealii::types::global_dof_index> own(element[0].n_dofs_per_cell());
  std::vector<dealii::types::global_dof_index> all(whole.get_fe().n_dofs_per_cell());
  auto twin = whole.begin_active();
  for (auto cell = dofs.begin_active(); cell != dofs.end(); ++cell, ++twin)
  {
    if (!cell->is_locally_owned())
      continue;
    cell->get_dof_indices(own);
    twin->get_dof_indices(all);
    for (unsigned i = 0; i < own.size(); ++i)
      if (const auto [component, node] = element[0].system_to_component_index(i);
          dofs.locally_owned_dofs().is_element(own[i]))
        rows[dofs.locally_owned_dofs().index_within_set(own[i])] =
            whole.locally_owned_dofs().index_within_set(
                all[whole.get_fe().component_to_system_index(first_component + component, node)]);
  }
}

template <int dim>
DistributedVector FlowSystem<dim>::Block::part_of(const DistributedVector &all) const
{
  DistributedVector part(dofs.locally_owned_dofs(), system->communicator);
  std::transform(rows.begin(), rows.end(), part.begin(),
                 [&](const unsigned row) { return all.begin()[row]; });
  return part;
}

template <int dim>
void FlowSystem<dim>::Block::put(const DistributedVector &part, DistributedVector &all) const
{
  for (std::size_t i = 0; i < rows.size(); ++i)
    all.begin()[rows[i]] = part.begin()[i];
}

template <int dim>
FlowSystem<dim>::FlowSystem(const dealii::Mapping<dim> &mapping,
                            const dealii::DoFHandler<dim> &dof_handler, const FlowJob<dim> &job,
                            const Discretization &discretization)
    : whole(dof_handler), mapping(mapping), job(job), discretization(discretization),
      velocity(dof_handler,
               as_vectors(dealii::hp::FECollection<dim>(dof_handler.get_fe().base_element(0)), dim),
               0),
      pressure(dof_handler, dealii::hp::FECollection<dim>(dof_handler.get_fe().base_element(2)),
               dim),
      motions(assemble_viscous(velocity.system.value())),
      is_closed(whole.bodies.have_face([&](const unsigned id)
                                       { return job.problem.neumann_ids.count(id) > 0; }))
{
  is_closed.flip();
  constrain_to_supports<dim>(mapping, *job.viscous_law, whole);
  const FlowData<dim> data{job, velocity.dofs};
  whole.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto cells = std::make_shared<Assemblers<dim, FlowCell<dim>, FlowData<dim>>>(
            mapping, data, discretization);
        return [cells](const auto &cell) { return cells->of(cell).assemble(cell); };
      });
  whole.set_floating(is_closed);
  assemble_mass();
}

template <int dim>
RigidModes<dim> FlowSystem<dim>::assemble_viscous(LinearSystem<dim> &system) const
{
  const Elasticity<dim> &law = *job.viscous_law;
  constrain_to_supports<dim>(mapping, law, system);
  system.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto cells = std::make_shared<Assemblers<dim, ElasticCell<dim>, Elasticity<dim>>>(
            mapping, law, discretization);
        return [cells](const auto &cell) { return cells->of(cell).assemble(cell); };
      });
  RigidModes<dim> modes(mapping, system);
  modes.release(system.loose_bodies(law.free_ids()), law.rollers);
  modes.pin(system);
  return modes;
}

template <int dim>
void FlowSystem<dim>::assemble_mass()
{
  Diffusion<dim> data;
  data.coefficient = 0.;
  data.reaction = [this](const Location<dim> &x) { return 0.5 / job.problem.viscosity(x); };
  pressure.system->assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto cells = std::make_shared<Assemblers<dim, DiffusionCell<dim>, Diffusion<dim>>>(
            mapping, data, discretization);
        return [cells](const auto &cell) { return cells->of(cell).assemble(cell); };
      });
}

template <int dim>
bool FlowSystem<dim>::has_large_net_flow() const
{
  // The load of the pressure is the divergence of the Dirichlet values.
  DistributedVector flows(whole.load);
  flows = 0.;
  pressure.put(pressure.part_of(whole.load), flows);
  const std::vector<double> net = whole.sums_on_floating(flows);
  std::transform(flows.begin(), flows.end(), flows.begin(),
                 [](const double x) { return std::abs(x); });
  const std::vector<double> sizes = whole.sums_on_floating(flows);
  DistributedVector values(whole.load);
  whole.constraints.distribute(values = 0.);
  // Values along the walls leave a flow at the level of their rounding.
  const double rounding =
      1e-9 * values.linfty_norm() * std::pow(whole.volumes.l1_norm(), (dim - 1.) / dim);
  return !std::equal(net.begin(), net.end(), sizes.begin(),
                     [&](const double flow, const double size)
                     { return std::abs(flow) <= 0.2 * size + rounding; });
}

template <int dim>
void FlowSystem<dim>::remove_free_motions(DistributedVector &vector) const
{
  DistributedVector part = velocity.part_of(vector);
  motions.remove(part);
  velocity.put(part, vector);
}

template <int dim>
void FlowSystem<dim>::precondition(DistributedVector &result,
                                   const DistributedVector &residual) const
{
  DistributedVector load = pressure.part_of(residual);
  DistributedVector part(load);
  dealii::IterationNumberControl control(30, 1e-2 * load.l2_norm(), false, false);
  dealii::SolverCG<DistributedVector>(control).solve(pressure.system->matrix, part = 0., load,
                                                     jacobi);
  result = 0.;
  pressure.put(part *= -1., result);

  DistributedVector rest(residual);
  whole.matrix.residual(rest, result, residual);
  load = velocity.part_of(rest);
  part.reinit(load);
  multigrid->vmult(part, load);
  motions.remove(part);
  velocity.put(part, result);
  whole.constraints.set_zero(result);
}

template <int dim>
std::optional<unsigned> FlowSystem<dim>::iterate(DistributedVector &unknowns)
{
  if (!multigrid)
  {
    multigrid.emplace(
        velocity.system.value(), [&](LinearSystem<dim> &coarse) { assemble_viscous(coarse); },
        [&](const LinearSystem<dim> &last) { return RigidModes<dim>(mapping, last).all; });
    jacobi.initialize(pressure.system->matrix);
  }
  // The diagonals of the blocks give each row the unit of an energy norm.
  DistributedVector roots(whole.load);
  for (const Block *block : {&velocity, &pressure})
    for (std::size_t i = 0; i < block->rows.size(); ++i)
      roots.begin()[block->rows[i]] = std::sqrt(
          block->system->matrix.diag_element(block->dofs.locally_owned_dofs().nth_index_in_set(i)));
  DistributedVector inverse_roots(roots);
  std::transform(roots.begin(), roots.end(), inverse_roots.begin(),
                 [](const double x) { return 1. / x; });

  DistributedVector load = whole.load;
  load.scale(inverse_roots);
  const double unit = load.linfty_norm();
  load /= unit;
  unknowns.scale(roots);
  // A start far from the solution is of no use.
  unknowns *= unknowns.linfty_norm() <= 1e12 * unit ? 1. / unit : 0.;
  using Gmres = dealii::SolverFGMRES<DistributedVector>;
  // In 2D a direct solver is cheap.
  ReportingControl control(dim == 2 && !motions.has_free_ones() ? 120 : 1000,
                           discretization.solver_tolerance * load.l2_norm());
  try
  {
    Gmres(control, Gmres::AdditionalData(80))
        .solve(ScaledOperator{inverse_roots,
                              [&](auto &out, const auto &in) { whole.matrix.vmult(out, in); }},
               unknowns, load,
               ScaledOperator{roots, [&](auto &out, const auto &in) { precondition(out, in); }});
  }
  catch (const dealii::SolverControl::NoConvergence &)
  {
    return {};
  }
  unknowns.scale(inverse_roots);
  unknowns *= unit;
  return control.last_step();
}

template <int dim>
unsigned FlowSystem<dim>::solve(DistributedVector &unknowns)
{
  AssertThrow(std::isfinite(whole.load.l2_norm()),
              InvalidInput("The data are too large: their squares overflow."));
  whole.constraints.set_zero(whole.load);
  remove_free_motions(whole.load);
  whole.balance(std::vector<double>(is_closed.size(), std::numeric_limits<double>::infinity()), "");
  whole.constraints.set_zero(unknowns);

  std::optional<unsigned> steps;
  if (!direct && (unknowns.size() >= least_unknowns_to_iterate || motions.has_free_ones()))
    steps = whole.load.all_zero() ? (unknowns = 0., 0) : iterate(unknowns);
  if (!steps)
  {
    AssertThrow(!motions.has_free_ones(),
                Error("The solver did not converge, for a flow that the walls leave free to move. "
                      "Raise Solver/Tolerance."));
    if (!direct)
    {
      multigrid.reset();
      whole.pin(is_closed);
      direct.emplace(
          whole.matrix,
          "The mesh is too coarse to determine the pressure. Raise Mesh/Global refinements.");
      // The load may have a solution although the pressure is not unique. This divergence has none.
      DistributedVector probe = whole.volumes;
      for (unsigned i = 0; i < probe.locally_owned_size(); ++i)
        probe.begin()[i] *= std::sin(i + 1.);
      whole.constraints.set_zero(probe);
      std::ignore = direct->solve(probe);
    }
    unknowns = direct->solve(whole.load);
  }
  remove_free_motions(unknowns);
  return steps.value_or(1);
}

template class FlowSystem<2>;
template class FlowSystem<3>;
} // namespace hypercircle::models
