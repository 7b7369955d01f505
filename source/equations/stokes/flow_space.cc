#include "equations/stokes/flow_space.h"

#include "equations/elasticity/divergence_constant.h"
#include "patch/steps.h"

namespace hypercircle::internal
{
namespace
{
/// The mean of the divergence on a cell must go through its faces, which costs more than the rest.
constexpr double weight_of_mean = 2.;

/// Replaces gradients at the points by the stresses of a quadratic form: the strain times a
/// modulus, and the divergence and its mean times a penalty.
HYPERCIRCLE_VECTORIZED void to_penalised_stress(const MappedPoints &points, const Lanes &modulus,
                                                const Lanes &penalty, LaneVector &tensors)
{
  const std::size_t dim = points.mesh.dim();
  const std::size_t n = points.size();
  Lanes mean = 0.;
  Lanes size = 0.;
  for (std::size_t q = 0; q < n; ++q)
  {
    const Lanes weight = points.rule.weights[q] * points.determinant(q);
    size += weight;
    for (std::size_t i = 0; i < dim; ++i)
      mean += weight * tensors[i * (dim + 1) * n + q];
  }
  scale_parts(points, {modulus, modulus + static_cast<double>(dim) * penalty, 0.}, tensors.data());
  const Lanes pressure = weight_of_mean * penalty * mean / size;
  for (std::size_t i = 0; i < dim; ++i)
    for (std::size_t q = 0; q < n; ++q)
      tensors[i * (dim + 1) * n + q] += pressure;
}
} // namespace

FlowSpace::FlowSpace(const Deformation &flow, const Patches &patches, const unsigned extra_degree)
    : flow(flow), mesh(flow.mesh()), boundary(flow.body->supports.boundary), patches(patches),
      space(Space::nodal(mesh.kind, mesh.degree + extra_degree))
{
}

Velocity FlowSpace::zero() const
{
  return Velocity(mesh.dim(), FEField(mesh, mesh.n_cells(), mesh.cell_degrees(),
                                      mesh.by_degree([&](unsigned) { return space; })));
}

Velocity FlowSpace::embed(const RowFields &v) const
{
  Velocity result = zero();
  const TensorProduct raise = space.from(v[0]->spaces[mesh.degree]);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        LaneVector given(raise.columns());
        LaneVector raised(raise.rows());
        for (const Batch &batch : batches(cells))
          for (std::size_t d = 0; d < v.size(); ++d)
          {
            v[d]->values.gather(batch, given.data());
            raise.apply(given.data(), raised.data());
            result[d].values.scatter(batch, raised.data());
          }
      });
  for (std::size_t d = 0; d < v.size(); ++d)
    result[d].largest_value = v[d]->largest_value;
  return result;
}

unsigned FlowSpace::spare_degree(const unsigned cell) const
{
  return metric().spare_degree(cell, {1e-2, mesh.dim() == 2 ? 60U : 8U}) | 1U;
}

void FlowSpace::for_norms(const std::function<void(MappedPoints &, const Indices &)> &work) const
{
  const auto rule_of = [&](const unsigned k)
  {
    const unsigned n = space.degree + (mesh.kind.is_simplex && mesh.cells[k].affine ? 0 : 1);
    return CellRule{mesh.degree, n + gradient_degree_gain(mesh, k) + spare_degree(k) / 2};
  };
  for_each_rule(mesh, index_range(0, mesh.n_owned), rule_of,
                [&](const CellRule &rule, const Indices &cells)
                {
                  MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
                  work(points, cells);
                });
}

std::vector<VelocityNorms> FlowSpace::norms(const RowFields &v) const
{
  std::vector<VelocityNorms> result(mesh.n_owned);
  for_norms(
      [&](MappedPoints &points, const Indices &cells)
      {
        LaneVector gradient(v.size() * v.size() * points.size());
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          displacement_gradient(points, v, gradient.data());
          const auto [deviator, spherical, skew] = squares_of_parts(points, gradient);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const double factor = 1. + metric_error(batch.cells[l]);
            result[batch.cells[l]] = {std::sqrt(factor * (deviator[l] + spherical[l])),
                                      std::sqrt(factor * (deviator[l] + spherical[l] + skew[l])),
                                      std::sqrt(factor * mesh.dim() * spherical[l])};
          }
        }
      });
  return result;
}

std::vector<std::set<unsigned>> FlowSpace::free_ids() const
{
  const Supports &supports = flow.body->supports;
  std::vector<std::set<unsigned>> ids(mesh.dim());
  for (const unsigned id : mesh.boundary_ids)
    for (unsigned d = 0; d < mesh.dim() && boundary.condition_of_id(id) != Condition::dirichlet;
         ++d)
    {
      const auto holds = [&](const Supports::Face &face)
      {
        return supports.id_of(face) == id &&
               (face.directions.empty() || std::abs(face.directions[0][d]) > 1e-13);
      };
      if (!mesh.ranks.any(std::any_of(supports.faces.begin(), supports.faces.end(),
                                      [&](const Supports::Face &face)
                                      { return !face.period && holds(face); })))
        ids[d].insert(id);
    }
  return ids;
}

double FlowSpace::polynomial_constant(const unsigned cell) const
{
  const KornConstants &korn = flow.body->korn;
  const bool is_held =
      space.degree + 2 * mesh.geometry_degree_of(cell) - 3 <= split_divergence_degree;
  return mesh.kind.is_tetrahedron() && is_held ? split_divergence_constant * korn.distortions[cell]
                                               : korn.of_divergence[cell];
}

double FlowSpace::general_constant(const unsigned cell) const
{
  const double constant = flow.body->korn.of_divergence[cell];
  return constant / (1. - std::min(constant * divergence_change(mesh, cell), greatest_norm_change));
}

double FlowSpace::penalty_weight(const unsigned cell) const
{
  // A greater weight leaves less to the constant, and takes more steps.
  return std::min(30. * std::pow(strain_constant(polynomial_constant(cell)), 2), 3000.);
}

void FlowSpace::apply(const std::vector<CellData> &v, const bool with_energy,
                      std::vector<CellData> &images) const
{
  for_each_degree(mesh, space.degree + 1 - mesh.degree,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    apply_to_gradients(mesh, space, rule, cells, v, images,
                                       [&](const MappedPoints &points, LaneVector &tensors)
                                       {
                                         Lanes moduli;
                                         Lanes penalties;
                                         for (unsigned l = 0; l < n_lanes; ++l)
                                         {
                                           moduli[l] = modulus(points.batch.cells[l]);
                                           penalties[l] =
                                               moduli[l] * penalty_weight(points.batch.cells[l]);
                                         }
                                         to_penalised_stress(points, with_energy ? moduli : 0.,
                                                             penalties, tensors);
                                       });
                  });
}

Velocity FlowSpace::minimise(std::vector<CellData> load, const double offset,
                             const double share) const
{
  // The patch problems take their norms from the residual of a row, whose loads do not matter.
  Problem problem = flow.columns[0]->rules.problem;
  problem.source = problem.neumann_value = Datum::number("", 0.);
  problem.own_flux = nullptr;
  NodalResiduals of_row(mesh, *flow.fields[0], problem, patches, [&](unsigned) { return space; });
  // Directions that are free on the same faces share their patch problems.
  std::map<std::set<unsigned>, std::pair<PatchSums, Indices>> solvers;
  const std::vector<std::set<unsigned>> ids = free_ids();
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    auto &[sum, directions] = solvers[ids[d]];
    of_row.boundary = Boundary(mesh, ids[d]);
    if (!sum)
      sum = make_patch_sums(patches, of_row, true, 1e-5);
    directions.push_back(d);
  }
  // In these units the preconditioned residual is about what is left to gain.
  const double unit =
      mesh.ranks.sum(mesh.n_owned) / mesh.sum([&](const unsigned k) { return penalty_weight(k); });
  const auto precondition = [&](std::vector<CellData> &residuals)
  {
    std::vector<CellData> result(residuals.size());
    for (const auto &[key, solver] : solvers)
    {
      std::vector<const CellData *> loads;
      for (const unsigned d : solver.second)
      {
        mesh.import(residuals[d]);
        loads.push_back(&residuals[d]);
      }
      std::vector<CellData> sums = solver.first(loads);
      for (std::size_t i = 0; i < sums.size(); ++i)
      {
        sums[i].update(unit, 0., sums[i]);
        result[solver.second[i]] = std::move(sums[i]);
      }
    }
    return result;
  };
  const ColumnSystems systems{precondition,
                              [&](const std::vector<CellData> &v, std::vector<CellData> &images)
                              { apply(v, true, images); },
                              true};
  load = take_steps(mesh, systems, std::move(load), {0, share, offset});
  Velocity result(mesh.dim(), FEField(mesh, 0, of_row.degrees, of_row.spaces));
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i].values = std::move(load[i]);
  return result;
}

double divergence_change(const Mesh &mesh, const unsigned cell)
{
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  return remainder == nullptr ? 0.
                              : std::sqrt(mesh.dim()) * remainder->measure_change(mesh.dim() - 1.);
}

double strain_change(const Mesh &mesh, const unsigned cell)
{
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  return remainder == nullptr ? 0. : metric_share(mesh.dim(), *remainder, 1.);
}

void add(const Velocity &other, Velocity &v)
{
  for (std::size_t d = 0; d < v.size(); ++d)
    v[d].values.update(1., 1., other[d].values);
}

std::vector<CellData> values_of(const Velocity &v)
{
  std::vector<CellData> values(v.size());
  std::transform(v.begin(), v.end(), values.begin(), std::mem_fn(&FEField::values));
  return values;
}
} // namespace hypercircle::internal
