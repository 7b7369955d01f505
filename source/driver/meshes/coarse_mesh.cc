#include "driver/meshes/coarse_mesh.h"

#include "driver/limits.h"
#include "driver/meshes/geometry.h"
#include "driver/meshes/input/generator.h"
#include "driver/meshes/input/triangulate.h"
#include "driver/meshes/simplices/simplex_conversion.h"
#include "driver/parameters/estimators.h"
#include "driver/problems/problem_input.h"
#include "extraction/shape/curved_parts.h"

#include <hypercircle/core/collective.h>

#include <deal.II/grid/grid_tools.h>

#include <boost/algorithm/string.hpp>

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

/// Gives each cell the material id that selects its values in the arrays of the mesh file.
template <int dim>
void attach_arrays(const std::map<std::string, std::vector<double>> &arrays, Groups &groups,
                   Triangulation<dim> &mesh)
{
  for (const auto &entry : arrays)
    groups.array_names.push_back(entry.first);
  std::vector<double> rows;
  for (const auto &cell : mesh.active_cell_iterators())
  {
    rows.push_back(cell->material_id());
    for (const auto &entry : arrays)
      rows.push_back(entry.second[cell->index()]);
    cell->set_material_id(cell->index());
  }
  groups.set_cell_rows(std::move(rows));
}

template <int dim>
void set_material_ids(const Settings &settings, Groups &groups, Triangulation<dim> &mesh)
{
  const auto list_materials = [&]
  {
    groups.material_numbers.clear();
    for (const auto &cell : mesh.active_cell_iterators())
      groups.material_numbers.insert(groups.material_number(cell->material_id()));
  };
  list_materials();
  const std::string &text = settings.text("Mesh/Material id");
  if (text.empty())
    return;
  const FormulaEntry formula(text, FormulaEntry::Domain::volume, dim,
                             settings.locate("Mesh/Material id"), groups);
  std::vector<double> rows;
  for (const auto &cell : mesh.active_cell_iterators())
  {
    const unsigned number = evaluate_id<dim>(formula, {cell->center(), cell->material_id(), 0, {}});
    if (groups.cell_table)
    {
      std::vector<double> row = groups.cell_row(cell->material_id());
      row[0] = number;
      rows.insert(rows.end(), row.begin(), row.end());
    }
    cell->set_material_id(groups.cell_table ? cell->active_cell_index() : number);
  }
  if (groups.cell_table)
    groups.set_cell_rows(std::move(rows));
  list_materials();
}

/// A face keeps its groups if the formula hands on its id, and always its node sets.
template <int dim>
void set_boundary_ids(const Settings &settings, Groups &groups, Triangulation<dim> &mesh)
{
  const auto faces = boundary_faces(mesh);
  if (groups.boundary_numbers.empty()) // The mesh is a generated one.
    for (const auto &[cell, number] : faces)
      groups.boundary_numbers.insert(cell->face(number)->boundary_id());
  std::optional<FormulaEntry> formula;
  if (const std::string &text = settings.text("Mesh/Boundary id"); !text.empty())
    formula.emplace(text, FormulaEntry::Domain::boundary, dim, settings.locate("Mesh/Boundary id"),
                    groups);
  std::vector<Groups::Numbers> all;
  for (const auto &[cell, number] : faces)
  {
    const auto face = cell->face(number);
    Groups::Numbers &own = all.emplace_back(groups.numbers_of(face->boundary_id()));
    if (!formula)
      continue;
    const Tensor<1, dim> normal = area_vector<dim>(cell, number);
    const unsigned id = evaluate_id<dim>(*formula, {face->center(), cell->material_id(),
                                                    face->boundary_id(), normal / normal.norm()});
    if (id != own[0] || !formula->expression->uses(hypercircle::internal::variable::boundary))
      own.erase(std::remove_if(own.begin() + 1, own.end(),
                               [](const std::int64_t group) { return group >= 0; }),
                own.end());
    own[0] = id;
  }
  const std::vector<unsigned> ids = groups.assign_boundary_ids(all);
  for (std::size_t i = 0; i < faces.size(); ++i)
    faces[i].first->face(faces[i].second)->set_boundary_id(ids[i]);
}

template <int dim>
void check_cells(const Settings &settings, const Triangulation<dim> &mesh, const std::string &entry)
{
  for (const auto &cell : mesh.active_cell_iterators())
    if (const double measure = signed_measure<dim>(cell);
        !(measure > 0.) || !std::isfinite(measure))
      settings.refuse(entry, "the mesh has an inverted or flat cell.");
}

template <int dim>
void check_start_size(const Settings &settings, const Triangulation<dim> &mesh)
{
  const bool is_forest = mesh.all_reference_cells_are_hyper_cube();
  const unsigned n_ranks = Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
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
void cut_into_simplices(const Settings &settings, const bool has_curved_cells,
                        Triangulation<dim> &mesh)
{
  const std::string &cut = settings.text("Mesh/Simplices");
  if (cut == "none" || !mesh.all_reference_cells_are_hyper_cube())
    return;
  if (has_curved_cells)
    settings.refuse("Mesh/Simplices", "the curved cells of a mesh file cannot be cut.");
  if (mesh.n_active_cells() * simplices_per_cell(settings, dim) > limits::coarse_cells)
    settings.refuse("Mesh/Simplices", "the coarse mesh may have at most " +
                                          format("%.0f", limits::coarse_cells) + " cells.");
  using hypercircle::internal::Cut;
  Triangulation<dim> simplices;
  to_triangulation(to_simplices(mesh, cut == "crossed" ? Cut::crossed : Cut::diagonal), mesh,
                   simplices);
  mesh.clear();
  mesh.copy_triangulation(simplices);
  if (const auto cell = find_overlap(mesh))
    settings.refuse("Mesh/Simplices", "the cell at " + show_point((*cell)->center(), dim) +
                                          " is concave, so that its pieces overlap. Mesh the "
                                          "domain with convex cells or with simplices.");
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

template <int dim>
unsigned choose_mapping_degree(const Settings &settings, const Triangulation<dim> &mesh)
{
  if (settings.text("Discretization/Mapping degree") != "auto")
    return settings.whole_number("Discretization/Mapping degree");
  if (const std::string &element = settings.text("Discretization/Element");
      (element != "lagrange" && element != "discontinuous") ||
      !hypercircle::internal::has_curved_manifold(mesh))
    return 1;
  const bool is_hp = settings.text("Adaptivity/Refinement") == "hp";
  const unsigned degree =
      settings.whole_number(is_hp ? "Discretization/Max degree" : "Discretization/Degree");
  return mesh.all_reference_cells_are_hyper_cube() ? std::max(degree, 2U) : 2;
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
    if (settings.whole_number("Discretization/Mapping degree") > 1)
      settings.refuse("Discretization/Mapping degree",
                      quote(element) + " needs straight triangles. Set it to 1.");
  }
  if (!has_triangles && settings.number("Adaptivity/Perturbation") > 0.)
    settings.refuse("Adaptivity/Perturbation", "it" + need_triangles);
  check_adaptivity(settings, has_simplices);
  if (!has_simplices)
    return;
  for (const char *entry : {"Discretization/Degree", "Discretization/Mapping degree"})
    if (settings.whole_number(entry) > 2)
      settings.refuse(entry, "on triangles and tetrahedra, deal.II has the degrees 1 and 2 only.");
  if (!settings.text("Mesh/Periodic ids").empty() &&
      (two_grid_levels(settings) > 0 || settings.number("Adaptivity/Perturbation") > 0.))
    settings.refuse("Mesh/Periodic ids", "periodic triangles and tetrahedra take neither the "
                                         "estimator two-grid nor a perturbation.");
}

template <int dim>
FileFindings read_mesh(const Settings &settings, RawMesh raw, Console &console,
                       CoarseMesh<dim> &mesh)
{
  using Use = ShapeRequest::Use;
  const bool is_distorted = settings.number("Mesh/Distortion") > 0.;
  const ShapeRequest request{settings.text("Mesh/Shapes") == "none" ? Use::none
                             : mesh.keeps_cells                     ? Use::doubt
                                                                    : Use::recognise,
                             !is_distorted, settings.text("Mesh/Geometry"),
                             settings.locate("Mesh/Geometry")};
  const std::string name = quote(Path(raw.file).filename());
  raw.keeps_cells = mesh.keeps_cells;
  raw.held_faces = names_of_held_faces(settings);
  FileFindings findings = triangulate(raw, mesh.cells, request);
  mesh.groups = findings.groups;
  if (!findings.arrays.empty())
    attach_arrays(findings.arrays, mesh.groups, mesh.cells);
  for (const std::string &note : raw.all_notes())
    console.note(join({name, note}, ": "));

  if (findings.has_curved_cells && is_distorted)
    settings.refuse("Mesh/Distortion", "the curved cells of a mesh file cannot be distorted.");
  return findings;
}

/// Whether an entry of the equation or of the quantity has this name.
bool states_problem(const Settings::Entry &entry)
{
  return starts_with(entry.name, "Problem/") || starts_with(entry.name, "Quantity/");
}

/// The names that the formulas of the data use, and that neither the syntax nor the user defines.
std::set<std::string> undefined_words(const Settings &settings)
{
  std::string text = settings.text("Mesh/Material id");
  for (const Settings::Entry &entry : settings.entries())
    if (states_problem(entry) && !entry.origin.empty() && !boost::ends_with(entry.name, " ids"))
      text += " " + entry.value;
  for (const char *section : {"Materials", "Boundaries"})
    for (const Settings::Block &block : settings.blocks(section))
      for (const auto &entry : block.entries)
        text += " " + entry.second.value;
  std::set<std::string> words;
  boost::split(words, lower_case(text), [](const char c) { return !is_letter(c); });
  for (auto word = words.begin(); word != words.end();)
    word = word->empty() || std::isalpha(static_cast<unsigned char>(word->front())) == 0 ||
                   FormulaEntry::knows(*word)
               ? words.erase(word)
               : std::next(word);
  for (const std::string &definition : split_list(settings.text("Problem/Abbreviations"), ';'))
    words.erase(lower_case(trim(definition.substr(0, definition.find('=')))));
  return words;
}

/// CoarseMesh::doubt_of_shape, once the cells have their materials.
template <int dim>
std::string describe_doubt(const Settings &settings, const CoarseMesh<dim> &mesh,
                           const std::vector<UnknownFacet> &facets)
{
  const bool uses_materials =
      settings.has_section("Materials") || settings.has_section("Quantities") ||
      lower_case(settings.blocks_as_text()).find("material") != std::string::npos ||
      std::any_of(settings.entries().begin(), settings.entries().end(),
                  [](const Settings::Entry &entry) {
                    return states_problem(entry) &&
                           lower_case(entry.value).find("material") != std::string::npos;
                  });
  const auto material = [&](const unsigned cell)
  { return mesh.groups.material_number(CellAccessor<dim>(&mesh.cells, 0, cell).material_id()); };
  const UnknownFacet *worst = nullptr;
  double between = 0.;
  for (const UnknownFacet &facet : facets)
    if (!facet.cells ||
        (uses_materials && material((*facet.cells)[0]) != material((*facet.cells)[1])))
    {
      worst = worst == nullptr || facet.gap > worst->gap ? &facet : worst;
      between += facet.volume;
    }
  if (worst == nullptr)
    return "";
  double volume = 0.;
  for (const auto &cell : mesh.cells.active_cell_iterators())
    volume += signed_measure<dim>(cell);
  return "the mesh bends at " + show_point(worst->centre, dim) +
         (mesh.keeps_cells ? ", and the checkpoint is one of its cells as they are"
                           : ", and no known shape fits it") +
         ". The true shape may lie about " + format("%.1e", worst->gap) +
         " from the cells, which is about " + format("%.2g", 100. * between / volume) +
         "% of the " + (dim == 2 ? "area. " : "volume. ") +
         (mesh.keeps_cells ? "A run without --resume" : "Mesh/Geometry, a finer mesh file") +
         " or Mesh/Shapes = none would settle it";
}

/// Sorts the boundary ids by the blocks of the section Boundaries.
template <int dim>
void read_blocks(const Settings &settings, CoarseMesh<dim> &mesh)
{
  for (const Settings::Entry &entry : settings.entries())
    for (const char *old : {"Dirichlet value", "Neumann ids", "Neumann value", "Robin coefficient",
                            "Pressure", "Roller ids"})
      if (entry.name == std::string("Problem/") + old && entry.value != entry.default_value)
        settings.refuse(entry.name, "it cannot be mixed with the section Boundaries" +
                                        (settings.blocks("Boundaries").empty()
                                             ? ""
                                             : ", which has the block " +
                                                   quote(settings.blocks("Boundaries")[0].name)) +
                                        ". State all conditions there.");
  std::map<unsigned, FaceCondition> conditions = read_boundary_blocks(settings, mesh.groups);
  for (const unsigned id : mesh.groups.all_boundary_ids())
  {
    using Kind = FaceCondition::Kind;
    const FaceCondition &condition = conditions[id];
    if (mesh.is_periodic(id) && !condition.blocks.empty())
      condition.blocks.begin()->second->refuse(
          "", "it contradicts Mesh/Periodic ids, which joins these faces to others.");
    if (!mesh.is_periodic(id) && condition.kind() != Kind::held)
      (condition.kind() == Kind::loaded   ? mesh.neumann_ids
       : condition.kind() == Kind::roller ? mesh.roller_ids
                                          : mesh.partly_held_ids)
          .insert(id);
  }
}

template <int dim>
void read_conditions(const Settings &settings, CoarseMesh<dim> &mesh)
{
  for (const Settings::Entry &entry : settings.entries())
    if (!entry.origin.empty() && (states_problem(entry) || entry.name == "Mesh/Periodic ids"))
      mesh.groups.claim_node_sets(entry.value, settings.locate(entry.name));
  for (const Settings::Block &block : settings.blocks("Boundaries"))
    mesh.groups.claim_node_sets('"' + block.name + '"', block.locate());
  for (const auto &[entry, ids] : {std::pair("Problem/Neumann ids", &mesh.neumann_ids),
                                   {"Problem/Roller ids", &mesh.roller_ids},
                                   {"Quantity/Flux ids", &mesh.flux_ids}})
    for (const std::string &item : split_list(settings.text(entry), ','))
      for (const unsigned id : mesh.groups.boundary_ids(item, settings.locate(entry)))
        if (ids->insert(id); ids == &mesh.roller_ids && mesh.neumann_ids.count(id) > 0)
          settings.refuse(entry, "the id " + item + " is already a Neumann id.");
  mesh.periodic_pairs = read_periodic_pairs(settings, mesh.groups, mesh.neumann_ids, mesh.cells);
  if (settings.has_section("Boundaries"))
    read_blocks(settings, mesh);
}
} // namespace

unsigned two_grid_levels(const Settings &settings)
{
  unsigned levels = 0;
  for (const auto &estimator : read_estimators<2>(settings))
    levels = std::max(levels, estimator->n_uniform_levels());
  return levels;
}

MeshFile::MeshFile(const Settings &settings)
{
  const std::string &file = settings.text("Mesh/File");
  const std::string &geometry = settings.text("Mesh/Geometry");
  if (!geometry.empty() && (file.empty() || settings.text("Mesh/Shapes") == "none"))
    settings.refuse("Mesh/Geometry",
                    "it gives the shape of a Mesh/File, unless Mesh/Shapes is none.");
  if (file.empty())
    return;
  // Every rank parses the same bytes, and so asks for the same files.
  std::size_t n_bytes = 0;
  const auto read_for = [&](const char *entry, const std::string &path)
  {
    std::string bytes = from_first_rank(MPI_COMM_WORLD,
                                        [&]
                                        {
                                          try
                                          {
                                            return read_file(path, limits::mesh_file_bytes);
                                          }
                                          catch (const InvalidInput &error)
                                          {
                                            settings.refuse(entry, error.message());
                                          }
                                        });
    // A file counts as at least a thousandth of the limit.
    n_bytes += std::max(bytes.size(), limits::mesh_file_bytes / 1000);
    if (n_bytes > limits::mesh_file_bytes)
      settings.refuse("Mesh/File", "it includes too many files, or too large ones.");
    checksum += (checksum.empty() ? "" : " ") + std::to_string(driver::checksum(bytes));
    return bytes;
  };
  const auto read = [&](const std::string &path) { return read_for("Mesh/File", path); };
  if (!geometry.empty())
    read_for("Mesh/Geometry", geometry); // For the checksum. OpenCASCADE reads it by its name.
  const std::string bytes = read(file);
  collectively(MPI_COMM_WORLD,
               [&] { raw = parse_mesh_file(bytes, file, read, undefined_words(settings)); });
}

template <int dim>
bool CoarseMesh<dim>::is_periodic(const unsigned boundary_id) const
{
  return std::any_of(periodic_pairs.begin(), periodic_pairs.end(),
                     [&](const PeriodicPair &pair) {
                       return pair.ids[0].count(boundary_id) + pair.ids[1].count(boundary_id) > 0;
                     });
}

template <int dim>
std::set<unsigned> CoarseMesh<dim>::periodic_directions() const
{
  std::set<unsigned> directions;
  for (const PeriodicPair &pair : periodic_pairs)
    directions.insert(pair.direction);
  return directions;
}

template <int dim>
CoarseMesh<dim>::CoarseMesh(const Settings &settings, MeshFile file, Console &console)
    : file_checksum(file.checksum), keeps_cells(file.keeps_cells)
{
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 FileFindings findings;
                 if (file.raw)
                   findings = read_mesh(settings, std::move(*file.raw), console, *this);
                 else
                   generate(settings, cells);
                 check_cells(settings, cells, file.raw ? "Mesh/File" : "Mesh/Arguments");
                 // Cutting renumbers the cells, which all keep the materials of the file at first.
                 if (settings.text("Mesh/Simplices") != "none")
                   doubt_of_shape =
                       describe_doubt(settings, *this, std::exchange(findings.unknown_shapes, {}));
                 cut_into_simplices(settings, findings.has_curved_cells, cells);
                 mapping_degree = choose_mapping_degree(settings, cells);
                 check_kind_of_cell(settings, dim, has_simplices());
                 check_start_size(settings, cells);
                 groups.checks_numbers = !settings.resumes;
                 set_material_ids(settings, groups, cells);
                 doubt_of_shape += describe_doubt(settings, *this, findings.unknown_shapes);
                 set_boundary_ids(settings, groups, cells);
                 if (const double distortion = settings.number("Mesh/Distortion"); distortion > 0.)
                 {
                   GridTools::distort_random(distortion, cells, true);
                   check_cells(settings, cells, "Mesh/Distortion");
                 }
                 read_conditions(settings, *this);
                 if (!roller_ids.empty() && !keeps_cells)
                   prepare_rollers(settings, findings.rounding, *this);
               });
  if (!doubt_of_shape.empty())
    console.note("Nothing will be guaranteed, since " + doubt_of_shape + ".");
  if (two_grid_levels(settings) > settings.whole_number("Mesh/Global refinements"))
    console.note("For two-grid, Mesh/Global refinements is raised to " +
                 std::to_string(two_grid_levels(settings)) + ".");
}

template struct CoarseMesh<2>;
template struct CoarseMesh<3>;
} // namespace hypercircle::driver
