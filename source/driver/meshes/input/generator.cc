#include "driver/meshes/input/generator.h"

#include "driver/limits.h"
#include "driver/text.h"

#include <deal.II/base/patterns.h>
#include <deal.II/grid/grid_generator.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
/// The generators of deal.II that have a name here, with the arguments that count cells.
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

          {"plate_with_a_hole", {}},
          {"quarter_hyper_ball", {}},
          {"quarter_hyper_shell", {3}},
          {"simplex", {}},
          {"subdivided_cylinder", {0}},
          {"subdivided_hyper_L", {0}},
          {"subdivided_hyper_cube", {0}},
          {"subdivided_hyper_cube_with_simplices", {0}},
          {"subdivided_hyper_rectangle", {0}},
          {"subdivided_hyper_rectangle_with_simplices", {0}},
          {"torus", {2}},
          {"truncated_cone", {}}};
}

/// For the generators that deal.II does not know by name.
template <typename... Arguments, typename Generator, int dim>
void call(const Generator &generator, const std::string &text, Triangulation<dim> &mesh)
{
  std::apply([&](const auto &...values) { generator(mesh, values...); },
             Patterns::Tools::Convert<std::tuple<Arguments...>>::to_value(text));
}

/// deal.II checks these arguments in a Debug build only.
void check_arguments(const Settings &settings, const std::string &name,
                     const std::vector<std::string> &parts, const unsigned dim)
{
  if (name.find("simplices") != std::string::npos && !parts.empty() && parts.back() != "false")
    settings.refuse("Mesh/Arguments",
                    "the last one must be false. Set the ids with Mesh/Boundary id.");
  if ((name != "subdivided_hyper_L" && name.rfind("subdivided_hyper_rectangle", 0) != 0) ||
      parts.size() != 4)
    return;
  const std::vector<std::string> counts = split(parts[0], ',');
  const std::vector<std::string> removed =
      name == "subdivided_hyper_L" ? split(parts[3], ',') : std::vector<std::string>(dim, "0");
  if (counts.size() != dim || removed.size() != dim)
    settings.refuse("Mesh/Arguments", "give a number of cells for each direction.");
  for (unsigned d = 0; d < dim; ++d)
    if (std::abs(std::strtod(removed[d].c_str(), nullptr)) >=
        std::strtod(counts[d].c_str(), nullptr))
      settings.refuse("Mesh/Arguments", "remove fewer cells than there are in each direction.");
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
    settings.refuse("Mesh/Generator", "there is no generator " + quote(given) + ". Did you mean " +
                                          quote(name) + "?");

  const std::string arguments = lower_case(settings.text("Mesh/Arguments"));
  const std::vector<std::string> parts = split(arguments, ':');
  double n_cells = 1.;
  for (const unsigned position : known.at(name))
    for (const std::string &count : split(position < parts.size() ? parts[position] : "", ','))
    {
      const double n = std::strtod(count.c_str(), nullptr);
      if (n < 1. && name.rfind("subdivided", 0) == 0)
        settings.refuse("Mesh/Arguments", "the numbers of cells must be at least 1.");
      n_cells *= std::pow(std::max(n, 1.), name.rfind("subdivided_hyper_cube", 0) == 0 ? dim : 1);
    }
  check_arguments(settings, name, parts, dim);
  if (n_cells > limits::coarse_cells)
    settings.refuse("Mesh/Arguments", "the coarse mesh may have at most " +
                                          format("%.0f", limits::coarse_cells) +
                                          " cells. Use global refinements.");
  try
  {
    if (name == "subdivided_hyper_L")
      call<std::vector<unsigned>, Point<dim>, Point<dim>, std::vector<int>>(
          GridGenerator::subdivided_hyper_L<dim, dim>, arguments, mesh);
    else if (name == "subdivided_hyper_cube_with_simplices")
      call<unsigned, double, double, bool>(
          GridGenerator::subdivided_hyper_cube_with_simplices<dim, dim>, arguments, mesh);
    else if (name == "subdivided_hyper_rectangle_with_simplices")
      call<std::vector<unsigned>, Point<dim>, Point<dim>, bool>(
          GridGenerator::subdivided_hyper_rectangle_with_simplices<dim, dim>, arguments, mesh);
    else
      GridGenerator::generate_from_name_and_arguments(mesh, name, arguments);
  }
  catch (const std::exception &)
  {
    mesh.clear();
  }
  if (mesh.n_levels() == 0)
    settings.refuse("Mesh/Arguments",
                    "deal.II's " + name + " makes no mesh in " + std::to_string(dim) + "D from " +
                        quote(arguments) +
                        ". Give all its arguments, also those with defaults, separated by colons.");
}

template void generate(const Settings &, Triangulation<2> &);
template void generate(const Settings &, Triangulation<3> &);
} // namespace hypercircle::driver
