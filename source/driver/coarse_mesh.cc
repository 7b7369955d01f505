#include "driver/coarse_mesh.h"

#include "driver/limits.h"
#include "driver/problem_input.h"
#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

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

template <int dim>
unsigned evaluate_id(const Formula &formula, const Location<dim> &x)
{
  const Formula::Variables variables = variables_at(x);
  const double id = formula(variables);
  if (!(id >= 0. && id <= std::numeric_limits<int>::max() && std::abs(id - std::round(id)) < 1e-9))
    formula.reject_at(variables, "is not a whole number from 0");
  return std::lround(id);
}

template <int dim>
void set_ids(const Settings &settings, Triangulation<dim> &mesh)
{
  if (const std::string &text = settings.text("Mesh/Material id"); !text.empty())
  {
    const Formula formula(text, Formula::Domain::volume, dim, settings.locate("Mesh/Material id"));
    for (const auto &cell : mesh.active_cell_iterators())
      cell->set_material_id(
          evaluate_id<dim>(formula, {cell->center(), cell->material_id(), 0, {}}));
  }
  const std::string &text = settings.text("Mesh/Boundary id");
  if (text.empty())
    return;
  const Formula formula(text, Formula::Domain::boundary, dim, settings.locate("Mesh/Boundary id"));
  for (const auto &cell : mesh.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
      {
        Tensor<1, dim> normal;
        if constexpr (dim == 2)
          normal = cross_product_2d(face->vertex(1) - face->vertex(0));
        else
          normal = cross_product_3d(face->vertex(3) - face->vertex(0),
                                    face->vertex(2) - face->vertex(1));
        normal /= normal * (face->center() - cell->center()) > 0. ? normal.norm() : -normal.norm();
        face->set_boundary_id(evaluate_id<dim>(
            formula, {face->center(), cell->material_id(), face->boundary_id(), normal}));
      }
}

template <int dim>
void check_cells(const Settings &settings, const Triangulation<dim> &mesh, const std::string &entry)
{
  for (const auto &cell : mesh.active_cell_iterators())
    if (!(cell->measure() > 0.) || !std::isfinite(cell->measure()))
      settings.reject(entry, "the mesh has an inverted or flat cell.");
}

template <int dim>
std::string why_missing(const Triangulation<dim> &mesh, const double id)
{
  std::set<unsigned> ids;
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      ids.insert(face->boundary_id());
  std::vector<std::string> names;
  for (const unsigned known : ids)
    if (known == id)
      return "";
    else
      names.push_back(std::to_string(known));
  return "no boundary face has the id " + format("%.10g", id) + ". The mesh has the ids " +
         join(names) + ".";
}

template <int dim>
std::vector<models::PeriodicPair> read_periodic_pairs(const Settings &settings,
                                                      const Triangulation<dim> &mesh)
{
  const std::string entry = "Mesh/Periodic ids";
  std::vector<models::PeriodicPair> pairs;
  std::set<double> used;
  for (const double id : settings.numbers("Problem/Neumann ids"))
    used.insert(id);
  for (const std::string &pair : split(settings.text(entry), ';'))
  {
    if (!Patterns::List(Patterns::Integer(0), 2, 2).match(pair))
      settings.reject(entry, quote(pair) + " is not a pair of ids, such as 0, 1.");
    const std::vector<int> ids = Utilities::string_to_int(Utilities::split_string_list(pair));
    for (const int id : ids)
      if (const std::string missing = why_missing(mesh, id); !missing.empty())
        settings.reject(entry, missing);
      else if (!used.insert(id).second)
        settings.reject(entry,
                        "the id " + std::to_string(id) + " is already a periodic or a Neumann id.");

    std::array<std::vector<Point<dim>>, 2> centres;
    for (const auto &face : mesh.active_face_iterators())
      for (unsigned side = 0; side < 2; ++side)
        if (face->at_boundary() && face->boundary_id() == static_cast<unsigned>(ids[side]))
          centres[side].push_back(face->center());
    if (centres[0].size() != centres[1].size())
      settings.reject(entry, "the boundaries " + pair + " have different numbers of faces.");
    Tensor<1, dim> shift;
    for (std::size_t i = 0; i < centres[0].size(); ++i)
      shift += centres[1][i] - centres[0][i];
    unsigned direction = 0;
    for (unsigned d = 1; d < dim; ++d)
      direction = std::abs(shift[d]) > std::abs(shift[direction]) ? d : direction;
    pairs.push_back({static_cast<unsigned>(ids[0]), static_cast<unsigned>(ids[1]), direction});
  }
  return pairs;
}

template <int dim>
void check_start_size(const Settings &settings, const double n_coarse_cells, const unsigned n_ranks)
{
  const unsigned n_global = settings.whole_number("Mesh/Global refinements");
  const unsigned n_local = settings.whole_number("Mesh/Local refinements");
  const double cell_entries = std::pow(settings.number("Discretization/Degree") + 1., 2 * dim);
  const double most_cells =
      std::floor(limits::start_matrix_entries / std::max(cell_entries, 100.)) * n_ranks;
  if (n_coarse_cells * std::pow(2., dim * n_global) > most_cells)
    settings.reject("Mesh/Global refinements",
                    "at this degree and number of ranks, the start mesh may have at most " +
                        format("%.0f", most_cells) + " cells.");
  if (n_global + n_local > deepest_level<dim>)
    settings.reject("Mesh/Local refinements", "p4est holds at most " +
                                                  std::to_string(deepest_level<dim>) +
                                                  " levels of refinement.");
  if (n_local > 0 && settings.numbers("Mesh/Refinement point").size() != dim)
    settings.reject("Mesh/Refinement point",
                    "local refinements need a point with " + std::to_string(dim) + " coordinates.");
}
} // namespace

template <int dim>
std::vector<models::PeriodicPair>
make_coarse_mesh(const Settings &settings, parallel::distributed::Triangulation<dim> &triangulation)
{
  Triangulation<dim> mesh;
  std::vector<models::PeriodicPair> pairs;
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 generate(settings, mesh);
                 check_cells(settings, mesh, "Mesh/Arguments");
                 check_start_size<dim>(settings, mesh.n_active_cells(),
                                       Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD));
                 set_ids(settings, mesh);
                 if (const double distortion = settings.number("Mesh/Distortion"); distortion > 0.)
                 {
                   GridTools::distort_random(distortion, mesh, true);
                   check_cells(settings, mesh, "Mesh/Distortion");
                 }
                 for (const double id : settings.numbers("Problem/Neumann ids"))
                   if (const std::string missing = why_missing(mesh, id); !missing.empty())
                     settings.reject("Problem/Neumann ids", missing);
                 pairs = read_periodic_pairs(settings, mesh);
               });
  triangulation.copy_triangulation(mesh);

  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> faces;
  try
  {
    for (const models::PeriodicPair &pair : pairs)
      GridTools::collect_periodic_faces(triangulation, pair.first, pair.second, pair.direction,
                                        faces);
  }
  catch (const ExceptionBase &)
  {
    settings.reject("Mesh/Periodic ids",
                    "the faces of a pair are not translates of each other along an axis.");
  }
  if (!faces.empty())
    triangulation.add_periodicity(faces);
  return pairs;
}

template <int dim>
void refine_start_mesh(const Settings &settings,
                       parallel::distributed::Triangulation<dim> &triangulation)
{
  triangulation.refine_global(settings.whole_number("Mesh/Global refinements"));
  const std::vector<double> coordinates = settings.numbers("Mesh/Refinement point");
  for (unsigned step = 0; step < settings.whole_number("Mesh/Local refinements"); ++step)
  {
    Point<dim> point;
    for (unsigned d = 0; d < dim; ++d)
      point[d] = coordinates[d];
    const auto holds_point = [&](const auto &cell)
    {
      if (cell->center().distance(point) > cell->diameter())
        return false;
      try
      {
        return GeometryInfo<dim>::is_inside_unit_cell(
            StaticMappingQ1<dim>::mapping.transform_real_to_unit_cell(cell, point),
            1e-10 + 1e-14 * point.norm() / cell->diameter());
      }
      catch (const typename Mapping<dim>::ExcTransformationFailed &)
      {
        return false;
      }
    };
    unsigned n_found = 0;
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && holds_point(cell))
      {
        cell->set_refine_flag();
        ++n_found;
      }
    if (Utilities::MPI::sum(n_found, MPI_COMM_WORLD) == 0)
      settings.reject("Mesh/Refinement point", "the point lies outside the mesh.");
    triangulation.execute_coarsening_and_refinement();
  }
}

template std::vector<models::PeriodicPair>
make_coarse_mesh(const Settings &, parallel::distributed::Triangulation<2> &);
template std::vector<models::PeriodicPair>
make_coarse_mesh(const Settings &, parallel::distributed::Triangulation<3> &);
template void refine_start_mesh(const Settings &, parallel::distributed::Triangulation<2> &);
template void refine_start_mesh(const Settings &, parallel::distributed::Triangulation<3> &);
} // namespace hypercircle::driver
