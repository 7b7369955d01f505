#include "driver/coarse_mesh.h"

#include "driver/limits.h"
#include "driver/mesh_input/generator.h"
#include "driver/mesh_input/triangulate.h"
#include "driver/problem_input.h"
#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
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

using Names = std::map<std::string, std::int64_t>;

/// The boundary ids that a list gives by number or by name.
template <int dim>
std::vector<unsigned> read_ids(const Settings &settings, const std::string &entry,
                               const std::string &list, const Triangulation<dim> &mesh,
                               const Names &names)
{
  std::map<unsigned, std::string> known;
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      known[face->boundary_id()];
  for (auto &[id, own_name] : known)
    for (const auto &[name, named_id] : names)
      if (named_id == id && name != std::to_string(id))
        own_name = name;

  std::vector<unsigned> ids;
  for (const std::string &item : split(list, ','))
  {
    auto found = std::find_if(known.begin(), known.end(),
                              [&](const auto &id) { return std::to_string(id.first) == item; });
    if (found == known.end() && !item.empty())
      found =
          std::find_if(known.begin(), known.end(),
                       [&](const auto &id) { return lower_case(id.second) == lower_case(item); });
    if (found == known.end())
    {
      std::vector<std::string> choices;
      choices.reserve(known.size());
      for (const auto &[id, name] : known)
        choices.push_back(std::to_string(id) + (name.empty() ? "" : " (" + quote(name) + ")"));
      settings.reject(entry, "no boundary face has the id " + quote(item) +
                                 ". The mesh has the ids " + join(choices) + ".");
    }
    ids.push_back(found->first);
  }
  return ids;
}

/// Two boundaries that are translates of each other along a coordinate axis.
struct PeriodicPair
{
  types::boundary_id first;
  types::boundary_id second;
  unsigned direction;
};

template <int dim>
std::vector<PeriodicPair> read_periodic_pairs(const Settings &settings,
                                              const Triangulation<dim> &mesh, const Names &names,
                                              std::set<types::boundary_id> used)
{
  const std::string entry = "Mesh/Periodic ids";
  std::vector<PeriodicPair> pairs;
  for (const std::string &pair : split(settings.text(entry), ';'))
  {
    const std::vector<unsigned> ids = read_ids(settings, entry, pair, mesh, names);
    if (ids.size() != 2)
      settings.reject(entry, quote(pair) + " is not a pair of ids, such as 0, 1.");
    for (const unsigned id : ids)
      if (!used.insert(id).second)
        settings.reject(entry,
                        "the id " + std::to_string(id) + " is already a periodic or a Neumann id.");

    std::array<std::vector<Point<dim>>, 2> centres;
    for (const auto &face : mesh.active_face_iterators())
      for (unsigned side = 0; side < 2; ++side)
        if (face->at_boundary() && face->boundary_id() == ids[side])
          centres[side].push_back(face->center());
    if (centres[0].size() != centres[1].size())
      settings.reject(entry, "the boundaries " + pair + " have different numbers of faces.");
    Tensor<1, dim> shift;
    for (std::size_t i = 0; i < centres[0].size(); ++i)
      shift += centres[1][i] - centres[0][i];
    unsigned direction = 0;
    for (unsigned d = 1; d < dim; ++d)
      direction = std::abs(shift[d]) > std::abs(shift[direction]) ? d : direction;
    pairs.push_back({ids[0], ids[1], direction});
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

/// The ids in a mesh, each with its number of faces or cells.
template <int dim>
std::string describe_ids(const Triangulation<dim> &mesh)
{
  std::map<unsigned, std::size_t> faces;
  std::map<unsigned, std::size_t> cells;
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      ++faces[face->boundary_id()];
  for (const auto &cell : mesh.active_cell_iterators())
    ++cells[cell->material_id()];
  const auto list = [](const std::map<unsigned, std::size_t> &counts)
  {
    std::vector<std::string> parts;
    parts.reserve(counts.size());
    for (const auto &[id, count] : counts)
      parts.push_back(std::to_string(id) + " (" + std::to_string(count) + ")");
    return join(parts);
  };
  return "boundary ids " + list(faces) + " and material ids " + list(cells);
}

/// Returns the names of the boundary ids.
template <int dim>
Names read_mesh(const Settings &settings, const std::string &bytes, Console &console,
                Triangulation<dim> &mesh)
{
  const std::string &file = settings.text("Mesh/File");
  const std::string name = quote(Path(file).filename());
  const RawMesh raw = parse_mesh_file(bytes, file);
  for (const std::string &note : triangulate(raw, file, mesh))
    console.note(join({name, note}, ": "));
  console.note(name + " has the " + describe_ids(mesh) + ".");
  const bool is_curved = mesh.get_manifold_ids().front() != numbers::flat_manifold_id;
  if (is_curved && settings.number("Mesh/Distortion") > 0.)
    settings.reject("Mesh/Distortion", "the curved cells of a mesh file cannot be distorted.");
  if (is_curved && settings.whole_number("Discretization/Mapping degree") == 1)
    console.note(name + " has curved cells. New vertices follow the curves; for curved edges too, "
                        "set Discretization/Mapping degree = 2.");
  return raw.names[dim - 1];
}
} // namespace

template <int dim>
MeshFacts make_coarse_mesh(const Settings &settings, Console &console,
                           parallel::distributed::Triangulation<dim> &triangulation)
{
  const std::string &file = settings.text("Mesh/File");
  const std::string bytes =
      from_first_rank(MPI_COMM_WORLD,
                      [&]
                      {
                        try
                        {
                          return file.empty() ? "" : read_file(file, limits::mesh_file_bytes);
                        }
                        catch (const InvalidInput &error)
                        {
                          settings.reject("Mesh/File", error.message());
                        }
                      });
  MeshFacts facts{{}, file.empty() ? "" : std::to_string(checksum(bytes))};
  Triangulation<dim> mesh;
  std::vector<PeriodicPair> pairs;
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 Names names;
                 if (file.empty())
                   generate(settings, mesh);
                 else
                   names = read_mesh(settings, bytes, console, mesh);
                 check_cells(settings, mesh, file.empty() ? "Mesh/Arguments" : "Mesh/File");
                 check_start_size<dim>(settings, mesh.n_active_cells(),
                                       Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD));
                 set_ids(settings, mesh);
                 if (const double distortion = settings.number("Mesh/Distortion"); distortion > 0.)
                 {
                   GridTools::distort_random(distortion, mesh, true);
                   check_cells(settings, mesh, "Mesh/Distortion");
                 }
                 for (const unsigned id :
                      read_ids(settings, "Problem/Neumann ids",
                               settings.text("Problem/Neumann ids"), mesh, names))
                   facts.neumann_ids.insert(id);
                 pairs = read_periodic_pairs(settings, mesh, names, facts.neumann_ids);
               });
  triangulation.copy_triangulation(mesh);

  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> faces;
  try
  {
    for (const PeriodicPair &pair : pairs)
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
  return facts;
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

template MeshFacts make_coarse_mesh(const Settings &, Console &,
                                    parallel::distributed::Triangulation<2> &);
template MeshFacts make_coarse_mesh(const Settings &, Console &,
                                    parallel::distributed::Triangulation<3> &);
template void refine_start_mesh(const Settings &, parallel::distributed::Triangulation<2> &);
template void refine_start_mesh(const Settings &, parallel::distributed::Triangulation<3> &);
} // namespace hypercircle::driver
