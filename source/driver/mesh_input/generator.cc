#include "driver/mesh_input/generator.h"

#include "driver/limits.h"
#include "driver/text.h"

#include <deal.II/grid/grid_generator.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
/// The generators that deal.II knows by name, with the arguments that count cells.
std::map<std::string, std::vector<unsigned>> generators()
{
  return {{"channel_with_cylinder", {1}},
          {"cheese", {0}},
          {"concentric_hyper_shells", {3, 5}},
          {"cylinder", {}},
          {"cylinder_shell", {3, 4}},
          {"eccentric_hyper_shell", {4}},
          {"enclosed_hyper_cube", {}},
          {"general_cell", {}},
          {"half_hyper_ball", {}},
          {"half_hyper_shell", {3}},
          {"hyper_L", {}},
          {"hyper_ball", {}},
          {"hyper_ball_balanced", {}},
          {"hyper_cross", {0}},
          {"hyper_cube", {}},
          {"hyper_cube_slit", {}},
          {"hyper_cube_with_cylindrical_hole", {3}},
          {"hyper_rectangle", {}},
          {"hyper_shell", {3}},
          {"moebius", {0}},
          {"parallelepiped", {}},
          {"parallelogram", {}},
          {"plate_with_a_hole", {}},
          {"quarter_hyper_ball", {}},
          {"quarter_hyper_shell", {3}},
          {"simplex", {}},
          {"subdivided_cylinder", {0}},
          {"subdivided_hyper_L", {0}},
          {"subdivided_hyper_cube", {0}},
          {"subdivided_hyper_rectangle", {0}},
          {"torus", {2}},
          {"truncated_cone", {}}};
}

} // namespace

template <int dim>
void generate(const Settings &settings, Triangulation<dim> &mesh)
{
  const auto known = generators();
  std::vector<std::string> names;
  names.reserve(known.size());
  for (const auto &entry : known)
    names.push_back(entry.first);
  const std::string &given = settings.text("Mesh/Generator");
  const std::string name = nearest(given, names);
  if (lower_case(name) != lower_case(given))
    settings.reject("Mesh/Generator", "there is no generator " + quote(given) + ". Did you mean " +
                                          quote(name) + "?");

  const std::string arguments = lower_case(settings.text("Mesh/Arguments"));
  const std::vector<std::string> parts = split(arguments, ':');
  double n_cells = 1.;
  for (const unsigned position : known.at(name))
    for (const std::string &count : split(position < parts.size() ? parts[position] : "", ','))
    {
      const double n = std::strtod(count.c_str(), nullptr);
      if (n < 1. && name.rfind("subdivided", 0) == 0)
        settings.reject("Mesh/Arguments", "the numbers of cells must be at least 1.");
      n_cells *= std::pow(std::max(n, 1.), name == "subdivided_hyper_cube" ? dim : 1);
    }
  if (n_cells > limits::coarse_cells)
    settings.reject("Mesh/Arguments", "the coarse mesh may have at most " +
                                          format("%.0f", limits::coarse_cells) +
                                          " cells. Use global refinements.");
  try
  {
    GridGenerator::generate_from_name_and_arguments(mesh, name, arguments);
  }
  catch (const std::exception &)
  {
    mesh.clear();
  }
  if (mesh.n_levels() == 0)
    settings.reject("Mesh/Arguments",
                    "deal.II's " + name + " makes no mesh in " + std::to_string(dim) + "D from " +
                        quote(arguments) +
                        ". Give all its arguments, also those with defaults, separated by colons.");
}

template void generate(const Settings &, Triangulation<2> &);
template void generate(const Settings &, Triangulation<3> &);
} // namespace hypercircle::driver
