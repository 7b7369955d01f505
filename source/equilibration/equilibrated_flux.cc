#include <hypercircle/equilibration/equilibrated_flux.h>

#include "equilibration/upper_bound.h"
#include "integration/guarantee/scaled_input.h"
#include "integration/points/point_values.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
namespace internal
{
namespace
{
template <int dim>
class PiolaFlux : public Flux<dim>
{
public:
  /// Collective.
  PiolaFlux(Mesh records, ByDegree<HdivSpace> flux_spaces, Degrees of_cells, CellData sigma)
      : mesh(std::move(records)), spaces(std::move(flux_spaces)), degrees(std::move(of_cells)),
        modes(std::move(sigma))
  {
    std::vector<double> sums(mesh.boundary_ids.size());
    std::map<unsigned, Indices> at_boundary;
    for (const unsigned cell : mesh.boundary_cells)
      at_boundary[degrees[cell]].push_back(cell);
    for (const auto &[degree, cells] : at_boundary)
      add_outflows(spaces[degree], cells, sums);
    outflows = mesh.ranks.sum(sums);
  }

  std::vector<dealii::Tensor<1, dim>>
  values(const unsigned int active_cell_index,
         const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    const CellPoints at(mesh, active_cell_index, unit_points);
    std::vector<dealii::Tensor<1, dim>> result(unit_points.size());
    for (unsigned c = 0; c < dim; ++c)
    {
      const Matrix component = evaluate(at, c, no_derivative);
      for (unsigned q = 0; q < result.size(); ++q)
        for (unsigned i = 0; i < dim; ++i)
          result[q][i] += at.jacobians[q][i][c] * component(q, 0) / at.determinants[q];
    }
    return result;
  }

  std::vector<double> divergences(const unsigned int active_cell_index,
                                  const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    const CellPoints at(mesh, active_cell_index, unit_points);
    std::vector<double> result(unit_points.size());
    for (unsigned c = 0; c < dim; ++c)
    {
      const Matrix derivative = evaluate(at, c, c);
      for (unsigned q = 0; q < result.size(); ++q)
        result[q] += derivative(q, 0) / at.determinants[q];
    }
    return result;
  }

  double boundary_integral(const dealii::types::boundary_id id) const override
  {
    AssertThrow(mesh.boundary_ids.count(id) > 0,
                InvalidInput("No boundary face has the id " + std::to_string(id) + "."));
    return outflows[position(id)];
  }

private:
  void add_outflows(const HdivSpace &space, const Indices &cells, std::vector<double> &sums) const
  {
    LaneVector field(space.size());
    LaneVector traces(space.trace_size());
    for (const Batch &batch : batches(cells))
    {
      modes.gather(batch, field.data());
      space.traces(field.data(), traces.data());
      for (unsigned l = 0; l < batch.size; ++l)
        for (const Link &link : mesh.links_of(batch.cells[l]))
          if (link.at_boundary())
            sums[position(link.id)] += traces[link.face * space.face_size()][l];
    }
  }

  std::size_t position(const unsigned id) const
  {
    return std::distance(mesh.boundary_ids.begin(), mesh.boundary_ids.find(id));
  }

  /// A component of the reference field, or a derivative of it.
  Matrix evaluate(const CellPoints &at, const std::size_t c, const unsigned derivative) const
  {
    const HdivSpace &space = spaces[degrees[at.cell]];
    return at.evaluate(space.components[c], modes[at.cell] + c * space.component_size, derivative);
  }

  Mesh mesh;
  ByDegree<HdivSpace> spaces;
  Degrees degrees;
  CellData modes;
  std::vector<double> outflows;
};
} // namespace
} // namespace internal

template <int dim>
EquilibratedFlux<dim>::EquilibratedFlux(const FluxSpace space, const int extra_degree)
    : space(space), extra_degree(extra_degree)
{
  AssertThrow(
      extra_degree >= -1 && extra_degree <= 3,
      InvalidInput("The extra degree must be -1 to 3, not " + std::to_string(extra_degree) + "."));
}

template <int dim>
Estimate<dim> EquilibratedFlux<dim>::estimate(const Solution<dim> &solution,
                                              const Diffusion<dim> &problem) const
{
  using internal::HdivSpace;
  internal::ScaledInput<dim> input(internal::checked_elements(*this, solution, problem), problem,
                                   Kind::upper_bound);
  internal::Mesh &mesh = input.mesh;

  const bool is_rt = space == FluxSpace::raviart_thomas;
  AssertThrow(
      mesh.degrees[0] + extra_degree > 0 || mesh.kind.is_simplex || (!is_rt && dim == 2),
      InvalidInput("Extra degree -1 needs a solution of degree 2 or more, except on simplices or "
                   "with BDM in 2D: the flux space must hold the gradients of the hat functions."));
  auto spaces = mesh.by_degree(
      [&](const unsigned degree)
      {
        const unsigned k = degree + extra_degree;
        return is_rt ? HdivSpace::raviart_thomas(mesh.kind, k)
                     : HdivSpace::brezzi_douglas_marini(mesh.kind, k + 1);
      });
  const internal::FluxReconstruction reconstruct(mesh, spaces);
  internal::ReconstructedFlux flux;
  Estimate<dim> result = input.estimate(
      [&]
      {
        internal::FluxResiduals residuals = reconstruct.residuals(input.solution, input.problem);
        flux = std::move(reconstruct({&residuals})[0]);
        return internal::bound_from_above(reconstruct, residuals, flux);
      });
  if (const double unit = input.scales.coefficient * input.scales.solution; unit != 1.)
    flux.sigma.update(unit, 0., flux.sigma);
  result.flux = std::make_shared<internal::PiolaFlux<dim>>(
      std::move(mesh), spaces, reconstruct.degrees, std::move(flux.sigma));
  return result;
}

template <int dim>
void EquilibratedFlux<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry("Flux space", "RT", dealii::Patterns::Selection("RT|BDM"),
                           "RT of degree k, or BDM of degree k + 1, where k is the degree of the "
                           "solution plus the extra degree.");
  parameters.declare_entry("Extra degree", "0", dealii::Patterns::Integer(-1, 3),
                           "A higher degree gives a sharper bound at a higher cost. -1 needs a "
                           "solution of degree 2 or more, except on simplices or with BDM in 2D.");
}

template <int dim>
void EquilibratedFlux<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  space = parameters.get("Flux space") == "RT" ? FluxSpace::raviart_thomas
                                               : FluxSpace::brezzi_douglas_marini;
  extra_degree = static_cast<int>(parameters.get_integer("Extra degree"));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(EquilibratedFlux, "equilibrated",
                               "A guaranteed upper bound, from a flux equilibrated on patches.");
} // namespace hypercircle
