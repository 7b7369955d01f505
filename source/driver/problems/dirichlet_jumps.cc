#include "driver/problems/dirichlet_jumps.h"

#include "driver/meshes/geometry.h"

#include <hypercircle/core/location.h>

namespace hypercircle::driver
{
namespace
{
template <int dim>
class JumpSearch
{
public:
  JumpSearch(const CoarseMesh<dim> &mesh, const FormulaEntry &formula) : formula(formula)
  {
    for (const auto &[cell, number] : boundary_faces(mesh.cells))
      if (const auto face = cell->face(number); mesh.is_dirichlet(face->boundary_id()))
      {
        const dealii::Tensor<1, dim> normal = area_vector<dim>(cell, number);
        const Location<dim> &centre =
            faces
                .emplace_back(face, Location<dim>{face->center(), cell->material_id(),
                                                  face->boundary_id(), normal / normal.norm()})
                .second;
        const auto include = [&](const double value)
        { negligible = std::max(negligible, std::isfinite(value) ? 1e-6 * std::abs(value) : 0.); };
        include(at(centre, centre));
        for (const unsigned i : face->vertex_indices())
          include(at(centre, face->vertex(i)));
      }
  }

  std::optional<dealii::Point<dim>> run() const
  {
    std::unordered_map<unsigned, double> first_values;
    for (const auto &[face, location] : faces)
    {
      const bool is_straight = face->manifold_id() == dealii::numbers::flat_manifold_id;
      if (!is_straight && formula.expression->uses(internal::variable::normal, 3))
        continue;
      for (const unsigned i : face->vertex_indices())
      {
        const double value = at(location, face->vertex(i));
        if (std::abs(first_values.try_emplace(face->vertex_index(i), value).first->second - value) >
            negligible + 1e-14)
          return face->vertex(i);
        for (unsigned j = 0; j < i && is_straight; ++j)
          if (const auto jump = along(location, face->vertex(j), face->vertex(i)))
            return jump;
      }
    }
    return std::nullopt;
  }

private:
  double at(Location<dim> location, const dealii::Point<dim> &x) const
  {
    static_cast<dealii::Point<dim> &>(location) = x;
    return formula(internal::variables_at<dim>(location));
  }

  /// Bisects towards the greater change. Unlike that of a root, the change at a jump does not fall.
  std::optional<dealii::Point<dim>> along(const Location<dim> &location,
                                          const dealii::Point<dim> &start,
                                          const dealii::Point<dim> &end) const
  {
    constexpr unsigned n_parts = 3;
    const auto point = [&](const double t) { return t == 1. ? end : start + t * (end - start); };
    for (unsigned part = 0; part < n_parts; ++part)
    {
      std::array<double, 2> t = {1. * part / n_parts, (part + 1.) / n_parts};
      std::array<double, 2> values = {at(location, point(t[0])), at(location, point(t[1]))};
      double earlier = 0.;
      for (unsigned step = 0; std::abs(values[1] - values[0]) > negligible + 1e-14; ++step)
      {
        const double middle = (t[0] + t[1]) / 2.;
        const double change = std::abs(values[1] - values[0]);
        if (step == 40 && change > 0.9 * earlier && std::isfinite(change))
          return point(part == 0 && t[0] == 0. ? 0. : t[1]);
        if (step == 40)
          break;
        earlier = step == 20 ? change : earlier;
        const double value = at(location, point(middle));
        const unsigned side = std::abs(value - values[0]) < std::abs(values[1] - value) ? 0 : 1;
        t[side] = middle;
        values[side] = value;
      }
    }
    return std::nullopt;
  }

  const FormulaEntry &formula;
  std::vector<std::pair<typename dealii::Triangulation<dim>::face_iterator, Location<dim>>> faces;
  double negligible = 0.;
};
} // namespace

template <int dim>
std::optional<dealii::Point<dim>> find_dirichlet_jump(const CoarseMesh<dim> &mesh,
                                                      const std::vector<FormulaEntry> &values)
{
  for (const FormulaEntry &formula : values)
    if (const auto jump = formula.constant() ? std::nullopt : JumpSearch<dim>(mesh, formula).run())
      return jump;
  return std::nullopt;
}

template std::optional<dealii::Point<2>> find_dirichlet_jump(const CoarseMesh<2> &,
                                                             const std::vector<FormulaEntry> &);
template std::optional<dealii::Point<3>> find_dirichlet_jump(const CoarseMesh<3> &,
                                                             const std::vector<FormulaEntry> &);
} // namespace hypercircle::driver
