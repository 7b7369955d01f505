#include "equations/stokes/divergence_lifting.h"

namespace hypercircle::internal
{
namespace
{
/// At least the norm of the part of a LastCorrection on an owned cell. The @p trace is
/// CellBalance::trace_of_shape().
double correction_on(const FlowSpace &space, const CellBalance &balance, const unsigned k,
                     const VelocityNorms &norms, const WallMisfit &misfit, const double trace)
{
  const Mesh &mesh = space.mesh;
  const double change = divergence_change(mesh, k);
  const double constant = space.polynomial_constant(k);
  const double on_faces = balance.bound_bubbles(k, (1. + change) * misfit.trace + trace);
  // One bubble takes the part of the divergence that is a polynomial, and another takes the rest.
  const double divergence = norms.divergence + on_faces;
  const double first = constant * divergence;
  const double second =
      space.general_constant(k) * (change * (norms.gradient + on_faces + first) +
                                   (std::sqrt(mesh.dim()) + change) * misfit.gradient);
  return std::sqrt(space.modulus(k)) *
         (strain_constant(constant) * divergence + strain_change(mesh, k) * first +
          misfit.gradient + on_faces + second);
}

/// A space for the polynomial part of the lifting, with what depends on its degree.
struct Setting
{
  Setting(const Deformation &flow, const Patches &patches, const unsigned extra_degree,
          const std::vector<FluxResiduals> &rows, const Misfit &of_walls,
          const std::vector<double> &eta_squared)
      : space(flow, patches, extra_degree), balance(space, rows[0].cells),
        walls(space, rows, of_walls, eta_squared)
  {
  }

  /// What the rest of the Dirichlet values adds to the bound.
  double cost_of_walls() const
  {
    return std::sqrt(space.mesh.sum(
        [&](const unsigned k)
        { return std::pow(correction_on(space, balance, k, {}, walls.rest[k], 0.), 2); }));
  }

  const FlowSpace space;
  const CellBalance balance;
  WallLifting walls;
};

/// The v for which the solution plus the polynomial of the walls plus v nearly has no divergence,
/// at the least cost.
Velocity cancel_divergence(const FlowSpace &space, const WallLifting &walls)
{
  std::vector<CellData> load = values_of(walls.polynomial);
  std::vector<CellData> of_solution = load;
  space.apply(values_of(walls.polynomial), true, load);
  space.apply(values_of(walls.solution), false, of_solution);
  double square = 0.;
  for (std::size_t d = 0; d < load.size(); ++d)
  {
    square += space.mesh.inner_product(load[d], walls.polynomial[d].values) +
              2. * space.mesh.inner_product(of_solution[d], walls.polynomial[d].values) +
              space.mesh.inner_product(of_solution[d], walls.solution[d].values);
    load[d].update(-1., -1., of_solution[d]);
  }
  of_solution.clear();
  return space.minimise(std::move(load), std::abs(square), 0.1);
}
} // namespace

LastCorrection::LastCorrection(const FlowSpace &space, const CellBalance &balance,
                               const Velocity &v, const std::vector<WallMisfit> &misfits,
                               const std::vector<double> &sizes, const double negligible)
    : norms(space.norms(addresses_of(v))), in_cells(norms.size()),
      transport(balance.bound_transport(sizes, negligible))
{
  for (unsigned k = 0; k < space.mesh.n_owned; ++k)
    in_cells[k] =
        correction_on(space, balance, k, norms[k], misfits.empty() ? WallMisfit() : misfits[k],
                      balance.trace_of_shape(k, v));
}

double true_divergence(const Mesh &mesh, const unsigned cell, const VelocityNorms &norms)
{
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  return (norms.divergence + divergence_change(mesh, cell) * norms.gradient) /
         (remainder == nullptr
              ? 1.
              : std::pow(1. - std::min(remainder->distortion, 0.5), mesh.dim() / 2.));
}

Misfit lift_divergence(const Deformation &flow, const Patches &patches,
                       const std::vector<FluxResiduals> &rows, Misfit of_walls,
                       const Integrals &wall_flows, const std::vector<double> &eta_squared,
                       const double negligible)
{
  const Mesh &mesh = flow.mesh();
  std::optional<Setting> setting(std::in_place, flow, patches, 1, rows, of_walls, eta_squared);
  const std::vector<VelocityNorms> start = setting->space.norms(flow.fields);
  const double divergence =
      std::sqrt(mesh.sum([&](const unsigned k)
                         { return setting->space.modulus(k) * std::pow(start[k].divergence, 2); }));
  const double on_walls = std::sqrt(mesh.sum(of_walls.energies));
  // A higher degree holds more of smooth Dirichlet values. dirichlet_term() limits it.
  const double tolerated =
      0.1 * std::sqrt(mesh.sum(eta_squared) + divergence * divergence + on_walls * on_walls);
  for (unsigned extra = 2;
       extra <= (mesh.kind.is_simplex ? 3 : 2) && on_walls > of_walls.rounding &&
       of_walls.failure.empty() && setting->cost_of_walls() > tolerated;
       ++extra)
    setting.emplace(flow, patches, extra, rows, of_walls, eta_squared);
  const FlowSpace &space = setting->space;
  const CellBalance &balance = setting->balance;
  WallLifting &walls = setting->walls;

  Velocity &w = walls.polynomial;
  if (divergence + on_walls > negligible)
    add(cancel_divergence(space, walls), w);
  std::vector<double> sizes = balance.outflows(walls.solution);
  std::transform(sizes.begin(), sizes.end(), wall_flows.values.begin(), sizes.begin(),
                 std::plus<>());
  const double small = negligible + 1e-3 * divergence;
  sizes = balance.balance(w, sizes, small);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    sizes[k] = std::abs(sizes[k]) + wall_flows.errors[k];

  add(w, walls.solution);
  const LastCorrection last(space, balance, walls.solution, walls.rest, sizes, small);
  const std::vector<VelocityNorms> of_w = space.norms(addresses_of(w));
  Misfit misfit = std::move(of_walls);
  misfit.violations.resize(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    misfit.energies[k] = std::pow(
        std::sqrt(space.modulus(k)) * (of_w[k].strain + strain_change(mesh, k) * of_w[k].gradient) +
            last.in_cells[k],
        2);
    misfit.violations[k] = true_divergence(mesh, k, start[k]) / std::sqrt(mesh.dim());
  }
  const double in_cells = std::sqrt(mesh.sum(misfit.energies));
  const double all_sizes = mesh.sum(sizes);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    misfit.energies[k] +=
        last.transport * (last.transport + 2. * in_cells) * quotient(sizes[k], all_sizes);
  misfit.terms["divergence"] = in_cells + last.transport;
  misfit.of_boundary = on_walls;
  misfit.failure = first_failure({walls.failure, wall_flows.failure, balance.failure});
  return misfit;
}
} // namespace hypercircle::internal
