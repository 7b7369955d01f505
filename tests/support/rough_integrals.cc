// The true error and the true quantities of a RoughProblem, in which the product has no part.

#include "support/rough_problem.h"

#include "extraction/shape/curved_parts.h"
#include "extraction/to_quadrature.h"
#include "reference/space.h"

#include <hypercircle/integration/shape_map.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/full_matrix.h>

namespace hypercircle::testing
{
using namespace dealii;

namespace
{
/// A function of an element on one cell, by monomials.
template <int dim>
class Monomials
{
public:
  explicit Monomials(const FiniteElement<dim> &fe)
      : Monomials(fe.degree, fe.reference_cell().is_hyper_cube(), fe.get_unit_support_points())
  {
  }

  Monomials(const unsigned degree, const bool is_cube, const std::vector<Point<dim>> &nodes)
      : n(degree + 1), inverse(nodes.size())
  {
    for (unsigned i = 0; i < Utilities::fixed_power<dim>(n); ++i)
      if (const std::array<unsigned, 3> e = {i % n, i / n % n, i / n / n};
          is_cube || e[0] + e[1] + e[2] < n)
        exponents.push_back(e);
    for (unsigned i = 0; i < exponents.size(); ++i)
      for (unsigned j = 0; j < exponents.size(); ++j)
      {
        inverse(i, j) = 1.;
        for (unsigned d = 0; d < dim; ++d)
          inverse(i, j) *= std::pow(nodes[i][d] - 0.5, exponents[j][d]);
      }
    inverse.gauss_jordan();
  }

  void set(const Vector<double> &nodal_values)
  {
    coefficients.reinit(nodal_values.size());
    inverse.vmult(coefficients, nodal_values);
  }

  double operator()(const Point<dim> &x, Tensor<1, dim> &gradient) const
  {
    std::array<std::array<double, 10>, 3> powers{}; // From the exponent -1 on.
    for (unsigned d = 0; d < 3; ++d)
      for (unsigned k = 1; k <= n; ++k)
        powers[d][k] = k == 1 ? 1. : d < dim ? powers[d][k - 1] * (x[d % dim] - 0.5) : 0.;
    double value = 0.;
    gradient = 0.;
    for (unsigned j = 0; j < exponents.size(); ++j)
    {
      const std::array<unsigned, 3> &e = exponents[j];
      value += coefficients[j] * powers[0][e[0] + 1] * powers[1][e[1] + 1] * powers[2][e[2] + 1];
      for (unsigned d = 0; d < dim; ++d)
        gradient[d] += coefficients[j] * e[d] * powers[d][e[d]] *
                       powers[(d + 1) % 3][e[(d + 1) % 3] + 1] *
                       powers[(d + 2) % 3][e[(d + 2) % 3] + 1];
    }
    return value;
  }

private:
  unsigned n;
  std::vector<std::array<unsigned, 3>> exponents;
  FullMatrix<double> inverse;
  Vector<double> coefficients;
};

/// The places in [0, 1] where a function passes these levels, and the ends. It is looked at in
/// @p n steps.
std::vector<double> crossings(const std::function<double(double)> &function,
                              const std::vector<double> &levels, const unsigned n)
{
  std::vector<double> result = {0., 0.5, 1.};
  for (unsigned i = 0; i < n; ++i)
  {
    const std::array<double, 2> ends = {function(1. * i / n), function((i + 1.) / n)};
    for (const double level : levels)
      if ((ends[0] < level) != (ends[1] < level))
      {
        // Regula falsi, on a function that is nearly linear.
        std::array<double, 2> t = {1. * i / n, (i + 1.) / n};
        std::array<double, 2> f = {ends[0] - level, ends[1] - level};
        double root = 0.;
        for (unsigned step = 0; step < 60; ++step)
        {
          root = step % 3 == 2 ? (t[0] + t[1]) / 2. : t[0] + (t[1] - t[0]) * f[0] / (f[0] - f[1]);
          const double value = function(root) - level;
          if (std::abs(value) < 1e-13)
            break;
          const unsigned side = (value < 0.) == (f[0] < 0.) ? 0 : 1;
          t[side] = root;
          f[side] = value;
        }
        result.push_back(root);
      }
  }
  std::sort(result.begin(), result.end());
  return result;
}
} // namespace

template <int dim>
double RoughProblem<dim>::error(const Solution<dim> &solution, const unsigned panels) const
{
  FunctionParser<1> profile(4);
  profile.initialize("s", a + ";" + c + ";" + u + ";" + du, {});
  const bool is_simplex = solution.dof_handler.get_fe().reference_cell().is_simplex();
  const bool is_curved = internal::has_curved_manifold(solution.dof_handler.get_triangulation());
  const unsigned degree = is_curved ? (dim == 2 ? 8 : 5) : dim == 2 && !is_simplex ? 3 : 2;
  const std::vector<Point<dim>> nodes =
      is_simplex ? internal::to_quadrature<dim>(internal::Space::nodal({dim, true}, degree).nodes())
                       .get_points()
                 : FE_Q<dim>(degree).get_unit_support_points();
  const ShapeMap<dim> true_cells(solution);
  std::vector<Monomials<dim>> position(dim, Monomials<dim>(degree, !is_simplex, nodes));
  std::vector<Monomials<dim>> functions;
  functions.reserve(solution.dof_handler.get_fe_collection().size());
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    functions.emplace_back(solution.dof_handler.get_fe(i).base_element(0));
  const std::vector<double> values = solution.owned_values();
  const QIterated<dim - 1> along(
      QGauss<1>(solution.dof_handler.get_fe_collection().max_degree() + 2), panels);
  const QGauss<1> across(solution.dof_handler.get_fe_collection().max_degree() + 4);

  // From the unit cube, which collapses to a simplex.
  Point<dim> unit;
  Tensor<2, dim> jacobian;
  const auto map = [&](const Point<dim> &t, double &weight)
  {
    Point<dim> x;
    weight = 1.;
    double rest = 1.;
    for (unsigned d = dim; d-- > 0;)
    {
      weight *= rest;
      unit[d] = rest * t[d];
      rest *= is_simplex ? 1. - t[d] : 1.;
    }
    for (unsigned d = 0; d < dim; ++d)
      x[d] = position[d](unit, jacobian[d]);
    return x;
  };

  const auto density = [&](const std::vector<Monomials<dim>> &u_h, const Point<dim> &x)
  {
    const Point<1> place(s(x));
    const Tensor<1, dim> slope =
        profile.value(place, 3) * (is_round ? 2. * (x - direction) : direction);
    Tensor<2, dim> gradients;
    double value = 0.;
    for (unsigned c = 0; c < u_h.size(); ++c)
    {
      value = u_h[c](unit, gradients[c]);
      gradients[c] =
          gradients[c] * invert(jacobian) - (displacement ? (*displacement)[c] : 1.) * slope;
    }
    if (displacement)
      return profile.value(place, 0) * (2. * std::pow(symmetrize(gradients).norm(), 2) +
                                        lambda_over_mu * std::pow(trace(gradients), 2));
    return profile.value(place, 0) * (gradients[0] * shape * gradients[0]) +
           profile.value(place, 1) * std::pow(value - profile.value(place, 2), 2);
  };

  double sum = 0.;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
  {
    Vector<double> nodal(nodes.size());
    const auto images = true_cells.values(cell->active_cell_index(), nodes);
    for (unsigned d = 0; d < dim; ++d)
    {
      for (unsigned i = 0; i < nodal.size(); ++i)
        nodal[i] = (is_curved ? images[i].point
                              : solution.mapping.transform_unit_to_real_cell(cell, nodes[i]))[d];
      position[d].set(nodal);
    }
    std::vector<types::global_dof_index> indices(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    std::vector<Monomials<dim>> u_h(displacement ? dim : 1, functions[cell->active_fe_index()]);
    nodal.reinit(indices.size() / u_h.size());
    for (unsigned c = 0; c < u_h.size(); ++c)
    {
      for (unsigned i = 0; i < nodal.size(); ++i)
        nodal[i] = values[indices[cell->get_fe().component_to_system_index(c, i)]];
      u_h[c].set(nodal);
    }

    // The lines run in the direction in which s changes most.
    double weight = 0.;
    const auto on_line = [&](const unsigned axis, const Point<dim - 1> &y, const double t)
    {
      Point<dim> point;
      for (unsigned d = 0; d < dim; ++d)
        point[d] = d == axis ? t : y[d < axis ? d : d - 1];
      return map(point, weight);
    };
    std::array<double, dim> changes{};
    for (unsigned d = 0; d < dim; ++d)
      changes[d] = std::abs(s(on_line(d, along.point(along.size() / 2), 1.)) -
                            s(on_line(d, along.point(along.size() / 2), 0.)));
    const unsigned axis = std::max_element(changes.begin(), changes.end()) - changes.begin();

    for (unsigned q = 0; q < along.size(); ++q)
    {
      const std::vector<double> ends =
          crossings([&](const double t) { return s(on_line(axis, along.point(q), t)); }, breaks,
                    std::max(6U, panels));
      for (unsigned i = 0; i + 1 < ends.size(); ++i)
        for (unsigned k = 0; k < across.size(); ++k)
        {
          const Point<dim> x =
              on_line(axis, along.point(q), ends[i] + (ends[i + 1] - ends[i]) * across.point(k)[0]);
          sum += along.weight(q) * across.weight(k) * (ends[i + 1] - ends[i]) * weight *
                 determinant(jacobian) * density(u_h, x);
        }
    }
  }
  return std::sqrt(sum);
}

template <int dim>
double RoughProblem<dim>::integral(const std::string &weight, std::vector<double> weight_breaks,
                                   const BoundingBox<dim> &box,
                                   const std::optional<Tensor<1, dim>> &normal) const
{
  FunctionParser<1> integrand;
  integrand.initialize(
      "s", "(" + weight + ") * (" + (normal ? "(" + a + ") * (" + du + ")" : u) + ")", {});

  // The density of s on the box is a spline, with a knot and a sign for each corner.
  double factor = normal ? *normal * shape * direction : 1.;
  std::vector<std::pair<double, double>> knots = {{s(box.get_boundary_points().first), 1.}};
  int degree = -1;
  for (unsigned d = 0; d < dim; ++d)
    if (const double side = box.side_length(d); side * direction[d] == 0.)
      factor *= side == 0. ? 1. : side;
    else
    {
      factor /= direction[d] * std::max(++degree, 1);
      for (std::size_t i = 0, n = knots.size(); i < n; ++i)
        knots.emplace_back(knots[i].first + side * direction[d], -knots[i].second);
    }
  if (degree < 0)
    return factor * integrand.value(Point<1>(knots[0].first));

  std::vector<double> ends = std::move(weight_breaks);
  ends.insert(ends.end(), breaks.begin(), breaks.end());
  for (const auto &knot : knots)
    ends.push_back(knot.first);
  for (int i = 0; i < 150; ++i)
    ends.push_back(0.02 * i);
  std::sort(ends.begin(), ends.end());
  const QGauss<1> gauss(16);
  double sum = 0.;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i)
    for (unsigned q = 0;
         q < gauss.size() && ends[i] >= knots[0].first && ends[i + 1] <= knots.back().first; ++q)
    {
      const double place = ends[i] + (ends[i + 1] - ends[i]) * gauss.point(q)[0];
      double density = 0.;
      for (const auto &[knot, sign] : knots)
        density += place > knot ? sign * std::pow(place - knot, degree) : 0.;
      sum += (ends[i + 1] - ends[i]) * gauss.weight(q) * density * integrand.value(Point<1>(place));
    }
  return factor * sum;
}

template double RoughProblem<2>::error(const Solution<2> &, unsigned) const;
template double RoughProblem<3>::error(const Solution<3> &, unsigned) const;
template double RoughProblem<2>::integral(const std::string &, std::vector<double>,
                                          const BoundingBox<2> &,
                                          const std::optional<Tensor<1, 2>> &) const;
template double RoughProblem<3>::integral(const std::string &, std::vector<double>,
                                          const BoundingBox<3> &,
                                          const std::optional<Tensor<1, 3>> &) const;
} // namespace hypercircle::testing
