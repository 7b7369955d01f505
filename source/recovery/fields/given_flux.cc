#include "recovery/fields/given_flux.h"

#include "equations/diffusion/flux_shapes.h"
#include "integration/points/states.h"
#include "integration/rules/cell_groups.h"

#include <Eigen/Cholesky>

namespace hypercircle::internal
{
namespace
{
template <int dim>
void check_quadrature(const FluxProblem<dim> &problem, const CellKind kind)
{
  if (!problem.quadrature)
    return;
  const auto &points = problem.quadrature->get_points();
  const auto &weights = problem.quadrature->get_weights();
  const auto is_inside = [&](const dealii::Point<dim> &x)
  {
    const Coordinates unit = to_coordinates(x);
    return *std::min_element(unit.begin(), unit.end()) > -1e-12 &&
           (kind.is_simplex ? unit[0] + unit[1] + unit[2]
                            : *std::max_element(unit.begin(), unit.end())) < 1. + 1e-12;
  };
  if (!std::all_of(points.begin(), points.end(), is_inside) ||
      !(std::abs(std::accumulate(weights.begin(), weights.end(), 0.) - kind.volume()) < 1e-9))
    refuse("FluxProblem::quadrature is no rule for the cells of this mesh.");
}

/// Takes data at the points where they are stored to the points of a rule.
struct StoredPoints
{
  template <int dim>
  StoredPoints(const dealii::Quadrature<dim> &quadrature, const Rule &target,
               const unsigned highest)
      : rule(Rule::at(target.kind, to_coordinates(quadrature.get_points())))
  {
    Matrix roots(rule.size(), rule.size());
    for (unsigned q = 0; q < rule.size(); ++q)
      roots(q, q) = std::sqrt(std::abs(quadrature.weight(q)));
    for (unsigned degree = 0; degree <= highest; ++degree)
    {
      const Space space = Space::modal(rule.kind, degree);
      if (space.size() > rule.size())
        break;
      const QRFactors factors(roots * space.values(rule).dense());
      const Indices columns = index_range(0, space.size());
      if (std::any_of(columns.begin(), columns.end(),
                      [&](const unsigned j) { return std::abs(factors.r(j, j)) < 1e-3; }))
        break;
      fit = space.values(target).dense() * solve(factors.r, factors.q.transpose() * roots);
    }
    const Indices all = index_range(0, rule.size());
    for (const Coordinates &x : target.points())
      nearest.push_back(*std::min_element(all.begin(), all.end(),
                                          [&](const unsigned a, const unsigned b) {
                                            return length(rule.point(a) - x) <
                                                   length(rule.point(b) - x) - 1e-12;
                                          }));
  }

  /// A fit of the weight might not be positive, so each point takes that of the nearest.
  void transfer(SampleBatch &from, SampleBatch &to) const
  {
    multiply(fit, from.field(), to.field(), Write::assign, 1, to.layout.n_components);
    for (std::size_t c = 0; c < to.layout.n_weights; ++c)
      for (std::size_t q = 0; q < to.n; ++q)
        to.weights()[c * to.n + q] = from.weights()[c * from.n + nearest[q]];
  }

  Rule rule;
  Matrix fit;
  Indices nearest;
};

/// Whether a matrix is symmetric, not zero, and has no negative eigenvalue. The weight of a
/// symmetric flux vanishes on the skew matrices.
bool is_norm(const unsigned m, const std::array<double, 81> &entries)
{
  using Square = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 9, 9>;
  const Eigen::Map<const Square> a(entries.data(), m, m);
  const double tolerance = 1e-9 * a.trace();
  return ((a - a.transpose()).array().abs() <= tolerance).all() &&
         Eigen::LLT<Square>(a + tolerance * Square::Identity(m, m)).info() == Eigen::Success;
}

template <int dim>
void evaluate_flux(const FluxProblem<dim> &problem, States<dim> &states, SampleBatch &samples)
{
  const SampleLayout &layout = samples.layout;
  std::array<double, 9> flux{};
  std::array<double, 81> weight{};
  std::optional<std::array<double, 81>> checked;
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned q = 0; q < samples.n; ++q)
    {
      if (l < states.batch.size)
      {
        State<dim> &state = states(q, l);
        if (problem.quadrature)
          state.quadrature_point = q;
        problem.flux.evaluate(state, flux.data());
        problem.weight.evaluate(state, weight.data());
        if (!std::isfinite(std::accumulate(flux.begin(), flux.end(), 0.)))
          refuse_at("flux is not finite", states.location(q, l));
        if (!(checked &&
              std::equal(weight.begin(), weight.begin() + layout.n_weights, checked->begin())) &&
            !is_norm(layout.n_weights == 1 ? 1 : layout.n_components, checked.emplace(weight)))
          refuse_at("weight is not symmetric positive definite", states.location(q, l));
      }
      for (unsigned c = 0; c < layout.n_components; ++c)
        samples.field()[c * samples.n + q][l] = flux[c];
      for (unsigned c = 0; c < layout.n_weights; ++c)
        samples.weights()[c * samples.n + q][l] = weight[c];
    }
}
} // namespace

template <int dim>
GivenFlux<dim>::GivenFlux(const Elements<dim> &elements, const FluxProblem<dim> &problem)
    : mesh(extract_mesh(elements)), boundary(mesh, problem.neumann_ids),
      dof_handler(elements.solution.dof_handler), problem(problem),
      is_discontinuous(
          elements.families_of(problem.components).count(ElementFamily::discontinuous) > 0)
{
  solution = interpolate_field(elements, mesh, dof_handler.get_fe(0).n_components());
  check_flux_shapes(problem);
  check_quadrature(problem, mesh.kind);
  const unsigned n_rows = n_entries(problem.flux.shape(), dim) / dim;
  const auto traction = n_rows > 1 ? problem.neumann_value.as_vector() : problem.neumann_value;
  if (traction.shape() != TensorShape::none && n_entries(traction.shape(), dim) != n_rows)
    refuse("FluxProblem::neumann_value must give a number for a flux of rank 1, and else a Tensor "
           "of rank 1.");
  check_first_components(traction, problem.components.empty() ||
                                       problem.components == index_range(0, n_rows));
  for (unsigned row = 0; row < n_rows; ++row)
    tractions.push_back(
        on_neumann_faces(extract_datum("Neumann value", traction, row), problem.neumann_ids));
}

/// Samples the flux of a function on batches of cells of one degree.
template <int dim>
class GivenFlux<dim>::Sampler
{
public:
  Sampler(const GivenFlux &flux, const FEField &function, const SampleLayout &layout,
          const Rule &rule, const unsigned degree)
      : problem(flux.problem), points(flux.mesh, rule),
        stored(problem.quadrature ? std::optional(StoredPoints(*problem.quadrature, rule, degree))
                                  : std::nullopt),
        states(flux.mesh, flux.dof_handler, function, stored ? stored->rule : rule),
        samples(layout, rule.size()), given(layout, stored ? states.size() : 0)
  {
  }

  SampleBatch &operator()(const Batch &batch)
  {
    states.read(batch);
    evaluate_flux(problem, states, stored ? given : samples);
    if (stored)
      stored->transfer(given, samples);
    points.reinit(batch);
    points.check_orientation();
    samples.locate(points);
    return samples;
  }

private:
  const FluxProblem<dim> &problem;
  MappedPoints points;
  const std::optional<StoredPoints> stored;
  States<dim> states;
  SampleBatch samples, given;
};

template <int dim>
SampleLayout GivenFlux<dim>::layout(const bool with_positions) const
{
  return {n_entries(problem.flux.shape(), dim), n_entries(problem.weight.shape(), dim),
          with_positions ? dim : 0U};
}

template <int dim>
Samples GivenFlux<dim>::sample(const FEField &function, Degrees degrees, const bool with_positions,
                               const unsigned extra_degree) const
{
  Samples result(mesh, layout(with_positions), std::move(degrees), extra_degree);
  const auto work = [&](const CellRule &, const Indices &cells)
  {
    Sampler sampler(*this, function, result.layout, result.rule(cells[0]),
                    mesh.cells[cells[0]].degree);
    for (const Batch &batch : batches(cells))
      result.data.scatter(batch, sampler(batch).values.data());
  };
  for_each_degree(mesh, 1, work, result.degrees);
  return result;
}

template <int dim>
std::vector<double> GivenFlux<dim>::distances_squared(const FEField &function) const
{
  std::vector<double> squares(mesh.n_owned);
  const auto work = [&](const CellRule &common, const Indices &cells)
  {
    const Rule rule = Rule::gauss(mesh.kind, common.n_points);
    Sampler of_function(*this, function, layout(false), rule, common.degree);
    Sampler of_solution(*this, solution, layout(false), rule, common.degree);
    for (const Batch &batch : batches(cells))
    {
      SampleBatch &difference = of_function(batch);
      SampleBatch &own = of_solution(batch);
      std::transform(difference.field(), difference.weights(), own.field(), difference.field(),
                     std::minus<>());
      scatter(batch, own.norm_squared(difference.field()), squares);
    }
  };
  for_each_degree(mesh, 1 + mesh.geometry_degree, work);
  return squares;
}

template <int dim>
Estimate<dim> GivenFlux<dim>::estimate(const std::vector<double> &indicators_squared) const
{
  Estimate<dim> result = make_estimate<dim>(mesh, indicators_squared);
  if (is_discontinuous)
    result.warning = "the element is discontinuous, and this estimator sees its jumps only as far "
                     "as the flux has them";
  return result;
}

template <int dim>
FluxConditions GivenFlux<dim>::conditions(const Patches &patches) const
{
  FluxConditions result(mesh, tractions.size(),
                        problem.flux.shape() == TensorShape::symmetric_matrix);
  result.add_neumann_values(boundary, tractions);
  result.close(patches);
  return result;
}

template class GivenFlux<2>;
template class GivenFlux<3>;
} // namespace hypercircle::internal
