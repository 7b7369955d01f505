#ifndef HYPERCIRCLE_TESTS_SUPPORT_RANDOM_BODY_H
#define HYPERCIRCLE_TESTS_SUPPORT_RANDOM_BODY_H

#include "support/discrete.h"
#include "support/random.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing
{
/// A mesh of the unit cube or of the ball in it, and the means of smooth functions over its true
/// regions. The cells of the cube have the material 1 where x > 1/2.
template <int dim>
class RandomBody
{
public:
  using Point = dealii::Point<dim>;
  using Function = std::function<double(const Point &)>;

  RandomBody(Random &random, const bool is_round, const bool is_periodic) : is_round(is_round)
  {
    const bool has_simplices = !is_round && !is_periodic && random.chance(0.5);
    choices.degree = 1 + random.below(dim == 3 || has_simplices ? 2 : 3);
    choices.solver_tolerance = random.chance(0.2) ? std::pow(10., random.between(-5., -1.)) : 1e-13;
    if (is_round)
    {
      dealii::GridGenerator::hyper_ball(mesh, centre(), 0.5);
      mesh.refine_global(dim == 2 ? 1 + random.below(2) : 1);
      choices.mapping_degree = 1 + random.below(3);
      return;
    }
    (has_simplices ? make_simplex_cube<dim>
                   : make_cube<dim>)(mesh, dim == 2 ? 2 + 2 * random.below(4) : 2);
    const double bend = random.chance(0.5) ? random.between(0., 0.1) : 0.;
    dealii::GridTools::transform(
        [&](Point x)
        {
          x[1] += bend * std::sin(M_PI * x[1]) * std::cos(2. * M_PI * x[0]);
          return x;
        },
        mesh);
    for (const auto &cell : mesh.active_cell_iterators())
      cell->set_material_id(cell->center()[0] > 0.5 ? 1 : 0);
    if (is_periodic)
      make_periodic(mesh, 0);
    if (!has_simplices && random.chance(0.5))
      refine_randomly(mesh, random.below(1000), 0.3);
  }

  /// A point inside or, in the cube, also on a side, on an edge, in a corner or on the interface.
  Point draw_point(Random &random) const
  {
    Point x;
    for (unsigned d = 0; d < dim; ++d)
      x[d] = is_round             ? random.between(0.4, 0.6)
             : random.chance(0.5) ? 0.5 * random.below(3)
                                  : random.between(0.2, 0.3) + 0.5 * random.below(2);
    return x;
  }

  /// Everywhere, a material, a ball or, if it @p takes_faces, one of these @p sides.
  Region<dim> draw_region(Random &random, const bool takes_faces,
                          const std::vector<unsigned> &sides) const
  {
    const unsigned kind = random.below(takes_faces && !sides.empty() ? 5 : 4);
    if (kind == 4)
      return Region<dim>::of_faces({sides[random.below(sides.size())]});
    if (kind >= 2)
      return Region<dim>::at(draw_point(random), random.between(0.02, 0.16));
    return kind == 0 || is_round ? Region<dim>::everywhere()
                                 : Region<dim>::of_materials({random.below(2)});
  }

  /// The mean of a function. That of a derivative over a ball @p tapers.
  double mean(const Region<dim> &region, const Function &function, const bool tapers) const
  {
    return integral(region, function, tapers) /
           integral(
               region, [](const Point &) { return 1.; }, tapers);
  }

  double integral(const Region<dim> &region, const Function &function,
                  const bool tapers = false) const
  {
    if (region.point)
      return over_ball(*region.point, region.radius, function, tapers);
    if (is_round)
      return region.boundary_ids.empty() ? over_ball(centre(), 0.5, function, false)
                                         : over_sphere(centre(), 0.5, function);
    double sum = 0.;
    const dealii::QIterated<dim> rule(dealii::QGauss<1>(10), 2);
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      Point x = rule.point(q);
      for (const unsigned side : region.boundary_ids)
        x[side / 2] = side % 2;
      if (region.material_ids.empty() || region.material_ids.count(x[0] > 0.5 ? 1 : 0) > 0)
        sum += rule.weight(q) * function(x);
    }
    return sum;
  }

  /// The outer normal at a point of a side.
  dealii::Tensor<1, dim> normal(const unsigned side, const Point &x) const
  {
    return is_round ? 2. * (x - centre())
                    : (side % 2 == 0 ? -1. : 1.) * Point::unit_vector(side / 2);
  }

  const bool is_round;
  dealii::Triangulation<dim> mesh;
  models::Discretization choices;

private:
  static Point centre() { return dealii::QGauss<dim>(1).point(0); }

  /// Each orthant of the sphere lies in one material, or outside the cube.
  static double over_sphere(const Point &middle, const double radius, const Function &function)
  {
    const dealii::QIterated<1> turn(dealii::QGauss<1>(12), 4);
    const dealii::QIterated<1> tilt(dealii::QGauss<1>(12), 2);
    double sum = 0.;
    for (unsigned i = 0; i < turn.size(); ++i)
      for (unsigned j = 0; j < (dim == 2 ? 1 : tilt.size()); ++j)
      {
        const double phi = 2. * M_PI * turn.point(i)[0];
        const double theta = M_PI * (dim == 2 ? 0.5 : tilt.point(j)[0]);
        const std::array<double, 3> unit = {std::sin(theta) * std::cos(phi),
                                            std::sin(theta) * std::sin(phi), std::cos(theta)};
        Point x = middle;
        bool is_inside = true;
        for (unsigned d = 0; d < dim; ++d)
        {
          x[d] += radius * unit[d];
          is_inside = is_inside && x[d] >= 0. && x[d] <= 1.;
        }
        if (is_inside)
          sum += 2. * M_PI * radius * turn.weight(i) * function(x) *
                 (dim == 2 ? 1. : M_PI * radius * tilt.weight(j) * std::sin(theta));
      }
    return sum;
  }

  static double over_ball(const Point &middle, const double radius, const Function &function,
                          const bool tapers)
  {
    const std::vector<double> ends =
        tapers ? std::vector{0., std::sqrt(0.5), std::sqrt(1.5)} : std::vector{0., 1.};
    const dealii::QGauss<1> line(14);
    double sum = 0.;
    for (std::size_t i = 1; i < ends.size(); ++i)
      for (unsigned q = 0; q < line.size(); ++q)
      {
        const double r = ends[i - 1] + (ends[i] - ends[i - 1]) * line.point(q)[0];
        const double t = i == 1 ? 1. : 1.5 - r * r;
        sum += radius * (ends[i] - ends[i - 1]) * line.weight(q) * t * t * t *
               (10. - 15. * t + 6. * t * t) * over_sphere(middle, radius * r, function);
      }
    return sum;
  }
};
} // namespace hypercircle::testing

#endif
