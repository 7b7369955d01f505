#include "integration/rules/energy_bounds.h"

namespace hypercircle::internal
{
namespace
{
/// Squared norms on a batch of cells, by their Gauss rule. Margins are as in CellValues.
struct Norms
{
  Norms(CellValues &values, const FEField &solution, const FEField &v, Lanes *work)
  {
    values.function_values(v, work);
    plain = values.integrate(work, work);
    reaction = values.reaction_norm_squared(work) + values.reaction_margin_squared(work);
    values.function_gradients(v, work);
    diffusion = values.gradient_norm_squared(work);
    if (const LaneVector &weights = values.margin(coefficient_datum); !weights.empty())
    {
      margin = values.plain_norm_squared(work, weights.data());
      values.function_gradients(solution, work);
      solution_margin = values.plain_norm_squared(work, weights.data());
    }
  }

  /// At least |a^(1/2) grad v|^2.
  double diffusion_term(const DataOnCell &data, const unsigned l) const
  {
    return (1. + data.weight_error) * diffusion[l] + margin[l];
  }

  /// At least |c^(1/2) v|^2.
  double reaction_term(const DataOnCell &data, const unsigned l) const
  {
    return std::max(0., reaction[l] + data.reaction_error * plain[l]);
  }

  /// The most by which the rules overstate Res(v), if they leave this much of g on the faces.
  double integration_term(const DataOnCell &data, const double face_error, const unsigned degree,
                          const unsigned l) const
  {
    return overstatement(data, face_error, degree, diffusion_term(data, l), std::sqrt(plain[l])) +
           std::sqrt(margin[l] * solution_margin[l]);
  }

  Lanes plain, reaction, diffusion; ///< Of v. The first is on the reference cell.
  Lanes margin = 0.;
  Lanes solution_margin = 0.;
};

/// At least the integral of alpha v^2 over the Robin faces of each cell.
Lanes robin_term(const NeumannData &neumann, const Batch &batch, const FEField &v,
                 const std::vector<TensorProduct> &to_faces)
{
  Lanes sum = 0.;
  if (to_faces.empty() || std::none_of(batch.cells.begin(), batch.cells.end(),
                                       [&](const unsigned cell) { return neumann.has_data(cell); }))
    return sum;
  LaneVector nodes(to_faces[0].columns());
  LaneVector modes(to_faces[0].rows());
  v.values.gather(batch, nodes.data());
  for (unsigned face = 0; face < to_faces.size(); ++face)
  {
    to_faces[face].apply(nodes.data(), modes.data());
    const Lanes squared = dot(modes.data(), modes.data(), modes.size());
    for (unsigned l = 0; l < batch.size; ++l)
      sum[l] += neumann.greatest_robin(batch.cells[l], face) * squared[l];
  }
  return sum;
}
} // namespace

std::vector<EnergyBounds> bound_energies(const CellRules &rules, const NeumannData &neumann,
                                         const std::vector<const FEField *> &functions,
                                         const std::optional<Indices> &some_cells)
{
  const Mesh &mesh = rules.mesh;
  const std::vector<double> zeros(mesh.n_owned);
  std::vector<EnergyBounds> results(
      functions.size(), {zeros, some_cells ? zeros : std::vector<double>(), zeros, zeros});
  const RuleWork work_on_chunk = [&](const CellRule &rule, const Indices &cells)
  {
    CellValues values = rule.values(mesh, rules.problem);
    LaneVector work(std::size_t{mesh.dim()} * values.size());
    const Space &space = functions[0]->space(cells[0]);
    std::vector<TensorProduct> to_faces;
    for (unsigned face = 0; face < mesh.kind.n_faces() && neumann.has_robin_faces; ++face)
      to_faces.push_back(space.face_moments(face, space.degree));
    for (const Batch &batch : batches(cells))
    {
      values.reinit(batch);
      std::array<DataOnCell, n_lanes> records;
      Lanes of_metric = 1.;
      for (unsigned l = 0; l < batch.size; ++l)
      {
        records[l] = rules.with_transport_and_flux(batch.cells[l], values.least_coefficient[l]);
        of_metric[l] += rules.metric_error(batch.cells[l]);
      }
      for (std::size_t i = 0; i < functions.size(); ++i)
      {
        Norms norms(values, rules.in_flux, *functions[i], work.data());
        const Lanes robin = robin_term(neumann, batch, *functions[i], to_faces);
        norms.diffusion *= of_metric;
        for (unsigned l = 0; l < batch.size; ++l)
        {
          const unsigned k = batch.cells[l];
          const DataOnCell &data = records[l];
          results[i].energies[k] =
              norms.diffusion_term(data, l) + norms.reaction_term(data, l) + robin[l];
          if (some_cells)
            results[i].of_gradient[k] = norms.diffusion_term(data, l);
          results[i].sizes[k] = std::sqrt(norms.plain[l]);
          results[i].errors[k] = norms.integration_term(data, neumann.error(k), space.degree, l);
        }
      }
    }
  };
  if (some_cells)
    rules.revisit(*some_cells, work_on_chunk);
  else
    rules.revisit(work_on_chunk);
  return results;
}
} // namespace hypercircle::internal
