#include "driver/computation.h"
#include "driver/meshes/adaptive_mesh.h"
#include "driver/models/model.h"
#include "driver/output/field_output.h"
#include "driver/output/plots/field_plots.h"
#include "driver/output/plots/plots.h"
#include "driver/parameters/estimators.h"
#include "driver/problems/boundary_survey.h"
#include "extraction/shape/curved_parts.h"

#include <hypercircle/adapt/marking.h>
#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/collective.h>
#include <hypercircle/core/registry.h>

namespace hypercircle::driver
{
namespace
{
/// The library warns a programmer of a term that dominates a bound. The driver has solved the
/// stated problem itself, so it knows the cause.
std::string reword_warning(const std::string &warning, const Settings &settings)
{
  const std::string ending = " makes up most of the bound: ";
  const std::size_t place = warning.find(ending);
  if (place == std::string::npos)
    return warning;
  const std::string finding = warning.substr(0, place) + ending;
  if (finding.find("defect") == std::string::npos)
    return finding + "the mesh does not yet resolve the Dirichlet value";
  if (settings.number("Solver/Tolerance") > 1e-10)
    return finding + "the solver stopped early. Lower Solver/Tolerance";
  return finding + (settings.text("Problem/Convection").empty()
                        ? "the mesh does not yet resolve the data or the shape"
                        : "the mesh does not yet resolve the layers of the flow");
}

template <int dim>
class FiniteElements : public Computation<dim>
{
  using typename Computation<dim>::Estimates;

public:
  FiniteElements(const Settings &settings, MeshFile file, Console &console)
      : settings(settings), coarse(settings, std::move(file), console),
        model(read_model(settings, coarse)), names(estimator_names(settings)),
        estimators(read_estimators<dim>(settings))
  {
    settings.check_unused({"Mesh/Vertices", "Mesh/Curve", "Estimation/two-grid/Indicators"});
    settings.within(
        "Adaptivity", [&](dealii::ParameterHandler &parameters)
        { marking = make_marking_rule<dim>(settings.text("Adaptivity/Marking"), parameters); });

    settings.within("Estimation", [&](dealii::ParameterHandler &parameters)
                    { goal = make_estimator<dim>("goal", parameters); });

    for (const std::string &note : model->notes)
      console.note(note);
  }

  std::string description(const bool in_full) const override
  {
    const std::string of_time = "Time: from 0 to " + settings.text("Time/End") + ", by " +
                                settings.text("Time/Scheme") +
                                ". The quantities and the pictures are those at the end, and the "
                                "error is that in space and time\n";
    return (n_time_steps() > 0 ? of_time : "") + describe(settings, coarse, in_full);
  }

  bool knows_error() const override { return model->exact.is_known(); }
  std::pair<unsigned, unsigned> optimal_rate() const override
  {
    return {is_hp() ? 0
                    : settings.whole_number("Discretization/Degree") *
                          (!estimators.empty() && estimators[0]->encloses_quantity() ? 2 : 1),
            dim};
  }

  void start() override
  {
    make_mesh();
    mesh->refine_start_mesh();
    solver = model->make_solver(mesh->triangulation());
  }

  std::vector<Row> resume(const Path &path) override
  {
    make_mesh();
    Checkpoint<dim> checkpoint(path, settings, coarse.file_checksum);
    mesh->restore(checkpoint);
    model->restore(checkpoint.file);
    solver = model->make_solver(mesh->triangulation());
    checkpoint.restore_solution(*solver);
    solver->finish_restoring();
    // What was guaranteed of the mapped mesh is not so of a curved shape.
    if (!checkpoint.knows_shapes() &&
        (!coarse.doubt_of_shape.empty() || internal::has_curved_manifold(coarse.cells)))
      for (Row &row : checkpoint.rows)
        for (Row::Result &result : row.results)
          result.guaranteed = false;
    return checkpoint.rows;
  }

  models::SolveReport solve(const typename Computation<dim>::Announce &announce) override
  {
    return solver->solve(announce);
  }
  std::uint64_t n_cells() const override { return mesh->triangulation().n_global_active_cells(); }
  std::uint64_t n_dofs() const override { return solver->n_dofs(); }
  std::size_t n_time_steps() const override { return model->n_time_steps(); }

  models::Measures measure(const bool with_error) const override
  {
    return model->measure(*solver, with_error ? model->exact : models::ExactSolution<dim>());
  }

  Estimate<dim> estimate(const std::size_t k) const override
  {
    const AnyProblem<dim> problem = model->problem_for(*estimators[k], *solver, 0);
    if (const std::string refusal =
            estimators[k]->why_unsupported(features_of(solver->solution(), problem));
        !refusal.empty())
      settings.refuse("Estimation/Estimators", refusal);
    Estimate<dim> result = model->estimate(*estimators[k], *solver, 0);
    collectively(MPI_COMM_WORLD,
                 [&]
                 {
                   if (result.indicators.size() != mesh->triangulation().n_active_cells() ||
                       !std::isfinite(result.value))
                     fail("The estimator " + quote(names[k]) +
                          " must give a finite value, and one indicator for each active cell.");
                 });
    return for_user(std::move(result));
  }

  Estimate<dim> enclose(const std::size_t k) const override
  {
    Estimate<dim> result = models::about(settings.blocks("Quantities")[k].locate(),
                                         [&] { return model->estimate(*goal, *solver, k); });
    result.primal = result.dual = nullptr; // Their indicators would fill the memory.
    return for_user(std::move(result));
  }

  std::string mark(const Estimates &estimates) override
  {
    if (const auto steps = model->choose_steps(*solver); !steps.refines_mesh)
      return steps.obstacle;
    marking->mark(mesh->triangulation(), estimates[0].indicators,
                  settings.number("Adaptivity/Fraction"));
    unsigned has_marks = 0;
    for (const auto &cell : mesh->triangulation().active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        has_marks = 1;
    if (dealii::Utilities::MPI::max(has_marks, MPI_COMM_WORLD) == 0)
      return "no cell was marked";
    mark_coarsening(mesh->triangulation(), estimates[0].indicators,
                    settings.number("Adaptivity/Coarsening fraction"));
    model->choose_degrees(*solver, estimates);
    return mesh->obstacle();
  }

  void refine(const unsigned finished_cycle) override
  {
    mesh->refine(finished_cycle, solver);
    if (!solver)
      solver = model->make_solver(mesh->triangulation());
  }

  void write_checkpoint(const Path &path, const History &history) const override
  {
    CheckpointFile::Fields fields = model->store();
    if (coarse.keeps_cells)
      fields[keeps_cells_field] = "1";
    driver::write_checkpoint(path, settings, coarse.file_checksum, fields, mesh->store(), history,
                             *solver);
  }

  void write_fields(const Path &directory, const unsigned cycle,
                    const Estimates &estimates) const override
  {
    driver::write_fields(directory / fields_file(cycle), *solver, model->stress_law, coarse.groups,
                         names, estimates);
    list_fields_files(directory, cycle);
    model->write_series(directory, *solver, coarse.groups);
  }

  void write_solution(const Path &file) const override
  {
    driver::write_fields<dim>(file, *solver, model->stress_law, coarse.groups, {}, {});
  }

  void write_pictures(const OutputDirectory &directory, const Estimates &estimates,
                      const std::function<std::string(const std::string &)> &caption) const override
  {
    if constexpr (dim == 2)
    {
      const auto write = [&](const std::string &file, std::string picture)
      { directory.write(file, [&] { return std::move(picture); }); };
      write("mesh.svg", plot_mesh(solver->solution(), estimates[0].indicators, Colouring::indicator,
                                  caption(names[0])));
      if (is_hp())
        write("degrees.svg", plot_mesh(solver->solution(), cell_degrees(solver->system_dofs()),
                                       Colouring::degree, caption("degrees")));
    }
  }

  std::vector<Figure> figures(const Estimates & /*estimates*/) const override
  {
    return plot_fields(*solver, model->stress_law, coarse.groups);
  }

private:
  /// Returns an estimate with what the driver knows beside the library.
  Estimate<dim> for_user(Estimate<dim> result) const
  {
    result.warning = reword_warning(result.warning, settings);
    if (result.guaranteed && !coarse.doubt_of_shape.empty())
    {
      result.guaranteed = result.proven = false;
      result.reason = "it holds for the cells of the mesh file, but " + coarse.doubt_of_shape;
    }
    return result;
  }

  bool is_hp() const { return settings.text("Adaptivity/Refinement") == "hp"; }

  void make_mesh()
  {
    mesh =
        coarse.has_simplices() ? make_simplices(settings, coarse) : make_forest(settings, coarse);
  }

  const Settings &settings;
  const CoarseMesh<dim> coarse;
  const std::unique_ptr<Model<dim>> model;
  const std::vector<std::string> names;
  const std::vector<std::unique_ptr<Estimator<dim>>> estimators;
  std::unique_ptr<Estimator<dim>> goal; ///< For the section Quantities.
  std::unique_ptr<MarkingRule<dim>> marking;

  std::unique_ptr<AdaptiveMesh<dim>> mesh;
  std::unique_ptr<models::Solver<dim>> solver;
};
} // namespace

template <int dim>
std::unique_ptr<Computation<dim>> make_finite_elements(const Settings &settings, MeshFile file,
                                                       Console &console)
{
  return std::make_unique<FiniteElements<dim>>(settings, std::move(file), console);
}

template std::unique_ptr<Computation<2>> make_finite_elements(const Settings &, MeshFile,
                                                              Console &);
template std::unique_ptr<Computation<3>> make_finite_elements(const Settings &, MeshFile,
                                                              Console &);
} // namespace hypercircle::driver
