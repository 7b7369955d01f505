#ifndef HYPERCIRCLE_DRIVER_MODELS_MODEL_H
#define HYPERCIRCLE_DRIVER_MODELS_MODEL_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/output/checkpoint_file.h"
#include "driver/output/plotted_stress.h"
#include "driver/problems/problem_input.h"
#include "driver/solvers/discretization/solver.h"

#include <hypercircle/core/estimator.h>

namespace hypercircle::driver
{
/// An equation with its data, for finite elements. It refers to the settings. All members are
/// collective.
template <int dim>
class Model
{
public:
  Model(const Settings &settings, const CoarseMesh<dim> &mesh);
  virtual ~Model() = default;

  /// The solver refers to this object.
  virtual std::unique_ptr<models::Solver<dim>>
  make_solver(dealii::Triangulation<dim> &mesh) const = 0;
  virtual models::Measures measure(const models::Solver<dim> &solver,
                                   const models::ExactSolution<dim> &known) const = 0;
  /// The problem in the form that suits an estimator. It refers to this object. An estimator
  /// that encloses a quantity gets the k-th.
  virtual AnyProblem<dim> problem_for(const Estimator<dim> &estimator,
                                      const models::Solver<dim> &solver, std::size_t k) const = 0;
  /// What an estimator finds for that problem.
  virtual Estimate<dim> estimate(const Estimator<dim> &estimator, const models::Solver<dim> &solver,
                                 const std::size_t k) const
  {
    return estimator.estimate_any(estimator.encloses_quantity() ? solver.solution_for_quantities()
                                                                : solver.solution(),
                                  problem_for(estimator, solver, k));
  }
  /// Turns some marks into changes of the degree, if the settings ask for that.
  void choose_degrees(const models::Solver<dim> &solver,
                      const std::vector<Estimate<dim>> &estimates) const;

  /// @name For a model in time, which runs through all its steps in each cycle
  /// @{
  struct StepChoice
  {
    bool refines_mesh = true;
    std::string obstacle{}; ///< Why the run cannot go on, or empty.
  };
  /// Refines the steps for the next cycle, if they need that.
  virtual StepChoice choose_steps(const models::Solver<dim> & /*solver*/) { return {}; }
  virtual std::size_t n_time_steps() const { return 0; }
  /// What a checkpoint holds of the steps.
  virtual CheckpointFile::Fields store() const { return {}; }
  virtual void restore(const CheckpointFile & /*file*/) {}
  /// Writes the solution at a series of times.
  virtual void write_series(const Path & /*directory*/, const models::Solver<dim> & /*solver*/,
                            const Groups & /*groups*/) const
  {
  }
  /// @}

  models::ExactSolution<dim> exact;
  StressLaw<dim> stress_law;      ///< It is set for a solid.
  std::vector<std::string> notes; ///< What the user should know of the settings.

protected:
  /// Refuses an element that is not among these.
  void check_element(const std::vector<std::string> &choices) const;
  /// Checks the subsection Quantity against the estimators, and returns whether one encloses it.
  bool needs_quantity(ProblemInput<dim> &input, bool has_weight, bool has_boundary_weight);

  const Settings &settings;
  const models::Discretization discretization;
};

template <int dim>
class Computation;

/// One choice of the entry Model. registry.cc lists them all.
struct ModelType
{
  template <int dim>
  using Read = std::unique_ptr<Model<dim>> (*)(ProblemInput<dim> &, const CoarseMesh<dim> &);

  /// For a model with finite elements, whose constructor reads its entries.
  template <template <int> class Class>
  static ModelType of(std::string name, void (*declare_entries)(dealii::ParameterHandler &),
                      std::vector<std::string> named_entries = {},
                      const bool takes_quantity = false)
  {
    return {std::move(name),
            declare_entries,
            std::move(named_entries),
            takes_quantity,
            {&construct<Class, 2>, &construct<Class, 3>}};
  }

  template <template <int> class Class, int dim>
  static std::unique_ptr<Model<dim>> construct(ProblemInput<dim> &input,
                                               const CoarseMesh<dim> &mesh)
  {
    return std::make_unique<Class<dim>>(input, mesh);
  }

  std::string name;
  /// Declares the entries that are the model's own, from the top level. It may be null.
  void (*declare_entries)(dealii::ParameterHandler &) = nullptr;
  /// The model's entries in the subsection Problem that formulas may use by their names.
  std::vector<std::string> named_entries{};
  bool takes_quantity = false;
  std::tuple<Read<2>, Read<3>> read{};
  /// If it is set, the model has no finite elements, and this makes the whole computation.
  std::unique_ptr<Computation<2>> (*make_computation)(const Settings &) = nullptr;
  /// If it is set, it changes the defaults of entries that all models share.
  void (*set_defaults)(Settings &) = nullptr;
  bool takes_time = false; ///< Whether the model reads the section Time.
};

const std::vector<ModelType> &model_types();

/// The type that the entry Model names.
const ModelType &model_type(const Settings &settings);

/// Reads the model that the settings name, and refuses those that do not fit it.
template <int dim>
std::unique_ptr<Model<dim>> read_model(const Settings &settings, const CoarseMesh<dim> &mesh);
} // namespace hypercircle::driver

#endif
