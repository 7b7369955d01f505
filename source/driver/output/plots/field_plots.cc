#include "driver/output/plots/field_plots.h"

#include "core/parallel/communicator.h"
#include "driver/extent.h"
#include "driver/files.h"
#include "driver/output/plots/raster_figure.h"
#include "driver/solvers/discretization/bodies.h"
#include "driver/text.h"
#include "extraction/to_quadrature.h"

#include <deal.II/hp/fe_values.h>

#include <boost/container_hash/hash.hpp>

namespace hypercircle::driver
{
namespace
{
using internal::operator+, internal::operator-, internal::operator*;

/// The owned cells in 2D, or the owned boundary faces in 3D, with the solution on a lattice of
/// each.
template <int dim>
class Surface
{
public:
  struct Node
  {
    Coordinates position, displacement;
    Raster::Values
        values; ///< The solution or its length, and the von Mises stress or the pressure.
  };

  struct Tile
  {
    /// Calls a function with the three nodes of each triangle of the lattice.
    template <typename Visit>
    void for_each_triangle(const Visit &visit) const
    {
      for (unsigned i = 0; i < n * n; ++i)
      {
        const Node *low = &nodes[i + i / n];
        visit(std::array{low[0], low[1], low[n + 1]});
        visit(std::array{low[1], low[n + 2], low[n + 1]});
      }
    }

    unsigned
        n; ///< The nodes are those of n by n squares. On a triangle, their last row is one point.
    std::vector<Node> nodes;
    std::uint32_t material, id;
  };

  Surface(const models::Solver<dim> &solver, const StressLaw<dim> &law)
      : solver(solver), solution(solver.solution()), law(law),
        mappings(solution.mapping), kind{
                                        dim,
                                        solution.dof_handler.get_fe().reference_cell().is_simplex()}
  {
    const std::vector<std::string> names = solver.component_names();
    first = std::find(names.begin(), names.end(), "solution") - names.begin();
    is_vector = std::count(names.begin(), names.end(), "solution") > 1;
  }

  /// Visits the tiles. Their lattices have about this @p spacing.
  void for_each_tile(const double spacing, const std::function<void(const Tile &)> &visit)
  {
    collectively(MPI_COMM_WORLD,
                 [&]
                 {
                   for (const auto &cell : solution.dof_handler.active_cell_iterators())
                     for (unsigned face = 0; face < (dim == 2 ? 1 : kind.n_faces()); ++face)
                       if (cell->is_locally_owned() && (dim == 2 || cell->at_boundary(face)))
                       {
                         unsigned n = 1;
                         while (n < 32 && n * spacing < cell->diameter())
                           n *= 2;
                         visit(read(cell, face, n));
                       }
                 });
  }

  bool is_vector;
  bool has_pressure() const { return solver.component_names().back() == "pressure"; }

private:
  dealii::Quadrature<dim> lattice(const unsigned face, const unsigned n) const
  {
    std::vector<dealii::Point<dim>> points;
    for (unsigned row = 0; row <= n; ++row)
      for (unsigned column = 0; column <= n; ++column)
      {
        const Coordinates x =
            internal::CellKind{2, kind.is_simplex}.from_cube({1. * column / n, 1. * row / n, 0.});
        points.push_back(internal::to_point<dim>(dim == 2 ? x : kind.face_point(face, x)));
      }
    return dealii::Quadrature<dim>(points);
  }

  Tile read(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell, const unsigned face,
            const unsigned n)
  {
    auto &evaluator = evaluators[{face, n}];
    if (!evaluator)
      evaluator = std::make_unique<dealii::hp::FEValues<dim>>(
          mappings, solution.dof_handler.get_fe_collection(),
          dealii::hp::QCollection<dim>(lattice(face, n)),
          dealii::update_values | dealii::update_quadrature_points |
              (law ? dealii::update_gradients : dealii::update_default));
    evaluator->reinit(cell);
    const dealii::FEValues<dim> &values = evaluator->get_present_fe_values();
    std::vector<double> scalars(values.n_quadrature_points);
    std::vector<dealii::Tensor<1, dim>> vectors(scalars.size());
    std::vector<dealii::Tensor<2, dim>> gradients(scalars.size());
    if (is_vector)
      values[dealii::FEValuesExtractors::Vector(first)].get_function_values(solver.vector(),
                                                                            vectors);
    else
      values[dealii::FEValuesExtractors::Scalar(first)].get_function_values(solver.vector(),
                                                                            scalars);
    if (has_pressure())
      values[dealii::FEValuesExtractors::Scalar(first + dim)].get_function_values(solver.vector(),
                                                                                  scalars);
    if (law)
      values[dealii::FEValuesExtractors::Vector(first)].get_function_gradients(solver.vector(),
                                                                               gradients);

    const dealii::Point<dim> centre = cell->center();
    Tile tile{n,
              {},
              cell->material_id(),
              static_cast<std::uint32_t>(boost::hash_value(internal::to_coordinates<dim>(centre)) +
                                         face)};
    for (const unsigned q : values.quadrature_point_indices())
    {
      const dealii::Point<dim> &x = values.quadrature_point(q);
      const Location<dim> inside{x + 1e-6 * (centre - x), cell->material_id(), 0, {}};
      tile.nodes.push_back(
          {internal::to_coordinates<dim>(x),
           internal::to_coordinates(vectors[q]),
           {static_cast<float>(is_vector ? vectors[q].norm() : scalars[q]),
            static_cast<float>(law ? von_mises(law(inside, gradients[q])) : scalars[q])}});
    }
    return tile;
  }

  const models::Solver<dim> &solver;
  const Solution<dim> solution;
  const StressLaw<dim> &law;
  const dealii::hp::MappingCollection<dim> mappings;
  const internal::CellKind kind;
  unsigned first; ///< The first component of the solution.
  std::map<std::pair<unsigned, unsigned>, std::unique_ptr<dealii::hp::FEValues<dim>>> evaluators;
};

using internal::Extent;

/// The surface as it is drawn: from each side, and moved by a multiple of the displacement.
template <int dim>
struct Scene
{
  using Tile = typename Surface<dim>::Tile;

  Scene(const Extent &extent, const double magnification, const unsigned n_views)
      : magnification(magnification)
  {
    for (unsigned i = 0; i < n_views; ++i)
      rasters.emplace_back(View(dim, extent.low, extent.high, i == 1));
  }

  void draw(const Tile &tile, const std::uint32_t material)
  {
    for (Raster &raster : rasters)
      tile.for_each_triangle(
          [&](const auto &nodes)
          {
            std::array<Coordinates, 3> corners{};
            for (unsigned i = 0; i < 3; ++i)
              corners[i] = raster.view(nodes[i].position + magnification * nodes[i].displacement);
            raster.draw(corners, {nodes[0].values, nodes[1].values, nodes[2].values}, material,
                        tile.id);
          });
  }

  double magnification;
  std::vector<Raster> rasters;
};

/// A round factor with which the greatest displacement is about a tenth of the body's size.
double choose_magnification(const Extent &body, const Extent &displacements)
{
  const double factor =
      0.1 * internal::length(body.high - body.low) /
      std::max(internal::length(displacements.low), internal::length(displacements.high));
  if (!std::isnormal(factor))
    return 1.;
  const double unit = std::pow(10., std::floor(std::log10(factor)));
  return unit * std::round(factor / unit);
}

std::map<std::uint32_t, std::string> names_of_materials(const Groups &groups)
{
  std::map<std::uint32_t, std::string> names;
  for (const std::int64_t number : groups.material_numbers)
    names[number] = "material " + std::to_string(number);
  for (const auto &[name, number] : groups.materials)
    if (names.count(number) > 0)
      names[number] = name;
  return names;
}
} // namespace

template <int dim>
std::vector<Figure> plot_fields(const models::Solver<dim> &solver, const StressLaw<dim> &stress_law,
                                const Groups &groups)
{
  using Tile = typename Surface<dim>::Tile;
  const internal::Communicator ranks(MPI_COMM_WORLD);
  const dealii::Triangulation<dim> &mesh = solver.system_dofs().get_triangulation();
  Extent body;
  for (const auto &cell : models::own_coarse_cells(mesh))
    for (const unsigned i : cell->vertex_indices())
      body.add(internal::to_coordinates<dim>(cell->vertex(i)));
  body.share(ranks);
  const double spacing = internal::length(body.high - body.low) / 150.;
  Surface<dim> surface(solver, stress_law);
  const auto for_each_node = [&](const auto &visit)
  {
    surface.for_each_tile(4. * spacing, [&](const Tile &tile)
                          { std::for_each(tile.nodes.begin(), tile.nodes.end(), visit); });
  };
  Extent displacements;
  for_each_node(
      [&](const auto &node)
      {
        body.add(node.position);
        displacements.add(node.displacement);
      });
  body.share(ranks);
  std::vector<Scene<dim>> scenes = {{body, 0., dim - 1}};
  if (stress_law)
  {
    displacements.share(ranks);
    const double factor = choose_magnification(body, displacements);
    Extent deformed;
    for_each_node([&](const auto &node)
                  { deformed.add(node.position + factor * node.displacement); });
    deformed.share(ranks);
    scenes.emplace_back(deformed, factor, 1);
  }

  surface.for_each_tile(spacing,
                        [&](const Tile &tile)
                        {
                          for (Scene<dim> &scene : scenes)
                            scene.draw(tile, groups.material_number(tile.material));
                        });
  for (Scene<dim> &scene : scenes)
    for (Raster &raster : scene.rasters)
      raster.gather();

  std::vector<Figure> figures;
  const auto add = [&](const std::vector<Figure> &more)
  { figures.insert(figures.end(), more.begin(), more.end()); };
  const auto draw = [&]
  {
    if (stress_law)
    {
      add(draw_values(scenes[1].rasters, 0, "Deformed shape",
                      "The colour is the length of the displacement, which is drawn " +
                          format("%g", scenes[1].magnification) + " times as large as it is."));
      add(draw_values(scenes[0].rasters, 1, "Von Mises stress",
                      "Each cell shows its own stress, which has no bound at a point."));
    }
    else if (surface.has_pressure())
    {
      add(draw_values(scenes[0].rasters, 0, "Speed", "The colour is the length of the velocity."));
      add(draw_values(scenes[0].rasters, 1, "Pressure", "The error of the pressure has no bound."));
    }
    else
      add(draw_values(scenes[0].rasters, 0,
                      surface.is_vector ? "Length of the solution" : "Solution",
                      "Dark lines are the outlines of the materials."));
    add(draw_cells(scenes[0].rasters, names_of_materials(groups),
                   "The last mesh has " + std::to_string(mesh.n_global_active_cells()) +
                       " cells."));
  };
  on_first_rank(MPI_COMM_WORLD, draw);
  return figures;
}

template std::vector<Figure> plot_fields(const models::Solver<2> &, const StressLaw<2> &,
                                         const Groups &);
template std::vector<Figure> plot_fields(const models::Solver<3> &, const StressLaw<3> &,
                                         const Groups &);
} // namespace hypercircle::driver
