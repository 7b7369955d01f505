#include "driver/meshes/periodic_pair.h"

#include "driver/meshes/geometry.h"
#include "driver/meshes/simplices/nearest_points.h"
#include "driver/text.h"
#include "extraction/to_quadrature.h"

namespace hypercircle::driver
{
namespace
{
template <typename Face>
double shortest_edge(const Face &face)
{
  double least = std::numeric_limits<double>::max();
  for (const unsigned i : face->vertex_indices())
    for (unsigned j = 0; j < i; ++j)
      least = std::min(least, face->vertex(i).distance(face->vertex(j)));
  return least;
}

/// Finds the translation, and puts the second side in its place. Returns what is wrong, if
/// anything.
template <int dim>
std::string match_sides(PeriodicPair &pair, dealii::Triangulation<dim> &mesh)
{
  std::array<std::vector<typename dealii::Triangulation<dim>::face_iterator>, 2> faces;
  std::array<std::vector<dealii::Point<dim>>, 2> centres;
  for (const auto &[cell, number] : boundary_faces(mesh))
    for (unsigned side = 0; side < 2; ++side)
      if (pair.ids[side].count(cell->face(number)->boundary_id()) > 0)
        centres[side].push_back(faces[side].emplace_back(cell->face(number))->center());
  if (faces[0].size() != faces[1].size())
    return "have different numbers of faces.";
  dealii::Tensor<1, dim> mean;
  for (std::size_t i = 0; i < faces[0].size(); ++i)
    mean += (centres[1][i] - centres[0][i]) / static_cast<double>(faces[0].size());
  for (unsigned d = 1; d < dim; ++d)
    pair.direction = std::abs(mean[d]) > std::abs(mean[pair.direction]) ? d : pair.direction;
  dealii::Tensor<1, dim> shift;
  shift[pair.direction] = pair.distance = mean[pair.direction];
  for (dealii::Point<dim> &centre : centres[0])
    centre += shift;

  using hypercircle::internal::to_coordinates;
  const std::vector<unsigned> partners =
      hypercircle::internal::nearest_points(to_coordinates(centres[1]), to_coordinates(centres[0]));
  for (std::size_t f = 0; f < partners.size(); ++f)
    for (const unsigned i : faces[0][f]->vertex_indices())
    {
      const dealii::Point<dim> image = faces[0][f]->vertex(i) + shift;
      const auto &other = faces[1][partners[f]];
      unsigned j = 0;
      while (j < other->n_vertices() &&
             other->vertex(j).distance(image) > 1e-3 * shortest_edge(other))
        ++j;
      if (j == other->n_vertices() || pair.distance == 0.)
        return "are not translates of each other along an axis: the face at " +
               show_point(faces[0][f]->center(), dim) + " has no image.";
      if (dealii::Point<dim> &vertex = other->vertex(j);
          vertex.distance(image) > 1e-14 * image.norm())
        vertex = image;
    }
  return "";
}
} // namespace

template <int dim>
std::vector<PeriodicPair> read_periodic_pairs(const Settings &settings, const Groups &groups,
                                              std::set<unsigned> used,
                                              dealii::Triangulation<dim> &mesh)
{
  const std::string entry = "Mesh/Periodic ids";
  std::vector<PeriodicPair> pairs;
  for (const std::string &text : split_list(settings.text(entry), ';'))
  {
    const std::vector<std::string> items = split_list(text, ',');
    if (items.size() != 2)
      settings.refuse(entry, quote(text) + " is not a pair of ids, such as 0, 1.");
    PeriodicPair &pair = pairs.emplace_back();
    for (unsigned side = 0; side < 2; ++side)
      for (const unsigned id :
           pair.ids[side] = groups.boundary_ids(items[side], settings.locate(entry)))
        if (!used.insert(id).second)
          settings.refuse(entry,
                          "the id " + items[side] + " is already a periodic or a Neumann id.");
    if (const std::string fault = match_sides(pair, mesh); !fault.empty())
      settings.refuse(entry, join({"the boundaries", text, fault}, " "));
  }
  return pairs;
}

unsigned joined_id(const std::vector<PeriodicPair> &pairs, const unsigned id)
{
  for (const PeriodicPair &pair : pairs)
    for (const std::set<unsigned> &side : pair.ids)
      if (side.count(id) > 0)
        return *side.begin();
  return id;
}

template std::vector<PeriodicPair> read_periodic_pairs(const Settings &, const Groups &,
                                                       std::set<unsigned>,
                                                       dealii::Triangulation<2> &);
template std::vector<PeriodicPair> read_periodic_pairs(const Settings &, const Groups &,
                                                       std::set<unsigned>,
                                                       dealii::Triangulation<3> &);
} // namespace hypercircle::driver
