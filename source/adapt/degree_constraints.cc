#include "adapt/constraint_lines.h"
#include "core/compatibility.h"
#include "core/parallel/communicator.h"
#include "reference/polynomials.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>

namespace hypercircle::internal
{
namespace
{
/// The nodes of one component of an element. FE_Nothing has none, and the degree 0.
struct NodeGrid
{
  template <int dim>
  NodeGrid(const dealii::FiniteElement<dim> &fe, const unsigned component)
  {
    const dealii::FiniteElement<dim> &scalar = fe.get_sub_fe(component, 1);
    const auto *nothing = dynamic_cast<const dealii::FE_Nothing<dim> *>(&scalar);
    if (nothing != nullptr && !nothing->is_dominating())
      return;
    const auto *lagrange = dynamic_cast<const dealii::FE_Q<dim> *>(&scalar);
    AssertThrow(lagrange != nullptr, InvalidInput("Constraints between several degrees need FE_Q, "
                                                  "or FE_Nothing that does not dominate, not " +
                                                  scalar.get_name() + "."));
    degree = scalar.degree;
    for (const unsigned i : lagrange->get_poly_space_numbering_inverse())
    {
      dofs.push_back(fe.component_to_system_index(component, i));
      if (line.size() <= degree)
        line.push_back(scalar.unit_support_point(i)[0]);
    }
  }

  unsigned degree = 0;
  std::vector<double> line;
  Indices dofs; ///< In lexicographic order.
};

/**
 * On each edge or face that is no part of a coarser one, the function is a polynomial of the lowest
 * degree of the cells there. One of the cells that have all of it provides the nodes.
 */
template <int dim>
class DegreeConstraints
{
public:
  DegreeConstraints(const dealii::DoFHandler<dim> &dof_handler, const unsigned component)
      : dof_handler(dof_handler)
  {
    for (const auto &fe : dof_handler.get_fe_collection())
      grids.emplace_back(fe, component);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (!cell->is_artificial() && grid(cell).degree > 0)
        cells.push_back(cell);
    for (const Iterator &cell : cells)
      note_entities(cell);
    for (const Iterator &cell : cells)
      for (const unsigned corners : parts())
        lower(cell, corners, grid(cell).degree);
    if constexpr (dim == 3)
      lower_edges_to_faces();
  }

  void add_lines(Lines &lines) const
  {
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    std::set<DoF> done;
    for (const Iterator &cell : cells)
    {
      if (!cell->is_locally_owned())
        continue;
      const NodeGrid &own = grid(cell);
      const std::vector<DoF> indices = indices_of(cell);
      for (unsigned node = 0; node < own.dofs.size(); ++node)
      {
        const MultiIndex k = split_index(node, own.degree + 1);
        Weights weights;
        for (unsigned j = 0; j < kind.n_corners(); ++j)
          if (const double w =
                  kind.corner_function(j, {own.line[k[0]], own.line[k[1]], own.line[k[2]]});
              w > 0.)
            weights[cell->vertex_index(j)] = w;
        if (const DoF index = indices[own.dofs[node]]; weights.size() < kind.n_corners() &&
                                                       owned.is_element(index) &&
                                                       done.insert(index).second)
          constrain(index, on_master(weights), lines);
      }
    }
  }

private:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;
  /// A point, as a combination of vertices.
  using Weights = std::map<unsigned, double>;

  struct Entity
  {
    Iterator provider;
    unsigned degree;
  };

  static constexpr CellKind kind{dim, false};

  const NodeGrid &grid(const Iterator &cell) const { return grids[cell->active_fe_index()]; }

  static std::vector<DoF> indices_of(const Iterator &cell)
  {
    std::vector<DoF> indices(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    return indices;
  }

  static unsigned edge_bits(const unsigned edge)
  {
    return 1U << edge_start(edge) | 1U << edge_end(edge);
  }

  /// The faces and edges of a cell, each with one bit for each of its corners.
  static Indices parts()
  {
    Indices list;
    for (unsigned face = 0; face < kind.n_faces(); ++face)
      list.push_back(kind.face_corners(face));
    for (unsigned edge = 0; edge < kind.n_edges(); ++edge)
      list.push_back(edge_bits(edge));
    return list;
  }

  static Weights spanned_by(const Iterator &cell, const unsigned corners)
  {
    Weights weights;
    for (unsigned j = 0; j < kind.n_corners(); ++j)
      if (bit(corners, j) == 1)
        weights[cell->vertex_index(j)] = 1.;
    return weights;
  }

  static Indices name_of(const Weights &weights)
  {
    Indices vertices;
    for (const auto &entry : weights)
      vertices.push_back(entry.first);
    return vertices;
  }

  void note_entities(const Iterator &cell)
  {
    for (const unsigned corners : parts())
    {
      Iterator &provider =
          entities.try_emplace(name_of(spanned_by(cell, corners)), Entity{cell, grid(cell).degree})
              .first->second.provider;
      if (std::pair(grid(cell).degree, cell->id()) <
          std::pair(grid(provider).degree, provider->id()))
        provider = cell;
    }
    for (const unsigned l : cell->line_indices())
      if (const auto line = cell->line(l); line->has_children())
        halved[line->child(0)->vertex_index(1)] = {line->vertex_index(0), line->vertex_index(1)};
    for (const unsigned f : cell->face_indices())
      if (const auto face = cell->face(f); dim == 3 && face->has_children())
        halved[face->child(0)->vertex_index(3)] = name_of(spanned_by(cell, kind.face_corners(f)));
  }

  /// The same point in terms of the coarser edge or face that it lies in, if there is one.
  Weights on_master(const Weights &weights) const
  {
    Weights spread;
    for (const auto &[vertex, weight] : weights)
      if (const auto parents = halved.find(vertex); parents == halved.end())
        spread[vertex] += weight;
      else
        for (const unsigned parent : parents->second)
          spread[parent] += weight / static_cast<double>(parents->second.size());
    return entities.count(name_of(spread)) > 0 ? spread : weights;
  }

  unsigned &degree_at(const Iterator &cell, const unsigned corners)
  {
    return entities.at(name_of(on_master(spanned_by(cell, corners)))).degree;
  }

  void lower(const Iterator &cell, const unsigned corners, const unsigned degree)
  {
    unsigned &current = degree_at(cell, corners);
    current = std::min(current, degree);
  }

  /// An edge feels the far subfaces of a hanging face too, which only that face's ranks may see.
  void lower_edges_to_faces()
  {
    using Id = dealii::types::global_cell_index;
    using Degrees = std::array<unsigned, 6>;
    std::map<Id, Degrees> face_degrees;
    Messages requests;
    for (const Iterator &cell : cells)
      if (cell->is_ghost())
        requests[cell->subdomain_id()].write(cell->global_active_cell_index());
      else
        for (unsigned face = 0; face < kind.n_faces(); ++face)
          face_degrees[cell->global_active_cell_index()][face] =
              degree_at(cell, kind.face_corners(face));

    const Communicator ranks(communicator_of(dof_handler.get_triangulation()));
    Messages answers = ranks.ask(std::move(requests), [&](Message &request, Message &answer)
                                 { answer.write(face_degrees.at(request.read<Id>())); });
    for (const Iterator &cell : cells)
      if (cell->is_ghost())
        face_degrees[cell->global_active_cell_index()] =
            answers.at(cell->subdomain_id()).template read<Degrees>();

    for (const Iterator &cell : cells)
      for (unsigned face = 0; face < kind.n_faces(); ++face)
        for (unsigned edge = 0; edge < kind.n_edges(); ++edge)
          if (kind.face_has_edge(face, edge))
            lower(cell, edge_bits(edge), face_degrees[cell->global_active_cell_index()][face]);
  }

  /// Interpolates at as many of the provider's nodes as the degree takes, evenly spread.
  void constrain(const DoF index, const Weights &weights, Lines &lines) const
  {
    const auto entity = entities.find(name_of(weights));
    if (entity == entities.end()) // A vertex that does not hang.
      return;
    const auto &[provider, degree] = entity->second;
    const NodeGrid &nodes = grid(provider);
    Coordinates x{};
    for (unsigned j = 0; j < kind.n_corners(); ++j)
      if (const auto weight = weights.find(provider->vertex_index(j)); weight != weights.end())
        x = x + weight->second * kind.corner(j);

    const auto chosen = [&, n = degree](const unsigned i)
    { return (2 * i * nodes.degree + n) / (2 * n); };
    const auto lagrange = [&, n = degree](const unsigned i, const double t)
    {
      double value = 1.;
      for (unsigned j = 0; j <= n; ++j)
        if (j != i)
          value *= (t - nodes.line[chosen(j)]) / (nodes.line[chosen(i)] - nodes.line[chosen(j)]);
      return value;
    };
    const std::vector<DoF> indices = indices_of(provider);
    Lines::mapped_type masters;
    for (unsigned i = 0; i < power(degree + 1, dim); ++i)
    {
      const MultiIndex k = split_index(i, degree + 1);
      double weight = 1.;
      unsigned node = 0;
      for (unsigned d = dim; d-- > 0;)
      {
        weight *= lagrange(k[d], x[d]);
        node = node * (nodes.degree + 1) + chosen(k[d]);
      }
      if (indices[nodes.dofs[node]] == index)
        return;
      if (std::abs(weight) > 1e-13)
        masters.emplace_back(indices[nodes.dofs[node]], weight);
    }
    lines[index] = masters;
  }

  const dealii::DoFHandler<dim> &dof_handler;
  std::vector<NodeGrid> grids;
  std::vector<Iterator> cells;
  std::map<Indices, Entity> entities; ///< The edges and faces, by their vertices.
  std::map<unsigned, Indices> halved; ///< The corners of the edge or face whose centre a vertex is.
};
} // namespace

template <int dim>
Lines constrain_degrees(const dealii::DoFHandler<dim> &dof_handler)
{
  Lines lines;
  for (unsigned component = 0; component < dof_handler.get_fe().n_components(); ++component)
    DegreeConstraints<dim>(dof_handler, component).add_lines(lines);
  return lines;
}

template Lines constrain_degrees(const dealii::DoFHandler<2> &);
template Lines constrain_degrees(const dealii::DoFHandler<3> &);
} // namespace hypercircle::internal
