#ifndef HYPERCIRCLE_BOUNDS_EQUATION_H
#define HYPERCIRCLE_BOUNDS_EQUATION_H

#include "bounds/interval/mean.h"
#include "bounds/residual_form.h"
#include "bounds/scaled_rows.h"
#include "extraction/fields/elements.h"
#include "integration/shape/mesh_on_shape.h"

#include <hypercircle/core/any_problem.h>

namespace hypercircle::internal
{
/// The Dirichlet faces and the rollers through which a quantity takes the flux.
struct FluxFaces
{
  std::set<unsigned> ids;
  std::vector<double> weights; ///< The weight of each row of the flux in the quantity.
};

/// What the bounds and the interval need of an equation, in any dimension. Each folder under
/// equations/ implements it. All members that take a mesh or rows are collective.
class Equation
{
public:
  virtual ~Equation() = default;

  /// Refuses a problem that does not state enough for a bound.
  virtual void check_for_bound() const {}

  /// Whether the bounds take the solution in its highest degree on all cells.
  virtual bool needs_one_degree() const { return false; }

  /// How closely the cells must follow the true shape, where a scalar equation needs @p usual.
  virtual ShapeAccuracy shape_accuracy(const ShapeAccuracy &usual) const { return usual; }

  /// The degree of the Raviart-Thomas space of the flux, where a scalar equation takes @p usual.
  virtual unsigned flux_degree(const Mesh & /*mesh*/, const unsigned usual) const { return usual; }

  /// @name The residuals, one for each group of rows that is independent of the others
  /// They refer to the arguments.
  /// @{
  virtual ResidualForms for_upper_bound(const FluxReconstruction &reconstruction,
                                        const ScaledRows &rows) const = 0;
  virtual ResidualForms for_lower_bound(const Mesh &mesh, const Patches &patches,
                                        const ScaledRows &rows) const = 0;
  /// The residual of the solution and that of the dual solution. Each has the other solution as the
  /// test function of its columns.
  virtual ResidualForms for_interval(const FluxReconstruction &reconstruction,
                                     const ScaledRows &primal, const ScaledRows &dual) const = 0;
  /// @}

  /// @name For an equation whose solution meets a constraint, as a velocity without divergence does
  /// @{
  /// The corrections of the lower bound do not meet it, so they are of no use.
  virtual bool has_constraint() const { return false; }
  /// Takes the place of the lower bound. The mesh has its boundary edges.
  virtual Bound constrained_lower_bound(Mesh & /*mesh*/, const ScaledRows & /*rows*/) const
  {
    return {};
  }
  /// @}

  /// An upper bound for a part of the residual that no row holds, such as that of a constraint.
  virtual std::optional<Bound> bound_beside_rows(const ResidualForm & /*first*/) const
  {
    return {};
  }

  /// The constants that the user has stated, which replace those that the bound has found.
  virtual std::optional<Stability> stated_stability(const std::vector<Row> & /*rows*/,
                                                    Kind /*kind*/) const
  {
    return {};
  }

  /// What a guarantee leaves out, in words for the user, or an empty text.
  virtual std::string omission() const { return ""; }

  virtual FluxFaces flux_faces() const { return {}; }

  /// Where the quantity takes a mean, if it does.
  virtual std::optional<PlainRegion> region() const { return {}; }
  /// The densities of the quantity. The value at a point needs a mesh on the true shape.
  virtual Densities densities(const Mesh &mesh) const
  {
    return region() ? densities_of(mesh, *region()) : Densities();
  }
  /// The weights of the quantity or, without one, of the compliance. Refuses a quantity that does
  /// not fit the boundary.
  virtual QuantityWeights weights(const Mesh & /*mesh*/, const Densities & /*densities*/) const
  {
    refuse("This equation has no quantities.");
  }

  /// Writes the flux of a function at the points, row by row and pulled back, with the coefficients
  /// sampled as the user's assembly does.
  virtual void assembled_flux(CellValues &values, const Problem & /*problem*/, const RowFields &v,
                              Lanes *out) const
  {
    values.flux(*v[0], out);
  }
};

/// An equation as the user has stated it, in a public problem with or without a quantity. It is
/// what an AnyProblem holds, and it refers to those objects.
template <int dim>
class StatedEquation : public Equation
{
public:
  /// Makes one row of the equilibrated flux, times a sign.
  using MakeFlux = std::function<std::shared_ptr<const Flux<dim>>(std::size_t row, double sign)>;

  static const StatedEquation &of(const AnyProblem<dim> &problem) { return *problem.equation; }

  /// The problem or the quantity if it has this type, and otherwise null.
  virtual const void *find(const std::type_info &type) const = 0;

  /// The features of the problem and of its element, given those of the @p mesh. Refuses an element
  /// that does not fit the problem.
  virtual Features features(const Elements<dim> &elements, Features mesh) const = 0;

  /// The rows of the problem in these units. Refuses parts that do not fit each other.
  virtual std::vector<Row> read_rows(const Elements<dim> &elements, const Mesh &mesh,
                                     const Scales &scales) const = 0;
  /// The rows of the dual problem for these weights.
  virtual std::vector<Row> read_dual_rows(const Elements<dim> & /*elements*/, const Mesh & /*mesh*/,
                                          const QuantityWeights & /*weights*/,
                                          const Scales & /*scales*/) const
  {
    refuse("This equation has no quantities.");
  }

  /// What a lifting of the dual Dirichlet values adds to the rows of the constraint in the user's
  /// system, on some cells of one element. The indices may repeat.
  virtual std::vector<std::pair<dealii::types::global_dof_index, double>>
  constraint_loads(const Elements<dim> & /*elements*/, const Mesh & /*mesh*/,
                   const RowFields & /*lifting*/, const Rule & /*rule*/,
                   const Indices & /*cells*/) const
  {
    return {};
  }

  /// The component of a solution that is the unknown of a row.
  virtual Solution<dim> unknown_of_row(const Solution<dim> &whole, std::size_t /*row*/) const
  {
    return whole;
  }

  /// Returns an estimate with the equilibrated flux in the member that belongs to this equation.
  virtual Estimate<dim> with_flux(Estimate<dim> estimate, std::size_t n_rows,
                                  const MakeFlux &make) const = 0;
};

inline Features only_if(const bool holds, const Features features)
{
  return holds ? features : Features::none;
}

/// For StatedEquation::find(): the problem or the quantity that has a type, or null.
template <typename Problem, typename QuantityType>
const void *find_type(const std::type_info &type, const Problem *problem,
                      const QuantityType *quantity)
{
  if (type == typeid(Problem))
    return problem;
  return type == typeid(QuantityType) ? quantity : nullptr;
}
} // namespace hypercircle::internal

#endif
