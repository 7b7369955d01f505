#include "driver/output/field_output.h"

#include "driver/output/vtu_points.h"
#include "driver/text.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/collective.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/numerics/data_out.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
template <int dim>
class FieldSampler : public DataPostprocessorVector<dim>
{
public:
  FieldSampler(const std::string &name, const VectorField<dim> &field,
               const std::vector<Point<dim>> &points)
      : DataPostprocessorVector<dim>(name, update_values), field(field), points(points)
  {
  }

  void evaluate_scalar_field(const DataPostprocessorInputs::Scalar<dim> &input,
                             std::vector<Vector<double>> &output) const override
  {
    const auto values = field.values(input.template get_cell<dim>()->active_cell_index(), points);
    for (unsigned q = 0; q < values.size(); ++q)
      for (unsigned d = 0; d < dim; ++d)
        output[q][d] = std::isfinite(values[q][d]) ? values[q][d] : 0.; // Flat corners have none.
  }

private:
  const VectorField<dim> &field;
  const std::vector<Point<dim>> &points;
};

template <int dim>
struct OpenDataOut : DataOut<dim>
{
  using DataOut<dim>::get_patches;
  using DataOut<dim>::get_dataset_names;
  using DataOut<dim>::get_nonscalar_data_ranges;
};

/// The images of these points on each owned cell.
template <int dim>
std::vector<std::array<double, 3>> mapped_points(const Solution<dim> &solution,
                                                 const std::vector<Point<dim>> &unit_points)
{
  const FE_Nothing<dim> no_element(solution.dof_handler.get_fe().reference_cell());
  FEValues<dim> values(solution.mapping, no_element, Quadrature<dim>(unit_points),
                       update_quadrature_points);
  std::vector<std::array<double, 3>> result;
  for (const auto &cell : solution.dof_handler.get_triangulation().active_cell_iterators())
    if (cell->is_locally_owned())
    {
      values.reinit(cell);
      for (const Point<dim> &x : values.get_quadrature_points())
        result.push_back(hypercircle::internal::to_coordinates(x));
    }
  return result;
}

DataOutBase::VtkFlags vtu_flags()
{
  DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
  flags.compression_level = decltype(flags.compression_level)::best_speed;
  return flags;
}
} // namespace

std::string fields_file(const unsigned cycle)
{
  return "solution-" + format("%04.0f", cycle) + ".vtu";
}

void list_fields_files(const Path &directory, const unsigned cycle)
{
  on_first_rank(MPI_COMM_WORLD,
                [&]
                {
                  std::vector<std::pair<double, std::string>> series;
                  for (unsigned earlier = 0; earlier <= cycle; ++earlier)
                    if (std::filesystem::exists(directory / fields_file(earlier)))
                      series.emplace_back(earlier, fields_file(earlier));
                  std::ostringstream content;
                  DataOutBase::write_pvd_record(content, series);
                  write_file(directory / "solution.pvd", content.str());
                });
}

template <int dim>
Vector<double> cell_degrees(const DoFHandler<dim> &dof_handler)
{
  Vector<double> degrees(dof_handler.get_triangulation().n_active_cells());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      degrees[cell->active_cell_index()] = cell->get_fe().degree;
  return degrees;
}

template <int dim>
void write_fields(const Path &file, const models::Solver<dim> &solver,
                  const StressLaw<dim> &stress_law, const Groups &groups,
                  const std::vector<std::string> &names,
                  const std::vector<Estimate<dim>> &estimates)
{
  const Solution<dim> solution = solver.solution();
  const auto &triangulation = solution.dof_handler.get_triangulation();
  const Vector<double> degrees = cell_degrees(solution.dof_handler);
  const auto n_subdivisions =
      static_cast<unsigned>(Utilities::MPI::max(degrees.linfty_norm(), MPI_COMM_WORLD));
  const std::vector<Point<dim>> points =
      triangulation.all_reference_cells_are_hyper_cube()
          ? QIterated<dim>(QTrapezoid<1>(), n_subdivisions).get_points()
          : FE_SimplexP<dim>(n_subdivisions).get_unit_support_points();
  const std::vector<std::string> components = solver.component_names();
  std::vector interpretations(components.size(), DataComponentInterpretation::component_is_scalar);
  for (std::size_t c = 0; c < components.size(); ++c)
    if (std::count(components.begin(), components.end(), components[c]) > 1)
      interpretations[c] = DataComponentInterpretation::component_is_part_of_vector;
  Vector<double> materials(triangulation.n_active_cells());
  for (const auto &cell : triangulation.active_cell_iterators())
    materials[cell->active_cell_index()] = groups.material_number(cell->material_id());

  std::list<FieldSampler<dim>> samplers;
  std::optional<PlottedStress<dim>> stress;
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 if (stress_law)
                   stress.emplace(solver, stress_law, points);
               });
  OpenDataOut<dim> data;
  data.attach_dof_handler(solution.dof_handler);
  data.add_data_vector(solver.vector(), components, DataOut<dim>::type_dof_data, interpretations);
  const bool has_dual = solver.dual_vectors().size() == 1;
  std::vector<std::string> duals(components.size(), "dual");
  if (components.back() == "pressure")
    duals.back() = "dual_pressure";
  if (has_dual)
    data.add_data_vector(solver.dual_vectors()[0], duals, DataOut<dim>::type_dof_data,
                         interpretations);
  if (stress)
    data.add_data_vector(solver.vector(), *stress);
  data.add_data_vector(materials, "material", DataOut<dim>::type_cell_data);
  data.add_data_vector(degrees, "degree", DataOut<dim>::type_cell_data);
  std::set<std::string> taken;
  for (std::size_t k = 0; k < names.size(); ++k)
  {
    std::string name = names[k];
    std::replace(name.begin(), name.end(), '-', '_');
    if (name == "solution" || name == "material" || name == "degree" || name == "flux" ||
        name == "pressure" || name == "stress" || name == "von_mises" ||
        (name == "dual" && has_dual))
      name += "_indicator";
    data.add_data_vector(estimates[k].indicators, name, DataOut<dim>::type_cell_data);
    const auto add = [&](const std::string &kind, const VectorField<dim> *field)
    {
      if (field != nullptr)
        data.add_data_vector(
            solver.vector(),
            samplers.emplace_back(taken.insert(kind).second ? kind : join({name, kind}, "_"),
                                  *field, points));
    };
    add("flux", estimates[k].flux.get());
    add("recovered_gradient", estimates[k].gradient.get());
  }
  data.build_patches(solution.mapping, n_subdivisions, DataOut<dim>::curved_inner_cells);
  const DataOutBase::VtkFlags flags = vtu_flags();

  // DataOut::write_vtu_in_parallel() would not replace the file in one step, nor report a full
  // disk.
  const unsigned rank = Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
  std::ostringstream part;
  if (rank == 0)
    DataOutBase::write_vtu_header(part, flags);
  const std::vector<std::string> arrays = data.get_dataset_names();
  auto ranges = data.get_nonscalar_data_ranges();
  if (const unsigned first = std::find(arrays.begin(), arrays.end(), "stress_xx") - arrays.begin();
      stress)
    ranges.emplace_back(first, first + 8, "stress",
                        DataComponentInterpretation::component_is_part_of_tensor);
  if (!data.get_patches().empty())
    DataOutBase::write_vtu_main(data.get_patches(), arrays, ranges, flags, part);
  if (rank + 1 == Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD))
    DataOutBase::write_vtu_footer(part);
  std::string content = part.str();
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 if (!data.get_patches().empty())
                   replace_vtu_points(content, mapped_points(solution, points));
               });
  write_file_together(file, {content});
}

void write_curve_fields(const Path &directory, const unsigned cycle,
                        const DoFHandler<1, 2> &dof_handler, const Vector<double> &values,
                        const Vector<double> &indicators)
{
  on_first_rank(MPI_COMM_WORLD,
                [&]
                {
                  DataOut<1, 2> data;
                  data.attach_dof_handler(dof_handler);
                  data.add_data_vector(values, std::vector<std::string>{"potential", "density"},
                                       DataOut<1, 2>::type_dof_data);
                  data.add_data_vector(indicators, "two_grid", DataOut<1, 2>::type_cell_data);
                  data.build_patches();
                  data.set_flags(vtu_flags());
                  std::ostringstream content;
                  data.write_vtu(content);
                  std::vector<std::array<double, 3>> points;
                  for (const auto &cell : dof_handler.active_cell_iterators())
                    for (const unsigned i : cell->vertex_indices())
                      points.push_back(hypercircle::internal::to_coordinates(cell->vertex(i)));
                  std::string text = content.str();
                  replace_vtu_points(text, points);
                  write_file(directory / fields_file(cycle), text);
                });
  list_fields_files(directory, cycle);
}

template Vector<double> cell_degrees(const DoFHandler<2> &);
template Vector<double> cell_degrees(const DoFHandler<3> &);
template void write_fields(const Path &, const models::Solver<2> &, const StressLaw<2> &,
                           const Groups &, const std::vector<std::string> &,
                           const std::vector<Estimate<2>> &);
template void write_fields(const Path &, const models::Solver<3> &, const StressLaw<3> &,
                           const Groups &, const std::vector<std::string> &,
                           const std::vector<Estimate<3>> &);
} // namespace hypercircle::driver
