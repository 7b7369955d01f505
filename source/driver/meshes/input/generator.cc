#include "driver/meshes/input/generator.h"

#include "driver/limits.h"
#include "driver/text.h"

#include <deal.II/base/patterns.h>
#include <deal.II/grid/grid_generator.h>

#include <numeric>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
/// The arguments of a generator, as far as they tell the number of its cells.
struct Arguments
{
  /// The numbers of one argument. One that is missing has none.
  std::vector<double> list(const std::size_t i) const
  {
    std::vector<double> numbers;
    for (const std::string &text : split(i < parts.size() ? parts[i] : "", ','))
      numbers.push_back(std::strtod(text.c_str(), nullptr));
    return numbers;
  }
  double operator[](const std::size_t i) const { return list(i).empty() ? 0. : list(i)[0]; }

  /// The product of factor * n + offset over the numbers n of the first argument.
  double product(const double factor = 1., const double offset = 0.) const
  {
    double result = 1.;
    for (const double n : list(0))
      result *= factor * std::abs(n) + offset;
    return result;
  }

  /// The cells round this share of a shell, whose radii and number of cells stand from an argument
  /// on. If that number is 0, deal.II makes the cells about square.
  double round_shell(const std::size_t first, const double share = 1.) const
  {
    const double inner = (*this)[first];
    const double outer = (*this)[first + 1];
    if ((*this)[first + 2] > 0. || list(first + 2).empty())
      return (*this)[first + 2];
    return share * numbers::PI * std::abs((outer + inner) / (outer - inner));
  }

  std::vector<std::string> parts;
  bool is_solid;
};

/// The generators of deal.II that have a name here, with about the number of cells that each makes.
/// Those that make few count as 1.
std::map<std::string, double> generators(const Arguments &a)
{
  const double cube = std::pow(a[0], a.is_solid ? 3 : 2);
  const double n_simplices = a.is_solid ? 5. : 2.;
  const std::vector<double> arms = a.list(0);
  const auto shell = [&](const std::size_t first, const double share)
  { return a.is_solid ? a[first + 2] : a.round_shell(first, share); };
  const double around = a.round_shell(1);
  return {
      {"channel_with_cylinder", (a.is_solid ? 32. : 8.) * a[1]},
      {"cheese", a.product(2., 1.)},
      {"concentric_hyper_shells", a[3] * std::max(a[5], a.is_solid ? 12. : 8.)},
      {"cylinder", 1.},
      {"cylinder_shell",
       around *
           std::max(a[4] > 0. ? a[4] : std::abs(a[0] * around / numbers::PI / (a[1] + a[2])), 1.)},
      {"eccentric_hyper_shell", shell(2, 1.)},
      {"enclosed_hyper_cube", 1.},
      {"general_cell", 1.},
      {"half_hyper_ball", 1.},
      {"half_hyper_shell", shell(1, 0.5)},
      {"hyper_L", 1.},
      {"hyper_ball", 1.},
      {"hyper_ball_balanced", 1.},
      {"hyper_cross", std::accumulate(arms.begin(), arms.end(), 1.)},
      {"hyper_cube", 1.},
      {"hyper_cube_slit", 1.},
      {"hyper_cube_with_cylindrical_hole", a.is_solid ? 8. * a[3] : 1.},
      {"hyper_rectangle", 1.},
      {"hyper_shell", shell(1, 1.)},
      {"moebius", a[0]},
      {"plate_with_a_hole", (2. + std::abs((a[2] + a[3]) / a[1])) *
                                (2. + std::abs((a[4] + a[5]) / a[1])) *
                                (a.is_solid ? std::max(a[10] - 1., 1.) : 1.)},
      {"quarter_hyper_ball", 1.},
      {"quarter_hyper_shell", shell(1, 0.25)},
      {"simplex", 1.},
      {"subdivided_cylinder", (a.is_solid ? 5. : 1.) * a[0]},
      {"subdivided_hyper_L", a.product()},
      {"subdivided_hyper_cube", cube},
      {"subdivided_hyper_cube_with_simplices", n_simplices * cube},
      {"subdivided_hyper_rectangle", a.product()},
      {"subdivided_hyper_rectangle_with_simplices", n_simplices * a.product()},
      {"torus", 5. * a[2]},
      {"truncated_cone", a.is_solid ? 5. * std::abs(a[2] / std::max(a[0], a[1])) : 1.}};
}

/// For the generators that deal.II does not know by name.
template <typename... Types, typename Generator, int dim>
void call(const Generator &generator, const std::string &text, Triangulation<dim> &mesh)
{
  std::apply([&](const auto &...values) { generator(mesh, values...); },
             Patterns::Tools::Convert<std::tuple<Types...>>::to_value(text));
}

/// deal.II checks these arguments in a Debug build only.
void check_arguments(const Settings &settings, const std::string &name, const Arguments &arguments,
                     const unsigned dim)
{
  const std::vector<std::string> &parts = arguments.parts;
  for (const double n : arguments.list(0))
    if (n < 1. && starts_with(name, "subdivided"))
      settings.refuse("Mesh/Arguments", "the numbers of cells must be at least 1.");
  if (const std::size_t i = name == "eccentric_hyper_shell" ? 2 : 1;
      name.find("_shell") != std::string::npos && parts.size() > i + 2 &&
      !(arguments[i] > 0. && arguments[i + 1] > arguments[i]))
    settings.refuse("Mesh/Arguments",
                    "the inner radius must be positive, and below the outer one.");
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

double simplices_per_cell(const Settings &settings, const unsigned dim)
{
  const std::string &cut = settings.text("Mesh/Simplices");
  return cut == "none" ? 1. : cut == "crossed" ? (dim == 2 ? 4. : 24.) : (dim == 2 ? 2. : 6.);
}

template <int dim>
void generate(const Settings &settings, Triangulation<dim> &mesh)
{
  const std::string arguments = lower_case(settings.text("Mesh/Arguments"));
  const Arguments parts{split(arguments, ':'), dim == 3};
  const auto known = generators(parts);
  std::vector<std::string> names;
  names.reserve(known.size());
  for (const auto &entry : known)
    names.push_back(entry.first);
  const std::string &given = settings.text("Mesh/Generator");
  const std::string name = nearest(given, names);
  if (lower_case(name) != lower_case(given))
    settings.refuse("Mesh/Generator", "there is no generator " + quote(given) + ". Did you mean " +
                                          quote(name) + "?");

  check_arguments(settings, name, parts, dim);
  const bool is_cut = name.find("simplices") == std::string::npos;
  if (known.at(name) * (is_cut ? simplices_per_cell(settings, dim) : 1.) > limits::coarse_cells)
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
  catch (const std::bad_alloc &)
  {
    throw;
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
