#include "driver/computation.h"
#include "driver/meshes/coarse_mesh.h"
#include "driver/models/boundary_elements/integral_equation.h"
#include "driver/models/boundary_elements/mesh_functions.h"
#include "driver/models/boundary_elements/two_grid_variants.h"
#include "driver/models/model.h"
#include "driver/output/checkpoint.h"
#include "driver/output/field_output.h"
#include "driver/output/plots/plots.h"
#include "driver/parameters/estimators.h"
#include "driver/text.h"

#include <hypercircle/adapt/marking.h>

namespace hypercircle::driver
{
namespace
{
void check_boundary_settings(const Settings &settings)
{
  std::set<std::string> unused = {"Dimension", "Adaptivity/Refinement",
                                  "Adaptivity/Coarsening fraction", "Adaptivity/Perturbation"};
  for (const Settings::Entry &entry : settings.entries())
    if (entry.name.rfind("Mesh/", 0) == 0 || entry.name.rfind("Discretization/", 0) == 0)
      unused.insert(entry.name);
  for (const char *name : {"Mesh/Vertices", "Mesh/Curve", "Mesh/Global refinements"})
    unused.erase(name);
  settings.check_unused(unused);
  for (const std::string &name : split(settings.text("Estimation/Estimators"), ','))
    if (name != "two-grid")
      settings.refuse("Estimation/Estimators", quote(name) + " does not apply to the model " +
                                                   quote(settings.text("Model")) +
                                                   ". Choose two-grid.");
  if (std::set<std::string>{"bulk", "maximum", "fixed-number", "uniform"}.count(
          settings.text("Adaptivity/Marking")) == 0)
    settings.refuse("Adaptivity/Marking", "the rule of a plugin cannot mark a curve.");
}

std::unique_ptr<bem::Curve> read_curve(const Settings &settings, const unsigned n_refinements)
{
  const std::string entry = "Mesh/Vertices";
  const bool is_closed = settings.text("Mesh/Curve") == "closed";
  const std::vector<std::string> list = split(settings.text(entry), ';');
  if (std::ldexp(static_cast<double>(list.size()) - (is_closed ? 0. : 1.),
                 static_cast<int>(n_refinements)) > bem::max_elements)
    settings.refuse(entry, "with Mesh/Global refinements, the curve has more than the " +
                               std::to_string(bem::max_elements) +
                               " elements that dense matrices allow.");
  std::vector<bem::Complex> vertices;
  for (const std::string &vertex : list)
  {
    std::vector<double> x;
    for (const std::string &text : split(vertex, ','))
      x.push_back(FormulaEntry(text, FormulaEntry::Domain::volume, 2, settings.locate(entry))
                      .constant()
                      .value_or(NAN));
    if (x.size() != 2 || !std::isfinite(x[0] + x[1]))
      settings.refuse(entry, quote(vertex) + " is not a point, such as 0, 1/3.");
    vertices.emplace_back(x[0], x[1]);
  }
  try
  {
    return std::make_unique<bem::Curve>(vertices, is_closed);
  }
  catch (const InvalidInput &error)
  {
    settings.refuse(entry, error.message());
  }
}

/// On a curve, the projection in H^1 of a potential is that in L2 of its derivative.
bem::Variant read_variant(const Settings &settings, const std::string &entry,
                          const bem::Equation kind)
{
  const std::string &name = settings.text(entry);
  if (name.back() == 'P' && kind == bem::Equation::symm)
    settings.refuse(entry, quote(name) + " projects a potential, and the model 'symm' has none.");
  using bem::Variant;
  const std::map<std::string, Variant> variants = {
      {"default", Variant::eta_m}, {"eta_M", Variant::eta_m}, {"eta_Pi", Variant::eta_pi},
      {"eta_P", Variant::eta_pi},  {"mu_M", Variant::mu_m},   {"mu_Pi", Variant::mu_pi},
      {"mu_P", Variant::mu_pi}};
  return variants.at(name);
}

/// Every rank computes the same.
class BoundaryElements : public Computation<2>
{
public:
  BoundaryElements(const Settings &settings, const bem::Equation kind)
      : settings(settings), levels(settings.whole_number("Estimation/two-grid/Levels")),
        n_refinements(std::max(levels, settings.whole_number("Mesh/Global refinements"))),
        value(read_variant(settings, "Estimation/two-grid/Variant", kind)),
        indicators(read_variant(settings, "Estimation/two-grid/Indicators", kind)),
        curve(read_curve(settings, n_refinements))
  {
    using bem::Equation;
    ProblemInput<2> input(settings, {});
    const auto field = [&](const char *entry, const Equation without)
    {
      return kind == without ? ScalarField<2>(0.)
                             : input.field(entry, FormulaEntry::Domain::boundary, Range::finite);
    };
    const ScalarField<2> source = field("Source", Equation::transmission);
    const ScalarField<2> dirichlet = field("Dirichlet value", Equation::hypersingular);
    const ScalarField<2> neumann = field("Neumann value", Equation::symm);
    if (!settings.text("Problem/Exact solution").empty())
      exact = input.fields("Exact solution", kind == Equation::transmission ? 2 : 1,
                           FormulaEntry::Domain::boundary, Range::finite);
    // Without symmetry, the energies do not give the error.
    if (kind != Equation::transmission)
      exact_energy = input.numbers("Exact energy");
    input.check_all_used();
    equation.emplace(kind, *curve, source, dirichlet, neumann);
  }

  std::string description(bool /*in_full*/) const override
  {
    const auto [low, high] =
        dealii::BoundingBox<2>(curve->triangulation.get_vertices()).get_boundary_points();
    return "Coarse cells: " + std::to_string(curve->edges.size()) + " segments of " +
           (curve->is_closed ? "a closed" : "an open") + " curve\nExtent: from " +
           show_point(low, 2) + " to " + show_point(high, 2);
  }

  bool knows_error() const override { return !exact.empty() || !exact_energy.empty(); }
  std::pair<unsigned, unsigned> optimal_rate() const override { return {3, 2}; }

  void start() override { curve->triangulation.refine_global(n_refinements); }

  std::vector<Row> resume(const Path &path) override
  {
    const StoredRun stored(path, settings, "");
    if (!curve->decode(stored.file.field("splits")))
      stored.file.refuse_as_damaged();
    solution = equation->solve();
    return stored.rows;
  }

  models::SolveReport solve(const Announce &announce) override
  {
    announce("solving");
    solution = equation->solve();
    return {solution.assemble_seconds, solution.solve_seconds, 1};
  }

  std::uint64_t n_cells() const override { return curve->triangulation.n_active_cells(); }
  std::uint64_t n_dofs() const override { return equation->n_dofs(); }

  models::Measures measure(const bool with_error) const override
  {
    models::Measures result{solution.energy, solution.energy, {}, equation->rounding()};
    if (with_error && !exact.empty())
      result.error = energy_error(*equation, solution, exact);
    else if (with_error && !exact_energy.empty() &&
             exact_energy[0] - 2. * solution.work + solution.energy >= 0.)
      result.error = std::sqrt(exact_energy[0] - 2. * solution.work + solution.energy);
    return result;
  }

  Estimate<2> estimate(std::size_t /*k*/) const override
  {
    return estimate_on_two_grids(*equation, solution, levels, value, indicators);
  }

  /// The cells of one coarse cell have one indicator, so all rules mark them together.
  std::string mark(const Estimates &estimates) override
  {
    const std::string &rule = settings.text("Adaptivity/Marking");
    const auto by_indicators = rule == "bulk"      ? mark_bulk<1, 2>
                               : rule == "maximum" ? mark_maximum<1, 2>
                                                   : mark_fixed_number<1, 2>;
    const std::uint64_t n_marked =
        rule == "uniform" ? mark_uniform(curve->triangulation)
                          : by_indicators(curve->triangulation, estimates[0].indicators,
                                          settings.number("Adaptivity/Fraction"));
    if (n_marked == 0)
      return "no cell was marked";
    if (n_cells() + n_marked > bem::max_elements)
      return "the next mesh would have more than the " + std::to_string(bem::max_elements) +
             " elements that dense matrices allow";
    const bem::Segments segments = curve->segments();
    const auto cells = curve->cells();
    for (std::size_t i = 0; i < cells.size(); ++i)
      if (cells[i]->refine_flag_set() && (!segments[i].is_resolved(1e3) || segments[i].level >= 60))
        return "a marked cell is too small for the digits of its coordinates";
    return "";
  }

  void refine(unsigned /*finished_cycle*/) override
  {
    curve->triangulation.execute_coarsening_and_refinement();
  }

  void write_checkpoint(const Path &path, const History &history) const override
  {
    CheckpointFile::write(
        path, StoredRun::describe(settings, "", history, {{"splits", curve->encode()}}), {}, "", 1);
  }

  void write_fields(const Path &directory, const unsigned cycle,
                    const Estimates &estimates) const override
  {
    const bem::MeshFunctions functions(*curve, solution);
    write_curve_fields(directory, cycle, functions.dof_handler, functions.values,
                       estimates[0].indicators);
  }

  void write_pictures(const OutputDirectory &directory, const Estimates &estimates,
                      const std::function<std::string(const std::string &)> &caption) const override
  {
    directory.write(
        "mesh.svg", [&]
        { return plot_curve(curve->triangulation, estimates[0].indicators, caption("two-grid")); });
  }

  std::vector<Figure> figures(const Estimates &estimates) const override
  {
    return {{plot_curve(curve->triangulation, estimates[0].indicators, "The mesh"),
             "The colour of each element shows its share of the estimate."}};
  }

private:
  const Settings &settings;
  const unsigned levels, n_refinements;
  const bem::Variant value, indicators;
  const std::unique_ptr<bem::Curve> curve;
  std::optional<bem::IntegralEquation> equation;
  std::vector<ScalarField<2>> exact;
  std::vector<double> exact_energy;
  bem::BoundarySolution solution;
};

void declare_curve(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Mesh");
  p.declare_entry("Vertices", "", Patterns::Anything(),
                  "For boundary elements: the vertices of the coarse mesh along the curve, such as "
                  "0, 0; 1/2, 0; 0, 1/2.");
  p.declare_entry("Curve", "closed", Patterns::Selection("closed|open"),
                  "For boundary elements. A closed curve runs counterclockwise, and returns to the "
                  "first vertex.");
  p.leave_subsection();
  p.enter_subsection("Estimation");
  p.enter_subsection("two-grid");
  p.declare_entry("Indicators", "mu_Pi", Patterns::Selection("mu_Pi|mu_M|mu_P"),
                  "For boundary elements: the variant whose local parts mark the cells.");
  p.leave_subsection();
  p.leave_subsection();
}

template <bem::Equation kind>
std::unique_ptr<Computation<2>> make_boundary_elements(const Settings &settings)
{
  check_boundary_settings(settings);
  return std::make_unique<BoundaryElements>(settings, kind);
}
} // namespace

ModelType symm_model()
{
  return {"symm", declare_curve, {}, false, {}, make_boundary_elements<bem::Equation::symm>};
}

ModelType hypersingular_model()
{
  return {"hypersingular", nullptr, {},
          false,           {},      make_boundary_elements<bem::Equation::hypersingular>};
}

ModelType transmission_model()
{
  return {"transmission", nullptr, {},
          false,          {},      make_boundary_elements<bem::Equation::transmission>};
}
} // namespace hypercircle::driver
