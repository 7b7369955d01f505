// On distorted cells the library chooses the flux by a nearby norm. This file solves the patch
// problems in the true norm, with deal.II's Raviart-Thomas element and dense algebra.

#include "support/dimensions.h"
#include "support/scenario.h"

#include "algebra/matrix.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

/// For a = 1, on a mesh of standard orientation with a Dirichlet boundary and no hanging nodes.
template <int dim>
class ExactMinimiser
{
public:
  using Dense = hypercircle::internal::Matrix;
  using Iterator = typename Triangulation<dim>::active_cell_iterator;

  ExactMinimiser(const Solved<dim> &solved, const ScalarField<dim> &source, const unsigned p)
      : solved(solved), source(source), fluxes(p), scalars(p), traces(p),
        n(fluxes.n_dofs_per_cell()),
        values(fluxes, QGauss<dim>(p + 3),
               update_values | update_JxW_values | update_jacobians | update_quadrature_points),
        on_face(fluxes, QGauss<dim - 1>(p + 2),
                update_values | update_normal_vectors | update_JxW_values)
  {
  }

  /// The norm of grad u_h + sigma.
  double flux_term()
  {
    const auto &mesh = solved.system_dofs().get_triangulation();
    std::map<Iterator, Dense> sigma;
    for (const auto &cell : mesh.active_cell_iterators())
      sigma[cell] = Dense(n, 1) - (tau[cell] = project(cell));
    for (const auto &patch : patches(mesh))
    {
      const Dense s = solve_patch(patch.second);
      unsigned first = 0;
      for (const auto &member : patch.second)
        sigma[member.first].add(s.block(n * first++, 0, n, 1));
    }
    double sum = 0.;
    for (const auto &[cell, field] : sigma)
    {
      std::vector<Tensor<1, dim>> difference = gradients(cell);
      for (const unsigned q : values.quadrature_point_indices())
      {
        for (unsigned i = 0; i < n; ++i)
          difference[q] += field(i, 0) * values[vector].value(i, q);
        sum += difference[q].norm_square() * values.JxW(q);
      }
    }
    return std::sqrt(sum);
  }

private:
  /// The cells at a vertex, each with the number of that corner.
  using Patch = std::map<Iterator, unsigned>;

  static std::map<unsigned, Patch> patches(const Triangulation<dim> &mesh)
  {
    std::map<unsigned, Patch> result;
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        result[cell->vertex_index(v)][cell] = v;
    return result;
  }

  std::vector<Tensor<1, dim>> gradients(const Iterator &cell)
  {
    values.reinit(cell);
    FEValues<dim> own(solved.system_dofs().get_fe(), values.get_quadrature(), update_gradients);
    own.reinit(typename DoFHandler<dim>::active_cell_iterator(
        &cell->get_triangulation(), cell->level(), cell->index(), &solved.system_dofs()));
    std::vector<Tensor<1, dim>> result(own.n_quadrature_points);
    own.get_function_gradients(solved.vector(), result);
    return result;
  }

  Dense project(const Iterator &cell)
  {
    const std::vector<Tensor<1, dim>> gradient = gradients(cell);
    Dense pulled(dim * gradient.size(), n);
    Dense target(pulled.rows(), 1);
    for (unsigned row = 0; row < pulled.rows(); ++row)
    {
      const unsigned q = row / dim;
      const Tensor<1, dim> piola = std::sqrt(values.get_quadrature().weight(q)) *
                                   adjugate(Tensor<2, dim>(values.jacobian(q)))[row % dim];
      target(row, 0) = piola * gradient[q];
      for (unsigned i = 0; i < n; ++i)
        pulled(row, i) = piola * values[vector].value(i, q);
    }
    return solve(pulled.transpose() * pulled, pulled.transpose() * target);
  }

  Dense solve_patch(const Patch &patch)
  {
    std::map<unsigned, unsigned> face_rows;
    unsigned size = patch.size() * (n + scalars.n_dofs_per_cell());
    for (const auto &[cell, corner] : patch)
      for (const unsigned f : cell->face_indices())
        if (!(cell->at_boundary(f) && (corner >> f / 2) % 2 == f % 2) &&
            face_rows.emplace(cell->face_index(f), size).second)
          size += traces.n_dofs_per_cell();

    Dense system(size, size);
    Dense load(size, 1);
    unsigned first = 0;
    unsigned next_row = patch.size() * n;
    for (const auto &member : patch)
    {
      const Iterator &cell = member.first;
      const auto hat = [&](const Point<dim> &x)
      { return GeometryInfo<dim>::d_linear_shape_function(x, member.second); };
      const auto constrain =
          [&](const unsigned row, const unsigned i, const double entry, const double weight)
      {
        system(row, first + i) += entry;
        system(first + i, row) += entry;
        load(row, 0) += weight * entry * tau[cell](i, 0);
      };
      values.reinit(cell);
      for (const unsigned q : values.quadrature_point_indices())
      {
        const Point<dim> &x = values.get_quadrature().point(q);
        for (unsigned i = 0; i < n * n; ++i)
          system(first + i / n, first + i % n) +=
              values[vector].value(i / n, q) * values[vector].value(i % n, q) * values.JxW(q);
        for (unsigned k = 0; k < scalars.n_dofs_per_cell(); ++k)
        {
          const double test = scalars.shape_value(k, x) * values.JxW(q);
          load(next_row + k, 0) += hat(x) * test * source({values.quadrature_point(q), 0, 0, {}});
          for (unsigned i = 0; i < n; ++i)
            constrain(next_row + k, i, test * divergence(i, q), hat(x));
        }
      }
      for (const unsigned f : cell->face_indices())
      {
        if (face_rows.count(cell->face_index(f)) == 0)
          continue;
        on_face.reinit(cell, f);
        const auto hat_on_face = [&](const Point<dim - 1> &x)
        {
          for (const unsigned v : GeometryInfo<dim - 1>::vertex_indices())
            if (GeometryInfo<dim>::face_to_cell_vertices(f, v) == member.second)
              return GeometryInfo<dim - 1>::d_linear_shape_function(x, v);
          return 0.;
        };
        for (const unsigned q : on_face.quadrature_point_indices())
          for (unsigned k = 0; k < traces.n_dofs_per_cell(); ++k)
            for (unsigned i = 0; i < n; ++i)
              constrain(face_rows[cell->face_index(f)] + k, i,
                        traces.shape_value(k, on_face.get_quadrature().point(q)) * on_face.JxW(q) *
                            (on_face[vector].value(i, q) * on_face.normal_vector(q)),
                        hat_on_face(on_face.get_quadrature().point(q)));
      }
      first += n;
      next_row += scalars.n_dofs_per_cell();
    }
    // The conditions of an inner patch depend on each other.
    for (unsigned row = first; row < size; ++row)
      system(row, row) = -1e-10;
    return solve(system, load);
  }

  double divergence(const unsigned i, const unsigned q) const
  {
    double sum = 0.;
    for (unsigned d = 0; d < dim; ++d)
      sum += fluxes.shape_grad_component(i, values.get_quadrature().point(q), d)[d];
    return sum / values.jacobian(q).determinant();
  }

  const Solved<dim> &solved;
  const ScalarField<dim> &source;
  const FE_RaviartThomas<dim> fluxes;
  const FE_DGQ<dim> scalars;
  const FE_DGQ<dim - 1> traces;
  const unsigned n;
  const FEValuesExtractors::Vector vector{0};
  FEValues<dim> values;
  FEFaceValues<dim> on_face;
  std::map<Iterator, Dense> tau;
};

TEST_2D_3D(Effectivity, IsNearThatOfTheExactMinimiser)
{
  const ScalarField<dim> value = [](const Point<dim> &x)
  {
    return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]) *
           (dim == 2 ? 1. : std::sin(M_PI * x[dim - 1]));
  };
  const Gradient<dim> gradient = [&](const Location<dim> &x)
  {
    Tensor<1, dim> result;
    for (unsigned d = 0; d < dim; ++d)
      result[d] = M_PI * value(x) / std::tan(M_PI * x[d]);
    return result;
  };
  Diffusion<dim> problem;
  problem.source = [&](const Location<dim> &x) { return dim * M_PI * M_PI * value(x); };
  for (unsigned degree = 1; degree <= (dim == 2 ? 4 : 1); degree *= 2)
    for (const unsigned refinements : {0, 4 - dim})
    {
      Triangulation<dim> mesh;
      make_cube(mesh, (dim == 2 && degree < 4 ? 12 : 4) >> refinements);
      GridTools::distort_random(0.2, mesh);
      mesh.refine_global(refinements);
      const Solved<dim> solved(mesh, problem, degree);
      const double error = energy_error<dim>(solved, problem, value, gradient);
      const double excess = (EquilibratedFlux<dim>().estimate(solved, problem).terms.at("flux") -
                             ExactMinimiser<dim>(solved, problem.source, degree).flux_term()) /
                            error;
      EXPECT_LT(std::abs(excess), 0.02) << "Q" << degree << ", " << refinements << " refinements";
      ::testing::Test::RecordProperty(
          "Q" + std::to_string(degree) + "_" + std::to_string(refinements), std::to_string(excess));
    }
}
} // namespace
} // namespace hypercircle::testing
