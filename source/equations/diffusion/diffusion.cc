#include "equations/diffusion/input.h"

#include "bounds/interval/dual_boundary.h"
#include "equations/diffusion/point_value.h"
#include "equations/diffusion/scalar_equation.h"

#include <deal.II/fe/mapping_q.h>

/// @file
/// Reads a Diffusion and a Quantity.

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

template <int dim>
class DiffusionEquation : public ScalarEquation<dim>
{
public:
  DiffusionEquation(const Diffusion<dim> &problem, const Quantity<dim> *quantity)
      : problem(problem), quantity(quantity)
  {
  }

  const void *find(const std::type_info &type) const override
  {
    return find_type(type, &problem, quantity);
  }

  Features features(const Elements<dim> &elements, Features /*mesh*/) const override
  {
    const bool is_nonconforming = elements.family == ElementFamily::nonconforming;
    const auto &old = problem.old_solutions;
    const auto *mapping = dynamic_cast<const dealii::MappingQ<dim> *>(&elements.solution.mapping);
    // FE_P1NC is linear in the mapped coordinates, and so no polynomial of its degree on a curved
    // cell.
    const bool is_curved_p1nc = is_nonconforming && elements.list[0].fe->get_name() == "FE_P1NC" &&
                                mapping != nullptr && mapping->get_degree() > 1;
    return only_if(!problem.neumann_ids.empty(), Features::neumann_faces) |
           only_if(is_curved_p1nc, Features::curved_p1nc) |
           only_if(problem.coefficient.shape() != TensorShape::scalar,
                   Features::tensor_coefficient) |
           only_if(problem.robin_coefficient.constant() != 0., Features::robin_faces) |
           only_if(!problem.convection.is_zero(), Features::convection) |
           only_if(!old.empty(), Features::old_solutions) |
           only_if(std::any_of(old.begin(), old.end(),
                               [](const auto &w) { return w.stiffness_weight != 0.; }),
                   Features::old_flux) |
           only_if(elements.family == ElementFamily::discontinuous,
                   Features::discontinuous_element) |
           only_if(problem.reaction.constant() != 0., Features::reaction) |
           only_if(is_nonconforming, Features::nonconforming_element) |
           only_if(elements.family == ElementFamily::mixed, Features::mixed_element) |
           only_if(elements.family == ElementFamily::other, Features::other_element) |
           only_if(elements.degrees.back() > 1 && !is_nonconforming, Features::higher_degree);
  }

  std::vector<Row> read_rows(const Elements<dim> &elements, const Mesh &mesh,
                             const Scales &scales) const override
  {
    std::vector<Row> rows(1);
    Row &row = rows[0] = {extract_field(elements, mesh), extract_problem(mesh, problem, scales)};
    if (problem.mean_gradient.norm() != 0. && !row.solution.is_continuous())
      refuse("A mean gradient needs a continuous element.");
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

  std::optional<PlainRegion> region() const override
  {
    if (quantity == nullptr || !quantity->mean_over)
      return {};
    return PlainRegion(*quantity->mean_over, weighs_gradient());
  }

  Densities densities(const Mesh &mesh) const override
  {
    Densities result = Equation::densities(mesh);
    const std::optional<double> factor =
        result.unproven_point ? extract_datum("", quantity->weight).constant : std::nullopt;
    if (!factor || weighs_gradient())
      return result;
    result = prove_point_value(mesh, extract_problem(mesh, problem), region()->point.value(),
                               std::move(result));
    result.given_value *= *factor;
    return result;
  }

  QuantityWeights weights(const Mesh &mesh, const Densities &densities) const override
  {
    const Problem data = extract_problem(mesh, problem);
    QuantityWeights result(1, dim);
    if (quantity == nullptr)
    {
      result.in_cells = {data.source};
      result.on_neumann_faces = {data.neumann_value};
      return result;
    }
    const Datum weight = extract_datum("weight", quantity->weight);
    const Datum of_faces = on_neumann_faces(
        extract_datum("boundary weight", quantity->boundary_weight), problem.neumann_ids);
    check_quantity(mesh, quantity->flux_ids, quantity->mean_over.has_value(), !of_faces.is_zero());

    // On Neumann faces the flux is g - alpha u. The potential of a point weighs it too, and f - c
    // u.
    const Datum potential = weight * densities.potential;
    const Datum of_flux =
        indicator_of(variable::boundary,
                     select_flux_ids(quantity->flux_ids, problem.neumann_ids, true)) +
        potential * indicator_of(variable::boundary, problem.neumann_ids);
    result.in_cells[0] = weight * densities.in_cells + -1. * data.reaction * potential;
    result.on_neumann_faces[0] = of_faces + -1. * data.robin_coefficient * of_flux;
    result.data_terms = {data.source * potential, data.neumann_value * of_flux};
    result.add_on_faces(mesh, 0, data, weight, densities);

    const bool is_tensor = problem.coefficient.shape() != TensorShape::scalar;
    for (unsigned i = 0; i < dim && weighs_gradient(); ++i)
    {
      Datum sum = Datum::number("weight", quantity->gradient_weight[i]);
      for (unsigned j = 0; j < dim; ++j)
        if (is_tensor || i == j)
          sum = sum + quantity->flux_weight[j] * extract_datum("coefficient", problem.coefficient,
                                                               is_tensor ? j * dim + i : 0);
      result.of_gradient[0][i] = sum * densities.in_cells;
    }
    return result;
  }

  std::vector<Row> read_dual_rows(const Elements<dim> &elements, const Mesh &mesh,
                                  const QuantityWeights &weights,
                                  const Scales &scales) const override
  {
    std::vector<Row> rows = read_rows(elements, mesh, scales);
    Problem &dual = rows[0].problem;
    dual = weights.as_loads(0, 1. / scales.coefficient / scales.solution, dual);
    dual.dirichlet_value =
        -1. / scales.solution * indicator_of(variable::boundary, flux_faces().ids);
    dual.dirichlet_value.name = "Dirichlet value";
    dual.mean_gradient = {};
    check_cell_data(mesh, dual);
    return rows;
  }

  FluxFaces flux_faces() const override
  {
    if (quantity == nullptr)
      return {};
    return {select_flux_ids(quantity->flux_ids, problem.neumann_ids, false), {1.}};
  }

  std::string omission() const override
  {
    return problem.old_solutions.empty() ? ""
                                         : "the bound is for the error of this step in space, and "
                                           "leaves out the error in time";
  }

private:
  bool weighs_gradient() const
  {
    return quantity->gradient_weight.norm() + quantity->flux_weight.norm() != 0.;
  }

  const Diffusion<dim> &problem;
  const Quantity<dim> *quantity;
};
} // namespace

template <int dim>
Problem extract_problem(const Mesh &mesh, const Diffusion<dim> &problem, const Scales &scales)
{
  Problem result;
  result.boundary = Boundary(mesh, problem.neumann_ids);
  const double factor = 1. / scales.coefficient;
  Datum &a = result.coefficient = extract_coefficient(problem.coefficient, factor);
  a.sign = Datum::Sign::positive;
  result.constant_coefficient = a.constant || (a.formula && a.formula->is_constant());

  result.reaction = extract_datum("reaction", problem.reaction, 0, factor);
  result.reaction.sign = Datum::Sign::not_negative;
  result.source = extract_datum("source", problem.source, 0, factor / scales.solution);
  result.dirichlet_value = zero_towards_fe_nothing(
      extract_datum("Dirichlet value", problem.dirichlet_value, 0, 1. / scales.solution));
  result.neumann_value = on_neumann_faces(
      extract_datum("Neumann value", problem.neumann_value, 0, factor / scales.solution),
      problem.neumann_ids);
  result.robin_coefficient =
      on_neumann_faces(extract_datum("Robin coefficient", problem.robin_coefficient, 0, factor),
                       problem.neumann_ids);
  result.robin_coefficient.sign = Datum::Sign::not_negative;
  for (unsigned d = 0; d < dim && !problem.convection.is_zero(); ++d)
    result.convection.push_back(extract_datum("convection", problem.convection, d, factor));
  result.mean_gradient = extract_mean_gradient(mesh, problem.mean_gradient, scales);
  result.symmetry = problem.interior_penalty == InteriorPenalty::symmetric    ? 1.
                    : problem.interior_penalty == InteriorPenalty::incomplete ? 0.
                                                                              : -1.;

  // Constants are not sampled again.
  for (const Datum *datum : {&a, &result.reaction, &result.source, &result.robin_coefficient})
    if (std::array<double, 9> values{};
        datum == &a ? result.constant_coefficient : datum->constant.has_value())
    {
      datum->evaluate({}, values.data());
      datum->check({}, values.data());
    }
  check_cell_data(mesh, result);
  return result;
}

template <int dim>
SharedEquation<dim> equation_of(EquationTag /*tag*/, const Diffusion<dim> &problem,
                                const Quantity<dim> *quantity)
{
  return std::make_shared<DiffusionEquation<dim>>(problem, quantity);
}

template Problem extract_problem(const Mesh &, const Diffusion<2> &, const Scales &);
template Problem extract_problem(const Mesh &, const Diffusion<3> &, const Scales &);
template SharedEquation<2> equation_of(EquationTag, const Diffusion<2> &, const Quantity<2> *);
template SharedEquation<3> equation_of(EquationTag, const Diffusion<3> &, const Quantity<3> *);
} // namespace hypercircle::internal
