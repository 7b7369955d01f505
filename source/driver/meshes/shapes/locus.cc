#include "driver/meshes/shapes/locus.h"

#include "driver/meshes/shapes/simple_surface.h"
#include "extraction/to_quadrature.h"

#include <deal.II/grid/manifold_lib.h>

#include <deal.II/base/table.h>

namespace hypercircle::driver
{
namespace
{
class Intersection : public Locus
{
public:
  Intersection(SharedLocus first, SharedLocus second)
      : surfaces{std::move(first), std::move(second)}
  {
  }

  // Newton's method: each step is the shortest that reaches both tangent planes.
  Foot foot(const Coordinates &start) const override
  {
    using internal::dot;
    Coordinates x = start;
    for (unsigned step = 0; step < 20; ++step)
    {
      const Foot a = surfaces[0]->foot(x);
      const Foot b = surfaces[1]->foot(x);
      const double cosine = dot(a.normal, b.normal);
      const double to_a = dot(a.point - x, a.normal);
      const double to_b = dot(b.point - x, b.normal);
      const Coordinates change =
          (1. / std::max(1. - cosine * cosine, 1e-6)) *
          ((to_a - cosine * to_b) * a.normal + (to_b - cosine * to_a) * b.normal);
      x = x + change;
      if (internal::length(change) <= 1e-15 * internal::length(x))
        break;
    }
    return {x, {}};
  }

private:
  const std::array<SharedLocus, 2> surfaces;
};

/**
 * The way from the point at t on a chord to that on a circular arc of constant speed, whose middle
 * is the sagitta away. An edge projects this arc on its locus, since polynomials follow that up to
 * a hundred times more closely than the projected chord.
 */
template <int dim>
dealii::Tensor<1, dim> from_chord_to_arc(const dealii::Tensor<1, dim> &chord,
                                         const dealii::Tensor<1, dim> &sagitta, const double t)
{
  const double half_angle = 2. * std::atan2(2. * sagitta.norm(), chord.norm());
  const double along = std::sin((2. * t - 1.) * half_angle) / std::sin(half_angle);
  const double across = std::sin(t * half_angle) * std::sin((1. - t) * half_angle) /
                        std::pow(std::sin(half_angle / 2.), 2);
  return (0.5 * along + 0.5 - t) * chord + across * sagitta;
}

template <int dim>
class LocusManifold : public dealii::Manifold<dim>
{
public:
  explicit LocusManifold(SharedLocus locus) : locus(std::move(locus)) {}

  std::unique_ptr<dealii::Manifold<dim>> clone() const override
  {
    return std::make_unique<LocusManifold>(locus);
  }

  dealii::Point<dim> get_intermediate_point(const dealii::Point<dim> &first,
                                            const dealii::Point<dim> &second,
                                            const double t) const override
  {
    const std::array<dealii::Point<dim>, 2> points = {first, second};
    const std::array<double, 2> weights = {1. - t, t};
    return get_new_point({points.data(), 2}, {weights.data(), 2});
  }

  dealii::Point<dim> get_new_point(const dealii::ArrayView<const dealii::Point<dim>> &around,
                                   const dealii::ArrayView<const double> &weights) const override
  {
    return combine(around, prepare(around), weights.data());
  }

  void get_new_points(const dealii::ArrayView<const dealii::Point<dim>> &around,
                      const dealii::Table<2, double> &weights,
                      dealii::ArrayView<dealii::Point<dim>> points) const override
  {
    const Prepared prepared = prepare(around);
    for (unsigned i = 0; i < points.size(); ++i)
      points[i] = combine(around, prepared, &weights(i, 0));
  }

private:
  /// What the new points between the same given ones have in common.
  struct Prepared
  {
    std::vector<dealii::Tensor<1, dim>> offsets; ///< Of the given points from the locus.
    /// Between two points, the way from the middle of their chord to the locus. Otherwise zero.
    dealii::Tensor<1, dim> sagitta;
  };

  dealii::Point<dim> project(const dealii::Point<dim> &x) const
  {
    return internal::to_point<dim>(locus->foot(internal::to_coordinates(x)).point);
  }

  dealii::Tensor<1, dim> offset_of(const dealii::Point<dim> &x) const
  {
    const dealii::Tensor<1, dim> offset = x - project(x);
    return offset.norm() > 1e-15 * x.norm() ? offset : dealii::Tensor<1, dim>();
  }

  Prepared prepare(const dealii::ArrayView<const dealii::Point<dim>> &around) const
  {
    Prepared prepared;
    for (const dealii::Point<dim> &x : around)
      prepared.offsets.push_back(offset_of(x));
    if (around.size() == 2)
      prepared.sagitta = -offset_of(
          around[0] + 0.5 * (around[1] - around[0] - prepared.offsets[0] - prepared.offsets[1]));
    return prepared;
  }

  dealii::Point<dim> combine(const dealii::ArrayView<const dealii::Point<dim>> &around,
                             const Prepared &prepared, const double *weights) const
  {
    dealii::Tensor<1, dim> step;
    dealii::Tensor<1, dim> offset;
    for (std::size_t i = 0; i < around.size(); ++i)
    {
      step += weights[i] * (around[i] - around[0] - prepared.offsets[i]);
      offset += weights[i] * prepared.offsets[i];
    }
    if (prepared.sagitta.norm_square() > 0.)
      step += from_chord_to_arc(around[1] - around[0], prepared.sagitta, weights[1]);
    return project(around[0] + step) + offset;
  }

  const SharedLocus locus;
};
} // namespace

SharedLocus intersection(SharedLocus first, SharedLocus second)
{
  return std::make_shared<Intersection>(std::move(first), std::move(second));
}

template <int dim>
std::unique_ptr<dealii::Manifold<dim>> manifold_on(SharedLocus locus)
{
  // The library knows the arcs of this one in closed form.
  if (const auto *surface = dynamic_cast<const SimpleSurface *>(locus.get());
      dim == 2 && surface != nullptr && surface->kind == SimpleSurface::Kind::cylinder)
    return std::make_unique<dealii::SphericalManifold<dim>>(
        internal::to_point<dim>(surface->centre));
  return std::make_unique<LocusManifold<dim>>(std::move(locus));
}

template std::unique_ptr<dealii::Manifold<2>> manifold_on(SharedLocus);
template std::unique_ptr<dealii::Manifold<3>> manifold_on(SharedLocus);
} // namespace hypercircle::driver
