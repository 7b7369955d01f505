#include "driver/meshes/coarse_mesh.h"

#include "adapt/simplex_conversion.h"
#include "driver/limits.h"
#include "driver/meshes/input/generator.h"
#include "driver/meshes/input/raw_mesh.h"
#include "driver/problems/problem_input.h"
#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/grid/grid_tools.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
template <int dim>
unsigned evaluate_id(const FormulaEntry &formula, const Location<dim> &x)
{
  const FormulaEntry::Variables variables = hypercircle::internal::variables_at<dim>(x);
  const double id = formula(variables);
  if (!(id >= 0. && id <= std::numeric_limits<int>::max() && std::abs(id - std::round(id)) < 1e-9))
    formula.refuse_at(variables, "is not a whole number from 0");
  return std::lround(id);
}

template <int dim>
void set_ids(const Settings &settings, Triangulation<dim> &mesh)
{
  if (const std::string &text = settings.text("Mesh/Material id"); !text.empty())
  {
    const FormulaEntry formula(text, FormulaEntry::Domain::volume, dim,
                               settings.locate("Mesh/Material id"));
    for (const auto &cell : mesh.active_cell_iterators())
      cell->set_material_id(
          evaluate_id<dim>(formula, {cell->center(), cell->material_id(), 0, {}}));
  }
  const std::string &text = settings.text("Mesh/Boundary id");
  if (text.empty())
    return;
  const FormulaEntry formula(text, FormulaEntry::Domain::boundary, dim,
                             settings.locate("Mesh/Boundary id"));
  for (const auto &cell : mesh.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
      {
        Tensor<1, dim> normal;
        if constexpr (dim == 2)
          normal = cross_product_2d(face->vertex(1) - face->vertex(0));
        else
          normal = cross_product_3d(face->vertex(face->n_vertices() - 1) - face->vertex(0),
                                    face->vertex(2) - face->vertex(1));
        normal /= normal * (face->center() - cell->center()) > 0. ? normal.norm() : -normal.norm();
        face->set_boundary_id(evaluate_id<dim>(
            formula, {face->center(), cell->material_id(), face->boundary_id(), normal}));
      }
}

/// deal.II gives a tetrahedron a positive measure either way.
template <typename Iterator>
double signed_measure(const Iterator &cell)
{
  constexpr int dim = Iterator::AccessorType::dimension;
  if (!cell->reference_cell().is_simplex())
    return cell->measure();
  Tensor<2, dim> axes;
  for (unsigned d = 0; d < dim; ++d)
    axes[d] = cell->vertex(d + 1) - cell->vertex(0);
  return determinant(axes);
}

template <int dim>
void check_cells(const Settings &settings, const Triangulation<dim> &mesh, const std::string &entry)
{
  for (const auto &cell : mesh.active_cell_iterators())
    if (!(signed_measure(cell) > 0.) || !std::isfinite(cell->measure()))
      settings.refuse(entry, "the mesh has an inverted or flat cell.");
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

  const auto show = [](const auto &id)
  { return std::to_string(id.first) + (id.second.empty() ? "" : " (" + quote(id.second) + ")"); };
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
      settings.refuse(entry, "no boundary face has the id " + quote(item) +
                                 ". The mesh has the ids " + join_as(known, show) + ".");
    ids.push_back(found->first);
  }
  return ids;
}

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
      settings.refuse(entry, quote(pair) + " is not a pair of ids, such as 0, 1.");
    for (const unsigned id : ids)
      if (!used.insert(id).second)
        settings.refuse(entry,
                        "the id " + std::to_string(id) + " is already a periodic or a Neumann id.");

    std::array<std::vector<Point<dim>>, 2> centres;
    for (const auto &face : mesh.active_face_iterators())
      for (unsigned side = 0; side < 2; ++side)
        if (face->at_boundary() && face->boundary_id() == ids[side])
          centres[side].push_back(face->center());
    if (centres[0].size() != centres[1].size())
      settings.refuse(entry, "the boundaries " + pair + " have different numbers of faces.");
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
void check_start_size(const Settings &settings, const Triangulation<dim> &mesh)
{
  const bool is_forest = mesh.all_reference_cells_are_hyper_cube();
  const unsigned n_ranks = is_forest ? Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) : 1;
  const unsigned n_global =
      std::max(settings.whole_number("Mesh/Global refinements"), two_grid_levels(settings));
  const unsigned n_local = settings.whole_number("Mesh/Local refinements");
  const double cell_entries =
      !is_forest ? 0. : std::pow(settings.number("Discretization/Degree") + 1., 2 * dim);
  const double most_cells =
      std::floor(limits::start_matrix_entries / std::max(cell_entries, 100.)) * n_ranks;
  if (mesh.n_active_cells() * std::pow(2., dim * n_global) > most_cells)
    settings.refuse("Mesh/Global refinements",
                    "at this degree and number of ranks, the start mesh may have at most " +
                        format("%.0f", most_cells) + " cells.");
  if (is_forest && n_global + n_local > limits::deepest_level<dim>)
    settings.refuse("Mesh/Local refinements", "p4est holds at most " +
                                                  std::to_string(limits::deepest_level<dim>) +
                                                  " levels of refinement.");
  if (n_local > 0 && settings.numbers("Mesh/Refinement point").size() != dim)
    settings.refuse("Mesh/Refinement point",
                    "local refinements need a point with " + std::to_string(dim) + " coordinates.");
}

template <int dim>
void cut_into_simplices(const Settings &settings, Triangulation<dim> &mesh)
{
  const std::string &cut = settings.text("Mesh/Simplices");
  if (cut == "none" || !mesh.all_reference_cells_are_hyper_cube())
    return;
  if (!settings.text("Mesh/File").empty() &&
      mesh.get_manifold_ids().front() != numbers::flat_manifold_id)
    settings.refuse("Mesh/Simplices", "the curved cells of a mesh file cannot be cut.");
  const double n_pieces = cut == "crossed" ? (dim == 2 ? 4. : 24.) : (dim == 2 ? 2. : 6.);
  if (mesh.n_active_cells() * n_pieces > limits::coarse_cells)
    settings.refuse("Mesh/Simplices", "the coarse mesh may have at most " +
                                          format("%.0f", limits::coarse_cells) + " cells.");
  using hypercircle::internal::Cut;
  Triangulation<dim> simplices;
  to_triangulation(to_simplices(mesh, cut == "crossed" ? Cut::crossed : Cut::diagonal), mesh,
                   simplices);
  mesh.clear();
  mesh.copy_triangulation(simplices);
}

void check_adaptivity(const Settings &settings, const bool has_simplices)
{
  const bool is_hp = settings.text("Adaptivity/Refinement") == "hp";
  for (const auto &[entry, is_used] :
       {std::pair{"Adaptivity/Refinement", is_hp},
        {"Adaptivity/Coarsening fraction", settings.number("Adaptivity/Coarsening fraction") > 0.}})
    if (is_used && has_simplices)
      settings.refuse(entry, "it needs quadrilaterals or hexahedra.");
    else if (is_used && two_grid_levels(settings) > 0)
      settings.refuse(entry,
                      "the estimator two-grid needs one degree, and a mesh that is only refined.");
  if (is_hp && settings.whole_number("Discretization/Max degree") <
                   settings.whole_number("Discretization/Degree"))
    settings.refuse("Discretization/Max degree", "it must not be below Discretization/Degree.");
  if (is_hp && settings.text("Discretization/Element") == "discontinuous")
    settings.refuse("Adaptivity/Refinement", "the element 'discontinuous' has one degree. Use h.");
  if (is_hp && !settings.text("Mesh/Periodic ids").empty())
    settings.refuse("Adaptivity/Refinement",
                    "the solver cannot join periodic faces of different degrees. Use h.");
}

/// Refuses what only some kinds of cell can do.
void check_kind_of_cell(const Settings &settings, const unsigned dim, const bool has_simplices)
{
  const bool has_triangles = has_simplices && dim == 2;
  const std::string need_triangles = " needs triangles. In 2D, Mesh/Simplices makes them.";
  if (const std::string &element = settings.text("Discretization/Element");
      element != "lagrange" && element != "discontinuous")
  {
    if (!has_triangles)
      settings.refuse("Discretization/Element", quote(element) + need_triangles);
    if (settings.whole_number("Discretization/Degree") != 1)
      settings.refuse("Discretization/Degree",
                      quote(element) + " is of lowest order. Set the degree to 1.");
  }
  if (!has_triangles && settings.number("Adaptivity/Perturbation") > 0.)
    settings.refuse("Adaptivity/Perturbation", "it" + need_triangles);
  check_adaptivity(settings, has_simplices);
  if (!has_simplices)
    return;
  if (settings.whole_number("Discretization/Degree") > 2)
    settings.refuse("Discretization/Degree",
                    "on triangles and tetrahedra, deal.II has the degrees 1 and 2 only.");
  if (settings.whole_number("Discretization/Mapping degree") > 1)
    settings.refuse("Discretization/Mapping degree",
                    "triangles and tetrahedra are straight. Set it to 1.");
  if (!settings.text("Mesh/Periodic ids").empty())
    settings.refuse("Mesh/Periodic ids", "triangles and tetrahedra cannot be periodic.");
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
  const auto show = [](const auto &entry)
  { return std::to_string(entry.first) + " (" + std::to_string(entry.second) + ")"; };
  return "boundary ids " + join_as(faces, show) + " and material ids " + join_as(cells, show);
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
    settings.refuse("Mesh/Distortion", "the curved cells of a mesh file cannot be distorted.");
  if (is_curved && settings.whole_number("Discretization/Mapping degree") == 1)
    console.note(name + " has curved cells. New vertices follow the curves; for curved edges too, "
                        "set Discretization/Mapping degree = 2.");
  return raw.names[dim - 1];
}
} // namespace

unsigned two_grid_levels(const Settings &settings)
{
  const std::vector<std::string> names = split(settings.text("Estimation/Estimators"), ',');
  return std::count(names.begin(), names.end(), "two-grid") > 0
             ? settings.whole_number("Estimation/two-grid/Levels")
             : 0;
}

template <int dim>
CoarseMesh<dim>::CoarseMesh(const Settings &settings, Console &console)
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
                          settings.refuse("Mesh/File", error.message());
                        }
                      });
  file_checksum = file.empty() ? "" : std::to_string(checksum(bytes));

  collectively(MPI_COMM_WORLD,
               [&]
               {
                 Names names;
                 if (file.empty())
                   generate(settings, cells);
                 else
                   names = read_mesh(settings, bytes, console, cells);
                 check_cells(settings, cells, file.empty() ? "Mesh/Arguments" : "Mesh/File");
                 cut_into_simplices(settings, cells);
                 check_kind_of_cell(settings, dim, has_simplices());
                 check_start_size(settings, cells);
                 set_ids(settings, cells);
                 if (const double distortion = settings.number("Mesh/Distortion"); distortion > 0.)
                 {
                   GridTools::distort_random(distortion, cells, true);
                   check_cells(settings, cells, "Mesh/Distortion");
                 }
                 for (const auto &[entry, ids] : {std::pair("Problem/Neumann ids", &neumann_ids),
                                                  {"Problem/Roller ids", &roller_ids},
                                                  {"Quantity/Flux ids", &flux_ids}})
                   for (const unsigned id :
                        read_ids(settings, entry, settings.text(entry), cells, names))
                     ids->insert(id);
                 for (const unsigned id : roller_ids)
                   if (neumann_ids.count(id) > 0)
                     settings.refuse("Problem/Roller ids",
                                     "the id " + std::to_string(id) + " is already a Neumann id.");
                 periodic_pairs = read_periodic_pairs(settings, cells, names, neumann_ids);
               });
  if (two_grid_levels(settings) > settings.whole_number("Mesh/Global refinements"))
    console.note("For two-grid, Mesh/Global refinements is raised to " +
                 std::to_string(two_grid_levels(settings)) + ".");
}

template struct CoarseMesh<2>;
template struct CoarseMesh<3>;
} // namespace hypercircle::driver
