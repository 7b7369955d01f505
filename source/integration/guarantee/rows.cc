#include "integration/guarantee/rows.h"

#include "core/refusal.h"
#include "extraction/fields/dof_values.h"
#include "integration/points/point_values.h"

namespace hypercircle::internal
{
namespace
{
/// u_h, plus the old solutions times the weights that @p weight_of gives them. Null if all are
/// zero.
template <int dim, typename Weight>
std::shared_ptr<const FEField> combine(const FEField &u, const std::vector<OldSolution<dim>> &old,
                                       const std::vector<FEField> &fields, const Weight &weight_of)
{
  std::shared_ptr<FEField> sum;
  for (std::size_t i = 0; i < old.size(); ++i)
    if (const double weight = weight_of(old[i]); weight != 0.)
    {
      if (!sum)
        sum = std::make_shared<FEField>(u);
      sum->values.update(1., weight, fields[i].values);
    }
  return sum;
}

template <int dim>
FEField extract_old_solution(const Solution<dim> &solution, const Mesh &mesh,
                             const OldSolution<dim> &old)
{
  const Solution<dim> &given = *old.solution;
  if (&given.dof_handler != &solution.dof_handler ||
      (given.component &&
       !(solution.component && given.component->component == solution.component->component)))
    refuse("An old solution must have the DoFHandler and the component of the new one. Transfer "
           "it, or put a DiscreteField into the source.");
  if (!std::isfinite(old.mass_weight + old.stiffness_weight))
    refuse("The weights of an old solution must be finite.");
  const Solution<dim> view = solution.component ? Solution<dim>(given, *solution.component) : given;
  return extract_field(Elements<dim>(view), mesh);
}

/// Returns the number of rows.
template <int dim>
unsigned check_problem(const FluxProblem<dim> &problem, const unsigned n_components)
{
  const TensorShape flux = problem.flux.shape();
  const TensorShape weight = problem.weight.shape();
  const bool is_scalar = flux == TensorShape::vector;
  if (!is_scalar && flux != TensorShape::matrix && flux != TensorShape::symmetric_matrix)
    refuse("FluxProblem::flux must give a Tensor of rank 1 or 2, or a SymmetricTensor of rank 2.");
  if (weight != TensorShape::scalar &&
      !(is_scalar && (weight == TensorShape::matrix || weight == TensorShape::symmetric_matrix)))
    refuse("For a bound, FluxProblem::weight must give a number, or a tensor of rank 2 for a flux "
           "of rank 1.");
  for (const auto &[name, shape] : {std::pair("source", problem.source.shape()),
                                    {"neumann_value", problem.neumann_value.shape()},
                                    {"robin_term", problem.robin_term.shape()},
                                    {"dirichlet_value", problem.dirichlet_value.shape()}})
    if (shape != TensorShape::none &&
        shape != (is_scalar ? TensorShape::scalar : TensorShape::vector))
      refuse(std::string("FluxProblem::") + name +
             " must give a number for a flux of rank 1, and else a Tensor of rank 1.");
  if (problem.robin_term.shape() != TensorShape::none && problem.neumann_ids.empty())
    refuse("FluxProblem::robin_term acts on the Neumann faces, and there are no Neumann ids.");
  const unsigned n_rows = is_scalar ? 1 : dim;
  const std::set<unsigned> distinct(problem.components.begin(), problem.components.end());
  if (distinct.empty() ? n_components < n_rows
                       : distinct.size() != n_rows || problem.components.size() != n_rows)
    refuse("The flux has " + std::to_string(n_rows) +
           " rows, and each needs a component of its own.");
  return n_rows;
}

/// Gives the functions of a FluxProblem the State at any location. Copies share the values.
template <int dim>
class StateReader
{
public:
  StateReader(const Elements<dim> &elements, const Mesh &mesh)
      : dof_handler(elements.solution.dof_handler),
        addresses(std::make_shared<const Addresses>(mesh.addresses)),
        values(std::make_shared<const PointValues>(
            mesh, interpolate_field(elements, mesh, dof_handler.get_fe(0).n_components()),
            mesh.shape.has_remainders))
  {
  }

  /// The entries of a field, which are zero if it is not set. The tilt is that of a PlainLocation.
  std::array<double, 9> operator()(const TensorField<dim, State<dim>> &field,
                                   const Location<dim> &x, const Coordinates &tilt = {}) const
  {
    std::array<double, 9> entries{};
    if (field.shape() == TensorShape::none)
      return entries;
    thread_local State<dim> state;
    if (!field.is_constant())
      read(x, tilt, state);
    field.evaluate(state, entries.data());
    return entries;
  }

private:
  using Addresses = std::vector<std::pair<int, int>>;

  void read(const Location<dim> &x, const Coordinates &tilt, State<dim> &state) const
  {
    thread_local std::vector<Coordinates> gradients;
    const unsigned n = values->n_components;
    gradients.resize(n);
    state.values.resize(n);
    state.gradients.resize(n);
    static_cast<Location<dim> &>(state) = x;
    PlainLocation location = to_plain_location(x);
    location.tilt = tilt;
    const auto [level, index] =
        (*addresses)[values->evaluate(location, 0, n, state.values.data(), gradients.data())];
    state.cell = decltype(state.cell)(&dof_handler.get_triangulation(), level, index, &dof_handler);
    std::transform(gradients.begin(), gradients.end(), state.gradients.begin(), to_point<dim>);
  }

  const dealii::DoFHandler<dim> &dof_handler;
  std::shared_ptr<const Addresses> addresses;
  std::shared_ptr<const PointValues> values;
};

/// The inverse of the weight.
template <int dim>
Coefficient<dim> coefficient_of(const FluxProblem<dim> &problem, const StateReader<dim> &states)
{
  const auto scalar = [&problem, states](const Location<dim> &x)
  { return 1. / states(problem.weight, x)[0]; };
  const auto tensor = [&problem, states](const Location<dim> &x)
  {
    const std::array<double, 9> entries = states(problem.weight, x);
    SmallMatrix<double> weight{};
    SmallMatrix<double> inverse{};
    for (unsigned i = 0; i < dim * dim; ++i)
      weight[i / dim][i % dim] = entries[i];
    invert(dim, weight, inverse);
    dealii::Tensor<2, dim> result;
    for (unsigned i = 0; i < dim; ++i)
      result[i] = to_point<dim>(inverse[i]);
    return result;
  };
  if (problem.weight.shape() == TensorShape::scalar)
    return problem.weight.is_constant() ? Coefficient<dim>(scalar({})) : Coefficient<dim>(scalar);
  return problem.weight.is_constant() ? Coefficient<dim>(tensor({})) : Coefficient<dim>(tensor);
}

/// One row of a field that does not depend on the solution.
template <int dim>
ScalarField<dim> row_of(const TensorField<dim, Location<dim>> &field, const unsigned row)
{
  if (field.shape() == TensorShape::none)
    return 0.;
  const auto value = [&field, row](const Location<dim> &x)
  {
    Coordinates entries{};
    field.evaluate(x, entries.data());
    return entries[row];
  };
  return field.is_constant() ? ScalarField<dim>(value({})) : ScalarField<dim>(value);
}

/// The Diffusion that has the norm of the problem, and all of a row's residual but the flux if its
/// operator acts on zero.
template <int dim>
Diffusion<dim> diffusion_of(const FluxProblem<dim> &problem, const StateReader<dim> &states,
                            const unsigned row)
{
  Diffusion<dim> result;
  result.coefficient = coefficient_of(problem, states);
  result.reaction = problem.norm_reaction;
  result.robin_coefficient = problem.norm_robin;
  result.neumann_ids = problem.neumann_ids;
  result.dirichlet_value = row_of(problem.dirichlet_value, row);
  result.neumann_value = row_of(problem.neumann_value, row);
  if (problem.robin_term.shape() != TensorShape::none)
    result.neumann_value = [&problem, states, row, g = result.neumann_value](const Location<dim> &x)
    { return g(x) - states(problem.robin_term, x)[row]; };
  const auto source = [&problem, states, row](const Location<dim> &x)
  { return states(problem.source, x)[row]; };
  result.source =
      problem.source.is_constant() ? ScalarField<dim>(source({})) : ScalarField<dim>(source);
  return result;
}
} // namespace

template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const Diffusion<dim> &problem, const Scales &scales)
{
  // It is linear in the mapped coordinates, and then no polynomial of its degree on the reference
  // cell.
  if (mesh.mapping_degree > 1 && elements.list[0].fe->get_name() == "FE_P1NC")
    refuse("A bound for FE_P1NC needs a mapping of degree 1.");
  std::vector<Row> rows(1);
  Row &row = rows[0] = {extract_field(elements, mesh), extract_problem(mesh, problem, scales), {}};
  std::vector<FEField> old;
  old.reserve(problem.old_solutions.size());
  for (const OldSolution<dim> &given : problem.old_solutions)
    old.push_back(extract_old_solution(elements.solution, mesh, given));
  const double factor = 1. / scales.solution;
  if (factor != 1.)
    row.solution.scale(factor);
  row.problem.in_flux = combine(row.solution, problem.old_solutions, old,
                                [&](const auto &w) { return factor * w.stiffness_weight; });
  row.problem.in_reaction = combine(row.solution, problem.old_solutions, old,
                                    [&](const auto &w) { return -factor * w.mass_weight; });
  return rows;
}

template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const FluxProblem<dim> &problem, const Scales &scales)
{
  std::vector<Row> rows(
      check_problem(problem, elements.solution.dof_handler.get_fe(0).n_components()));
  if (rows.size() > 1 && mesh.has_rotated_faces)
    refuse("A bound for a vector takes no rotated periodic faces, which would mix its rows.");
  const StateReader<dim> states(elements, mesh);
  const double factor = 1. / scales.coefficient / scales.solution;
  for (unsigned i = 0; i < rows.size(); ++i)
  {
    const Solution<dim> part(
        elements.solution,
        dealii::FEValuesExtractors::Scalar(problem.components.empty() ? i : problem.components[i]));
    const Elements<dim> own(part);
    const auto diffusion = std::make_shared<const Diffusion<dim>>(diffusion_of(problem, states, i));
    Row &row = rows[i] = {extract_component(own, mesh), extract_problem(mesh, *diffusion, scales),
                          diffusion};
    row.solution.scale(1. / scales.solution);
    FEField zero = row.solution;
    zero.scale(0.);
    row.problem.in_flux = row.problem.in_reaction =
        std::make_shared<const FEField>(std::move(zero));
    row.problem.source.function = [&problem, states, i, factor](const PlainLocation &location)
    { return factor * states(problem.source, to_location<dim>(location), location.tilt)[i]; };
    for (unsigned entry = i * dim; entry < (i + 1) * dim; ++entry)
      row.problem.given_flux.push_back(
          {"flux", {}, [&problem, states, entry, factor](const PlainLocation &location) {
             return factor * states(problem.flux, to_location<dim>(location), location.tilt)[entry];
           }});
  }
  return rows;
}

template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const LinearElasticity<dim> &problem, const Scales &scales)
{
  if (mesh.degrees.size() > 1 || mesh.has_fe_nothing || mesh.has_periodic_faces)
    refuse("The bounds for elasticity take one degree, no FE_Nothing and no periodic faces.");
  std::vector<Problem> problems = extract_problems(mesh, problem, scales);
  std::vector<Row> rows(dim);
  double largest = 0.;
  for (unsigned i = 0; i < dim; ++i)
  {
    const Solution<dim> part(elements.solution,
                             dealii::FEValuesExtractors::Scalar(problem.first_component + i));
    const Elements<dim> own(part);
    rows[i] = {own.degrees == mesh.degrees ? extract_field(own, mesh)
                                           : extract_component(own, mesh),
               std::move(problems[i]),
               {}};
    rows[i].solution.scale(1. / scales.solution);
    largest = std::max(largest, rows[i].solution.largest_value);
  }
  for (Row &row : rows)
    row.solution.largest_value = largest;
  return rows;
}

template std::vector<Row> extract_rows(const Elements<2> &, const Mesh &,
                                       const LinearElasticity<2> &, const Scales &);
template std::vector<Row> extract_rows(const Elements<3> &, const Mesh &,
                                       const LinearElasticity<3> &, const Scales &);
template std::vector<Row> extract_rows(const Elements<2> &, const Mesh &, const Diffusion<2> &,
                                       const Scales &);
template std::vector<Row> extract_rows(const Elements<3> &, const Mesh &, const Diffusion<3> &,
                                       const Scales &);
template std::vector<Row> extract_rows(const Elements<2> &, const Mesh &, const FluxProblem<2> &,
                                       const Scales &);
template std::vector<Row> extract_rows(const Elements<3> &, const Mesh &, const FluxProblem<3> &,
                                       const Scales &);
} // namespace hypercircle::internal
