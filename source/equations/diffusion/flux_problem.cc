#include "equations/diffusion/flux_shapes.h"
#include "equations/diffusion/input.h"
#include "equations/diffusion/scalar_equation.h"
#include "extraction/fields/dof_values.h"
#include "integration/points/field_functions.h"

/// @file
/// Reads a FluxProblem, as one scalar problem for each row of its flux.

namespace hypercircle::internal
{
namespace
{
/// The same problem, in which Functions that may give vectors are read so if the flux has rank 2.
template <int dim>
FluxProblem<dim> with_vector_data(FluxProblem<dim> problem)
{
  if (problem.flux.shape() == TensorShape::vector)
    return problem;
  const bool is_first = problem.components.empty() || problem.components == index_range(0, dim);
  const auto convert = [&](auto &field)
  {
    field = field.as_vector();
    check_first_components(field, is_first);
  };
  convert(problem.source);
  convert(problem.robin_term);
  convert(problem.neumann_value);
  convert(problem.dirichlet_value);
  return problem;
}

/// Refuses members that do not fit the flux, and returns the number of its rows.
template <int dim>
unsigned count_rows(const FluxProblem<dim> &problem, const unsigned n_components)
{
  check_flux_shapes(problem);
  const TensorShape weight = problem.weight.shape();
  const bool is_scalar = problem.flux.shape() == TensorShape::vector;
  if (weight == TensorShape::fourth_order)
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
  if (const TensorShape shape = problem.constraint.shape();
      shape != TensorShape::none && (shape != TensorShape::scalar || weight != TensorShape::scalar))
    refuse("FluxProblem::constraint must give a number, and so must the weight beside it.");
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
  using StateField = TensorField<dim, State<dim>>;

  StateReader(const Elements<dim> &elements, const Mesh &mesh)
      : dof_handler(elements.solution.dof_handler),
        addresses(std::make_shared<const Addresses>(mesh.addresses)),
        functions(mesh, interpolate_field(elements, mesh, dof_handler.get_fe(0).n_components()),
                  mesh.shape.has_remainders ? FieldFunctions::Cells::near_true_ones
                                            : FieldFunctions::Cells::flat,
                  std::vector<bool>(dof_handler.get_fe(0).n_components()))
  {
  }

  /// The same field as a function of the place alone.
  TensorField<dim, Location<dim>> at_solution(const StateField &field) const
  {
    const FieldParts<State<dim>> &given = field.parts();
    FieldParts<Location<dim>> parts{given.shape, given.is_constant, given.sampling};
    parts.write = [*this, field](const Location<dim> &x, double *entries)
    { evaluate(field, x, {}, entries); };
    if (given.trace)
      parts.trace = [*this, field](const TracedLocation<dim> &x, TracedNumber *entries)
      { field.parts().trace(traced_state(x), entries); };
    return parts;
  }

  /// One entry of a field, times a factor. If it is sampled, it heeds PlainLocation::tilt.
  Datum datum(const char *name, const StateField &field, const unsigned entry,
              const double factor) const
  {
    Datum result = extract_datum(name, at_solution(field), entry, factor);
    if (result.is_sampled())
      result.function = [*this, field, entry, factor](const PlainLocation &location)
      {
        std::array<double, std::size_t{dim} * dim> entries{};
        evaluate(field, to_location<dim>(location), location.tilt, entries.data());
        return factor * entries[entry];
      };
    return result;
  }

private:
  using Addresses = std::vector<std::pair<int, int>>;

  void evaluate(const StateField &field, const Location<dim> &x, const Coordinates &tilt,
                double *entries) const
  {
    thread_local State<dim> state;
    if (!field.is_constant())
      read(x, tilt, state);
    field.evaluate(state, entries);
  }

  void read(const Location<dim> &x, const Coordinates &tilt, State<dim> &state) const
  {
    thread_local std::vector<Coordinates> gradients;
    const unsigned n = functions.points->n_components;
    gradients.resize(n);
    state.values.resize(n);
    state.gradients.resize(n);
    static_cast<Location<dim> &>(state) = x;
    PlainLocation location = to_plain_location(x);
    location.tilt = tilt;
    const auto [level, index] = (*addresses)[functions.points->evaluate(
        location, 0, n, state.values.data(), gradients.data())];
    state.cell = decltype(state.cell)(&dof_handler.get_triangulation(), level, index, &dof_handler);
    std::transform(gradients.begin(), gradients.end(), state.gradients.begin(), to_point<dim>);
  }

  TracedState<dim> traced_state(const TracedLocation<dim> &x) const
  {
    TracedState<dim> state{x, {}};
    for (unsigned c = 0; c < functions.points->n_components; ++c)
    {
      state.values.push_back(functions.value(x, c));
      state.gradients.push_back(functions.gradient(x, c));
    }
    return state;
  }

  const dealii::DoFHandler<dim> &dof_handler;
  std::shared_ptr<const Addresses> addresses;
  FieldFunctions functions;
};

/// Replaces a number, or the entries of a tensor, by their inverse.
template <int dim, typename Number>
void invert_entries(const TensorShape shape, Number *entries)
{
  if (shape == TensorShape::scalar)
  {
    *entries = 1. / *entries;
    return;
  }
  SmallMatrix<Number> tensor{};
  SmallMatrix<Number> inverse{};
  for (unsigned i = 0; i < dim * dim; ++i)
    tensor[i / dim][i % dim] = entries[i];
  invert(dim, tensor, inverse);
  for (unsigned i = 0; i < dim * dim; ++i)
    entries[i] = inverse[i / dim][i % dim];
}

template <int dim>
Coefficient<dim> inverse_of(const TensorField<dim, Location<dim>> &weight)
{
  FieldParts<Location<dim>> parts = weight.parts();
  const auto inverted = [shape = parts.shape](const auto &write)
  {
    return [shape, write](const auto &x, auto *entries)
    {
      write(x, entries);
      invert_entries<dim>(shape, entries);
    };
  };
  parts.write = inverted(parts.write);
  if (parts.trace)
    parts.trace = inverted(parts.trace);
  return Coefficient<dim>(TensorField<dim, Location<dim>>(parts));
}

/// FluxProblem::constraint, or its default.
template <int dim>
TensorField<dim, State<dim>> constraint_of(const FluxProblem<dim> &problem,
                                           const Indices &components, const unsigned n_components)
{
  if (problem.constraint.shape() != TensorShape::none || components.size() == 1 ||
      components.size() == n_components)
    return problem.constraint;
  return traced<dim>(
      [components](const auto &u)
      {
        NumberOf<decltype(u)> divergence = 0.;
        for (unsigned d = 0; d < dim; ++d)
          divergence += u.gradients[components[d]][d];
        return divergence;
      });
}

template <int dim>
std::vector<Row> rows_of(const Elements<dim> &elements, const Mesh &mesh,
                         const FluxProblem<dim> &given, const Scales &scales)
{
  const FluxProblem<dim> problem = with_vector_data(given);
  const unsigned n_components = elements.solution.dof_handler.get_fe(0).n_components();
  std::vector<Row> rows(count_rows(problem, n_components));
  const Indices components =
      problem.components.empty() ? index_range(0, rows.size()) : problem.components;
  const StateReader<dim> states(elements, mesh);

  // Each row has the norm of this problem, whose operator acts on zero.
  Diffusion<dim> of_norm;
  of_norm.coefficient = inverse_of(states.at_solution(problem.weight));
  of_norm.reaction = problem.norm_reaction;
  of_norm.robin_coefficient = problem.norm_robin;
  of_norm.neumann_ids = problem.neumann_ids;
  const Problem common = extract_problem(mesh, of_norm, scales);

  const double factor = 1. / scales.coefficient / scales.solution;
  for (unsigned i = 0; i < rows.size(); ++i)
  {
    const Solution<dim> part(elements.solution, dealii::FEValuesExtractors::Scalar(components[i]));
    rows[i] = {extract_component(Elements<dim>(part), mesh), common};
    rows[i].solution.scale(1. / scales.solution);
    FEField zero = rows[i].solution;
    zero.scale(0.);

    Problem &row = rows[i].problem;
    row.in_flux = row.in_reaction = std::make_shared<const FEField>(std::move(zero));
    row.source = states.datum("source", problem.source, i, factor);
    row.dirichlet_value = zero_towards_fe_nothing(
        extract_datum("Dirichlet value", problem.dirichlet_value, i, 1. / scales.solution));
    row.neumann_value = extract_datum("Neumann value", problem.neumann_value, i, factor);
    if (const Datum robin = states.datum("Robin term", problem.robin_term, i, factor);
        !robin.is_zero())
    {
      const bool names_robin = row.neumann_value.constant || robin.is_sampled();
      row.neumann_value = join_data(Operation::subtract, row.neumann_value, robin);
      row.neumann_value.name = names_robin ? robin.name : row.neumann_value.name;
    }
    row.neumann_value = on_neumann_faces(row.neumann_value, problem.neumann_ids);
    for (unsigned entry = i * dim; entry < (i + 1) * dim; ++entry)
      row.given_flux.push_back(states.datum("flux", problem.flux, entry, factor));
  }

  if (const Datum constraint = states.datum(
          "constraint", constraint_of(problem, components, n_components), 0, 1. / scales.solution);
      !constraint.is_zero())
    rows[0].problem.other_data = {
        join_data(Operation::multiply, constraint,
                  join_data(Operation::power, common.coefficient, Datum::number("", 0.5)))};
  for (const Row &row : rows)
    check_cell_data(mesh, row.problem);
  return rows;
}

template <int dim>
class FluxEquation : public ScalarEquation<dim>
{
public:
  explicit FluxEquation(const FluxProblem<dim> &problem) : problem(problem) {}

  const void *find(const std::type_info &type) const override
  {
    return find_type(type, &problem, &problem);
  }

  Features features(const Elements<dim> &elements, const Features mesh) const override
  {
    if (elements.solution.component)
      refuse("A FluxProblem sees all components of the solution. Choose none, and set "
             "FluxProblem::components.");
    std::set<ElementFamily> others = elements.families_of(problem.components);
    others.erase(ElementFamily::lagrange);
    return (problem.source.shape() == TensorShape::none ? Features::flux_problem
                                                        : Features::flux_with_source) |
           only_if(!problem.neumann_ids.empty(), Features::neumann_faces) |
           only_if(problem.source.shape() != TensorShape::none &&
                       problem.flux.shape() != TensorShape::vector &&
                       includes(mesh, Features::rotated_periodic_faces),
                   Features::rotated_rows) |
           only_if(!problem.components.empty(), Features::chosen_components) |
           only_if(problem.robin_term.shape() != TensorShape::none, Features::robin_faces) |
           only_if(problem.quadrature.has_value(), Features::stored_flux) |
           only_if(!others.empty(), Features::flux_of_any_element) |
           only_if(elements.degrees.back() > 1, Features::higher_degree);
  }

  void check_for_bound() const override
  {
    if (problem.source.shape() == TensorShape::none)
      refuse("A bound needs FluxProblem::source. Set it, if only to zero.");
    const auto &m = problem.monotonicity;
    const auto &lipschitz = problem.continuity;
    for (const auto &constant : {m, lipschitz})
      if (constant && !(*constant > 0. && std::isfinite(*constant)))
        refuse("The constants of monotonicity and continuity must be positive and finite.");
    if (m && lipschitz && *m > *lipschitz)
      refuse("The constant of monotonicity cannot exceed that of continuity.");
  }

  std::vector<Row> read_rows(const Elements<dim> &elements, const Mesh &mesh,
                             const Scales &scales) const override
  {
    return rows_of(elements, mesh, problem, scales);
  }

  /// The only other datum of the first row is the constraint times the root of the coefficient.
  std::optional<Bound> bound_beside_rows(const ResidualForm &first) const override
  {
    const CellRules &rules = first.columns[0]->rules;
    if (rules.problem.other_data.empty())
      return {};
    return bound_constraint(rules, rules.problem.other_data[0]);
  }

  std::optional<Stability> stated_stability(const std::vector<Row> &rows,
                                            const Kind kind) const override
  {
    const std::string start = "the value bounds the residual only, since ";
    if (!rows[0].problem.other_data.empty())
      return Stability{{},
                       {},
                       start + "the equation has a constraint such as div u = 0; if the further "
                               "components are mere data, set FluxProblem::constraint to 0"};
    const char *missing =
        kind == Kind::lower_bound ? "FluxProblem::continuity is not set"
        : !problem.monotonicity
            ? "FluxProblem::monotonicity is not set"
            : "u_h misses the Dirichlet value and FluxProblem::continuity is not set";
    return Stability{problem.monotonicity, problem.continuity, start + missing, false};
  }

private:
  const FluxProblem<dim> &problem;
};
} // namespace

template <int dim>
SharedEquation<dim> equation_of(EquationTag /*tag*/, const FluxProblem<dim> &problem)
{
  return std::make_shared<FluxEquation<dim>>(problem);
}

template SharedEquation<2> equation_of(EquationTag, const FluxProblem<2> &);
template SharedEquation<3> equation_of(EquationTag, const FluxProblem<3> &);
} // namespace hypercircle::internal
