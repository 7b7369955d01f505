#include "driver/meshes/input/triangulate.h"

#include "algebra/matrix.h"
#include "core/disjoint_sets.h"
#include "driver/limits.h"
#include "driver/meshes/geometry.h"
#include "driver/meshes/input/curved_cells.h"
#include "driver/text.h"
#include "reference/cell_kind.h"

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <boost/container_hash/hash.hpp>

namespace hypercircle::driver
{
using namespace dealii;
using hypercircle::internal::bit;

namespace
{
template <int dim>
class Builder
{
public:
  Builder(RawMesh &raw, Triangulation<dim> &mesh) : raw(raw), mesh(mesh), rounding(raw) {}

  FileFindings build(const ShapeRequest &request)
  {
    if (dim == 2)
      lay_flat(raw, rounding);
    cut_mixed_cells(raw);
    if (uses_entities)
      take_ids_from_entities();
    known_cells.reserve(raw.elements.size());
    face_uses.reserve(dim * raw.elements.size());
    vertex_numbers.reserve(raw.nodes.size());
    cells.reserve(raw.elements.size());
    for (RawMesh::Element &element : raw.elements)
      if (element.dimension() == dim)
        add_cell(element);
    raw.note(n_inverted,
             dim == 2 ? "Clockwise cells were turned over" : "Left-handed cells were turned over");
    choose_materials();
    create();
    check_connection(mesh, rounding, raw);
    originals = hypercircle::internal::index_range(0, vertices.size());
    find_cuts();
    if (!raw.keeps_cells)
      part_cells();
    set_boundary_ids();
    for (const auto &[alias, name] : raw.aliases)
      for (Groups::Names *names : {&groups.materials, &groups.boundaries})
        if (names->count(name) > 0)
          names->emplace(alias, names->at(name));
    groups.why_missing = raw.why_no_groups;

    std::vector<Label> labels(vertices.size());
    for (const auto &[label, vertex] : vertex_numbers)
      labels[vertex] = label;
    for (std::size_t vertex = 0; vertex < labels.size(); ++vertex)
      labels[vertex] = labels[originals[vertex]];
    FileShapes<dim> shapes(
        request, raw, rounding, labels,
        [&](const unsigned cell) -> const RawMesh::Element & { return *sources[cell].first; },
        mesh);
    FileFindings findings{std::move(groups), std::move(shapes.unknown)};
    findings.rounding = rounding;
    findings.arrays = arrays_by_cell();
    // The shapes have the lower ids, so they prevail where the refinement of simplices has a
    // choice.
    for (const auto &cell : mesh.active_cell_iterators())
      if (const auto shape = curved_shape<dim>(raw, *sources[cell->index()].first,
                                               sources[cell->index()].second, rounding))
      {
        cell->set_all_manifold_ids(shapes.n_manifolds() + cell->index());
        mesh.set_manifold(cell->manifold_id(), *shape);
        findings.has_curved_cells = true;
      }
    shapes.attach();
    return findings;
  }

private:
  /// The sorted vertices of a cell or a face, and then numbers::invalid_unsigned_int.
  template <std::size_t n>
  using Key = std::array<unsigned, n>;
  /// Keys of neighbouring vertices lie side by side, which keeps a large table in the cache.
  struct NearHash
  {
    template <std::size_t n>
    std::size_t operator()(const Key<n> &key) const noexcept
    {
      return 4 * std::size_t{key[0]} + boost::hash_range(key.begin() + 1, key.end()) % 1024;
    }
  };
  template <std::size_t n, typename T>
  using Table = std::unordered_map<Key<n>, T, NearHash>;
  static constexpr std::size_t face_size = 1U << (dim - 1);

  template <std::size_t n, typename Vertex>
  static Key<n> key_of(const unsigned count, const Vertex &vertex)
  {
    Key<n> key;
    for (unsigned i = 0; i < n; ++i)
      key[i] = i < count ? vertex(i) : numbers::invalid_unsigned_int;
    std::sort(key.begin(), key.end());
    return key;
  }

  void check_groups(const RawMesh::Element &element) const
  {
    for (const std::int64_t number : element.groups)
      if (number < 0 || number > std::numeric_limits<int>::max())
        raw.refuse(element,
                   "has the id " + std::to_string(number) + ", which is negative or too large.");
  }

  void add_cell(RawMesh::Element &element)
  {
    const unsigned n_corners = element.n_corners();
    kind.is_simplex = n_corners == dim + 1;
    check_groups(element);
    CellData<dim> cell(n_corners);
    Tensor<2, dim> axes;
    for (unsigned corner = 0; corner < n_corners; ++corner)
    {
      const unsigned i =
          kind.is_simplex ? corner : corner ^ bit(corner, 1); // Files go round a face.
      const auto [entry, is_new] = vertex_numbers.emplace(element.nodes[i], vertices.size());
      if (is_new)
        vertices.push_back(in_dimension<dim>(raw.position(element, i)));
      cell.vertices[corner] = entry->second;
      for (unsigned d = 0; d < dim; ++d)
        axes[d] += (kind.is_simplex ? kind.corner(corner)[d] : 2. * bit(corner, d) - 1.) *
                   (vertices[entry->second] - vertices[cell.vertices[0]]);
    }
    // Gmsh's format 2 repeats a cell for each of its groups.
    if (const auto [twin, is_new] = known_cells.emplace(
            key_of<2 * face_size>(n_corners, [&](const unsigned i) { return cell.vertices[i]; }),
            &element);
        !is_new)
    {
      for (const std::int64_t number : element.groups)
        raw.add_to_group(*twin->second, number);
      return;
    }
    if (!(std::abs(determinant(axes)) >
          1e-13 * axes[0].norm() * axes[1].norm() * (dim == 3 ? axes[dim - 1].norm() : 1.)))
      raw.refuse(element, "is flat or twisted.");
    const bool is_inverted = determinant(axes) < 0.;
    n_inverted += is_inverted ? 1 : 0;
    for (unsigned corner = 0; is_inverted && corner < (kind.is_simplex ? 1 : n_corners);
         corner += 2)
      std::swap(cell.vertices[corner], cell.vertices[corner + 1]);

    for (unsigned face = 0; face < kind.n_faces(); ++face)
      if (++face_uses[key_of<face_size>(kind.face().n_corners(), [&](const unsigned i)
                                        { return cell.vertices[kind.face_corner(face, i)]; })] > 2)
        raw.refuse(element, "shares a face with two other cells.");
    cells.push_back(std::move(cell));
    sources.emplace_back(&element, is_inverted);
    if (static_cast<double>(cells.size()) > limits::coarse_cells)
      raw.refuse("the coarse mesh may have at most " + format("%.0f", limits::coarse_cells) +
                 " cells.");
  }

  std::map<std::string, std::vector<double>> arrays_by_cell() const
  {
    std::map<std::string, std::vector<double>> result;
    for (const auto &[name, values] : raw.arrays)
      for (const auto &source : sources)
      {
        const auto value = values.find(source.first->label);
        if (value == values.end() || !std::isfinite(value->second))
          raw.refuse(*source.first, "has no finite value in the array " + quote(name) + ".");
        result[name].push_back(value->second);
      }
    return result;
  }

  /// The smallest group of a cell gives its material.
  void choose_materials()
  {
    std::map<std::int64_t, std::size_t> sizes;
    for (const auto &source : sources)
      for (const std::int64_t number : source.first->groups)
        ++sizes[number];
    std::map<std::pair<std::int64_t, std::int64_t>, std::size_t> overlaps;
    for (std::size_t c = 0; c < cells.size(); ++c)
    {
      const auto &own = sources[c].first->groups;
      const auto smallest = std::min_element(own.begin(), own.end(),
                                             [&](const std::int64_t a, const std::int64_t b)
                                             { return sizes[a] < sizes[b]; });
      cells[c].material_id = own.empty() ? 0 : *smallest;
      groups.material_numbers.insert(cells[c].material_id);
      for (const std::int64_t number : own)
        if (number != *smallest)
          ++overlaps[{number, *smallest}];
    }
    groups.materials = raw.names[dim];
    std::size_t n_notes = 0;
    for (const auto &[pair, count] : overlaps)
      if (++n_notes <= 20)
        raw.note(count, "Cells in the groups " + Groups::show(groups.materials, pair.first) +
                            " and " + Groups::show(groups.materials, pair.second) +
                            " take the material of the second, which is not larger");
    raw.note(n_notes - std::min<std::size_t>(n_notes, 20),
             "So do those in further pairs of groups");
  }

  void create()
  {
    known_cells = decltype(known_cells)();
    try
    {
      if (!kind.is_simplex)
        GridTools::consistently_order_cells(cells);
      mesh.create_triangulation(vertices, cells, {});
    }
    catch (const ExceptionBase &error)
    {
      raw.refuse("deal.II cannot connect the cells: " + cause_of(error));
    }
    if (const auto cell = find_overlap(mesh))
      raw.refuse(*sources[(*cell)->index()].first, "overlaps its neighbour.");
  }

  void take_ids_from_entities()
  {
    for (RawMesh::Element &element : raw.elements)
      if (element.dimension() + 1 >= dim && element.entity.is_known())
      {
        raw.add_to_group(element, element.entity.tag);
        if (element.dimension() < dim)
          raw.exterior_groups.insert(element.entity.tag);
      }
    raw.notes.emplace_back("The file has no physical group, so the numbers of its elementary "
                           "entities are the ids. The id 0 selects all boundary faces.");
  }

  /// The key of an element of the dimension of a face.
  Key<face_size> key_of_face(const RawMesh::Element &element) const
  {
    return key_of<face_size>(element.n_corners(),
                             [&](const unsigned i)
                             {
                               const auto known = vertex_numbers.find(element.nodes[i]);
                               return known == vertex_numbers.end()
                                          ? static_cast<unsigned>(vertices.size())
                                          : known->second;
                             });
  }

  Key<face_size> key_of_face(const typename Triangulation<dim>::face_iterator &face) const
  {
    return key_of<face_size>(face->n_vertices(),
                             [&](const unsigned i) { return originals[face->vertex_index(i)]; });
  }

  /// A given value on inner faces parts their two sides, so those faces become boundary faces.
  void find_cuts()
  {
    std::set<std::int64_t> numbers;
    for (const std::string &name : raw.held_faces)
      if (const std::int64_t *named = Groups::look_up(raw.names[dim - 1], name, "Boundaries"))
        numbers.insert(*named);
      else if (const std::int64_t number = std::strtoll(name.c_str(), nullptr, 10);
               std::to_string(number) == name)
        numbers.insert(number);
    for (const RawMesh::Element &element : raw.elements)
      for (const std::int64_t number : element.groups)
        if (element.dimension() + 1 == dim && numbers.count(number) > 0 &&
            (uses_entities || raw.exterior_groups.count(number) == 0))
          if (const auto uses = face_uses.find(key_of_face(element));
              uses != face_uses.end() && uses->second == 2)
          {
            uses->second = 1;
            cuts.emplace(uses->first, &element);
          }
  }

  /// Each fan of cells that faces join round a vertex gets a copy of it. That opens the cuts. It
  /// also parts cells that only touch, since a vertex or an edge passes neither heat nor force.
  void part_cells()
  {
    const std::size_t n = kind.n_corners();
    hypercircle::internal::DisjointSets fans(n * cells.size());
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (const int other = cell->neighbor_index(face);
            other > cell->index() &&
            (cuts.empty() || cuts.count(key_of_face(cell->face(face))) == 0))
          for (std::size_t i = 0; i < kind.face().n_corners(); ++i)
          {
            const unsigned corner = kind.face_corner(face, i);
            const auto &theirs = cells[other].vertices;
            const auto same =
                std::find(theirs.begin(), theirs.end(), cells[cell->index()].vertices[corner]);
            fans.union_set(n * cell->index() + corner, n * other + (same - theirs.begin()));
          }

    const std::size_t n_vertices = vertices.size();
    std::vector<bool> is_taken(n_vertices);
    std::vector<unsigned> copies(n * cells.size(), numbers::invalid_unsigned_int); // By fan.
    for (std::size_t i = 0; i < copies.size(); ++i)
    {
      unsigned &vertex = cells[i / n].vertices[i % n];
      unsigned &copy = copies[fans.find_set(i)];
      if (copy == numbers::invalid_unsigned_int)
        copy = is_taken[vertex] ? vertices.size() : vertex;
      is_taken[vertex] = true;
      if (copy == vertices.size())
        vertices.push_back(Point<dim>(vertices[originals.emplace_back(vertex)]));
      vertex = copy;
    }
    if (vertices.size() > n_vertices)
    {
      note_touching(n_vertices);
      mesh.clear();
      create();
    }
    for (const auto &face : mesh.active_face_iterators())
      if (const auto cut =
              cuts.empty() || face->at_boundary() ? cuts.end() : cuts.find(key_of_face(face));
          cut != cuts.end())
        raw.refuse(*cut->second,
                   "lies inside the mesh and has a Value in Boundaries, but all its corners lie on "
                   "the rim of those faces. Mesh them more finely.");
  }

  /// Notes a copy, from this vertex on, that no cut explains.
  void note_touching(const std::size_t first_copy)
  {
    std::set<unsigned> on_cuts;
    for (const auto &cut : cuts)
      on_cuts.insert(cut.first.begin(), cut.first.end());
    for (std::size_t copy = vertices.size(); copy-- > first_copy;)
      if (on_cuts.count(originals[copy]) == 0)
      {
        raw.notes.push_back(
            "Cells that touch only in a vertex or along an edge are not joined there, such as at " +
            show_point(vertices[copy], dim) + ".");
        return;
      }
  }

  /// The groups of each boundary face that has some, and their sizes.
  Table<face_size, RawMesh::Element> collect_faces(std::map<std::int64_t, std::size_t> &sizes)
  {
    Table<face_size, RawMesh::Element> tagged;
    std::size_t n_inner_tags = 0;
    std::size_t n_left_out = 0;
    std::array<std::set<std::int64_t>, 3> unused;
    for (const RawMesh::Element &element : raw.elements)
    {
      if (element.dimension() == dim)
        continue;
      const auto uses =
          element.dimension() + 1 == dim ? face_uses.find(key_of_face(element)) : face_uses.end();
      if (uses == face_uses.end() || uses->second == 2)
      {
        if (!element.groups.empty() && raw.exterior_groups.count(element.groups[0]) > 0)
          continue;
        n_inner_tags += element.dimension() + 1 == dim && !element.groups.empty() ? 1 : 0;
        n_left_out += element.dimension() > 0 && uses == face_uses.end() ? 1 : 0;
        unused.at(element.dimension()).insert(element.groups.begin(), element.groups.end());
        continue;
      }
      check_groups(element);
      RawMesh::Element &face =
          tagged.try_emplace(uses->first, RawMesh::Element{element.label, element.shape, {}, {}})
              .first->second;
      for (const std::int64_t number : element.groups)
        raw.add_to_group(face, number);
    }
    for (const auto &face : tagged)
      for (const std::int64_t number : face.second.groups)
        ++sizes[number];
    groups.inner_numbers = unused.at(dim - 1);
    raw.note(n_inner_tags, "Tags of faces that are not on the boundary are unused");
    raw.note(n_left_out, "Lines or surfaces that are no faces of cells are left out");
    for (unsigned d = 0; d < dim; ++d)
      for (const std::int64_t number : unused.at(d))
        if (d + 1 < dim || sizes.count(number) == 0)
          raw.unused[d + 1 == dim ? "groups without a boundary face"
                     : d == 0     ? "groups of points"
                                  : "groups of edges"]
              .insert(Groups::show(raw.names.at(d), number));
    return tagged;
  }

  /// Numbers the node sets from -1 down, and returns those of each vertex.
  std::unordered_map<unsigned, std::set<std::int64_t>> number_node_sets()
  {
    std::unordered_map<unsigned, std::set<std::int64_t>> sets_of;
    std::int64_t number = 0;
    for (const auto &[name, nodes] : raw.node_sets)
    {
      groups.boundaries[name] = --number;
      for (const Label node : nodes)
        if (const auto vertex = vertex_numbers.find(node); vertex != vertex_numbers.end())
          sets_of[vertex->second].insert(number);
    }
    return sets_of;
  }

  void set_boundary_ids()
  {
    groups.boundaries = raw.names[dim - 1];
    std::map<std::int64_t, std::size_t> sizes;
    auto tagged = collect_faces(sizes);
    auto sets_of = number_node_sets();
    const auto faces = boundary_faces(mesh);
    std::vector<Groups::Numbers> all;
    std::size_t n_shared = 0;
    for (const auto &[cell, number] : faces)
    {
      const auto face = cell->face(number);
      const auto vertex = [&](const unsigned i) { return originals[face->vertex_index(i)]; };
      RawMesh::Element own = tagged[key_of_face(face)];
      std::stable_sort(own.groups.begin(), own.groups.end(),
                       [&](const std::int64_t a, const std::int64_t b)
                       { return sizes[a] < sizes[b]; });
      n_shared += own.groups.size() > 1 ? 1 : 0;
      if (own.groups.empty() || uses_entities)
        own.groups.push_back(0);
      for (const std::int64_t set : sets_of[vertex(0)])
      {
        bool holds_face = true;
        for (const unsigned i : face->vertex_indices())
          holds_face = holds_face && sets_of[vertex(i)].count(set) > 0;
        raw.add_to_group(own, holds_face ? set : 0);
      }
      all.emplace_back(own.groups.begin(), own.groups.end());
    }
    const std::vector<unsigned> ids = groups.assign_boundary_ids(all);
    for (std::size_t i = 0; i < faces.size(); ++i)
      faces[i].first->face(faces[i].second)->set_boundary_id(ids[i]);
    raw.note(n_shared, "Faces lie in several groups, and each group selects them");
    for (const auto &set : raw.node_sets)
      if (groups.boundary_numbers.count(groups.boundaries.at(set.first)) == 0)
        raw.unused["node sets, which hold no boundary face,"].insert(quote(set.first));
  }

  RawMesh &raw;
  Triangulation<dim> &mesh;
  const Rounding rounding;
  const bool uses_entities = raw.takes_ids_from_entities && !raw.keeps_cells;

  Groups groups;
  hypercircle::internal::CellKind kind{dim, false};
  std::unordered_map<Label, unsigned> vertex_numbers;
  std::vector<Point<dim>> vertices;
  std::vector<unsigned> originals; ///< For each vertex, the one that it is a copy of, or itself.
  std::vector<CellData<dim>> cells;
  std::vector<std::pair<const RawMesh::Element *, bool>> sources; ///< And whether it is inverted.
  Table<2 * face_size, RawMesh::Element *> known_cells;
  Table<face_size, unsigned> face_uses; ///< By how many cells. A cut counts as one.
  Table<face_size, const RawMesh::Element *> cuts;
  std::size_t n_inverted = 0;
};
} // namespace

template <int dim>
FileFindings triangulate(RawMesh &raw, Triangulation<dim> &mesh, const ShapeRequest &request)
{
  if (const unsigned own = raw.dimension(); own != dim)
    raw.refuse("the cells have " + std::to_string(own) + " dimensions. Set Dimension = " +
               std::to_string(own) + ", or leave that entry out.");
  return Builder<dim>(raw, mesh).build(request);
}

template FileFindings triangulate(RawMesh &, Triangulation<2> &, const ShapeRequest &);
template FileFindings triangulate(RawMesh &, Triangulation<3> &, const ShapeRequest &);
} // namespace hypercircle::driver
