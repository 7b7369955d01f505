#include "recovery/samples.h"

#include "patch/cell_values.h"

namespace hypercircle::internal
{
Samples::Samples(const Mesh &mesh, const Problem &problem, const unsigned degree)
    : rule(Rule::gauss(mesh.kind, degree + mesh.geometry_degree)), mesh(mesh),
      is_tensor(problem.tensor), width(2 * mesh.dim + 1 + (is_tensor ? mesh.dim * mesh.dim : 1)),
      data(mesh.n_owned, width * rule.size())
{
  const unsigned dim = mesh.dim;
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        CellValues values(mesh, problem, rule);
        LaneVector gradients(std::size_t{dim} * rule.size());
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         values.reinit(batch);
                         values.solution_gradients(gradients.data());
                         for (unsigned l = 0; l < batch.size; ++l)
                         {
                           double *out = data[batch.cells[l]];
                           for (unsigned q = 0; q < rule.size(); ++q)
                           {
                             out = std::copy_n(values.site(q, l).x.begin(), dim, out);
                             for (unsigned i = 0; i < dim; ++i, ++out)
                               for (unsigned d = 0; d < dim; ++d)
                                 *out += values.inverse_jacobian(q)[d][i][l] *
                                         gradients[d * rule.size() + q][l];
                             *out++ = rule.weights[q] * values.determinant(q)[l];
                             const SmallMatrix<double> a = values.coefficient(q, l);
                             for (unsigned i = 0; i < (is_tensor ? dim * dim : 1); ++i)
                               *out++ = a[i / dim][i % dim];
                           }
                         }
                       });
      });
}

Sample Samples::operator()(const unsigned cell, const unsigned q) const
{
  const std::size_t dim = mesh.dim;
  const double *in = data[cell] + std::size_t{q} * width;
  const double *a = in + 2 * dim + 1;
  Sample sample;
  sample.weight = in[2 * dim];
  for (unsigned i = 0; i < dim; ++i)
  {
    sample.x[i] = in[i];
    sample.gradient[i] = in[dim + i];
    if (is_tensor)
      std::copy_n(a + i * dim, dim, sample.coefficient[i].begin());
    else
      sample.coefficient[i][i] = *a;
  }
  return sample;
}
} // namespace hypercircle::internal
