#include "recovery/fields/samples.h"

#include "integration/rules/cell_groups.h"

namespace hypercircle::internal
{
void SampleBatch::locate(MappedPoints &points)
{
  for (unsigned q = 0; q < n; ++q)
    volumes()[q] = points.rule.weights[q] * points.determinant(q);
  if (layout.n_coordinates > 0)
    std::copy_n(points.points(), layout.n_coordinates * n, positions());
}

HYPERCIRCLE_VECTORIZED void SampleBatch::weigh_field()
{
  const std::size_t m = layout.n_components;
  std::array<Lanes, 9> v;
  for (unsigned q = 0; q < n; ++q)
  {
    for (std::size_t i = 0; i < m; ++i)
      v[i] = volumes()[q] * field()[i * n + q];
    for (std::size_t i = 0; i < m; ++i)
    {
      Lanes sum = layout.n_weights == 1 ? weights()[q] * v[i] : Lanes(0.);
      for (std::size_t j = 0; j < m && layout.n_weights > 1; ++j)
        sum += weights()[(i * m + j) * n + q] * v[j];
      field()[i * n + q] = sum;
    }
  }
}

Lanes SampleBatch::scalar_weight(const unsigned q)
{
  const std::size_t m = layout.n_weights == 1 ? 1 : layout.n_components;
  Lanes trace = 0.;
  for (std::size_t i = 0; i < m; ++i)
    trace += weights()[i * (m + 1) * n + q];
  return volumes()[q] * trace * (1. / static_cast<double>(m));
}

HYPERCIRCLE_VECTORIZED Lanes SampleBatch::norm_squared(const Lanes *v)
{
  const std::size_t m = layout.n_components;
  const Lanes *w = weights();
  Lanes sum = 0.;
  for (unsigned q = 0; q < n; ++q)
  {
    Lanes form = 0.;
    for (std::size_t i = 0; i < m; ++i)
      if (layout.n_weights == 1)
        form += v[i * n + q] * v[i * n + q];
      else
        for (std::size_t j = 0; j < m; ++j)
          form += v[i * n + q] * w[(i * m + j) * n + q] * v[j * n + q];
    sum += volumes()[q] * (layout.n_weights == 1 ? w[q] * form : form);
  }
  return max(0., sum);
}

Samples::Samples(const Mesh &mesh, const SampleLayout &layout, Degrees of_cells,
                 const unsigned extra_degree)
    : mesh(mesh), layout(layout), degrees(std::move(of_cells)),
      rules(mesh.by_degree(
          [&](const unsigned k)
          { return Rule::gauss(mesh.kind, k + extra_degree + mesh.geometry_degree); }))
{
  data = mesh.make_data(layout.n_coordinates > 0 ? degrees.size() : mesh.n_owned, degrees,
                        [&](const unsigned k) { return layout.n_values() * rules[k].size(); });
}

namespace
{
/// Takes the gradient and a to the flux and the inverse of a.
HYPERCIRCLE_VECTORIZED void turn_into_flux(SampleBatch &samples)
{
  const std::size_t dim = samples.layout.n_components;
  const std::size_t n = samples.n;
  for (std::size_t q = 0; q < n; ++q)
  {
    Lanes *field = samples.field() + q;
    Lanes *weights = samples.weights() + q;
    if (samples.layout.n_weights == 1)
    {
      for (std::size_t i = 0; i < dim; ++i)
        field[i * n] *= *weights;
      *weights = 1. / *weights;
      continue;
    }
    LaneMatrix a{};
    LaneMatrix inverse{};
    std::array<Lanes, 3> gradient{};
    for (std::size_t i = 0; i < dim * dim; ++i)
    {
      a[i / dim][i % dim] = weights[i * n];
      gradient[i % dim] = field[i % dim * n];
    }
    std::ignore = invert(dim, a, inverse);
    for (std::size_t i = 0; i < dim * dim; ++i)
      weights[i * n] = inverse[i / dim][i % dim];
    for (std::size_t i = 0; i < dim; ++i)
      field[i * n] = dot(a[i].data(), gradient.data(), dim);
  }
}

} // namespace

Samples Samples::of_gradient(const Input &input, Degrees degrees, const bool with_positions,
                             const unsigned extra_degree, const bool as_flux)
{
  const Mesh &mesh = input.mesh;
  const Problem &problem = input.problem;
  const unsigned dim = mesh.dim();
  Samples result(mesh, {dim, problem.coefficient.tensor ? dim * dim : 1, with_positions ? dim : 0},
                 std::move(degrees), extra_degree);
  for_each_degree(
      mesh, 1,
      [&](const CellRule &, const Indices &cells)
      {
        CellValues values(mesh, problem, result.rule(cells[0]));
        SampleBatch samples = result.make_batch(cells[0]);
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          samples.locate(values);
          values.gradient(input.solution, samples.field());
          values.push_gradients(samples.field());
          values.coefficients(samples.weights());
          if (as_flux)
            turn_into_flux(samples);

          result.data.scatter(batch, samples.values.data());
        }
      },
      result.degrees);
  return result;
}

void Samples::visit(const std::function<void(const Batch &, SampleBatch &)> &work) const
{
  for_each_degree(
      mesh, 1,
      [&](const CellRule &, const Indices &cells)
      {
        SampleBatch samples = make_batch(cells[0]);
        for (const Batch &batch : batches(cells))
        {
          data.gather(batch, samples.values.data());
          work(batch, samples);
        }
      },
      degrees);
}

Sample Samples::operator()(const unsigned cell, const unsigned q) const
{
  const std::size_t dim = mesh.dim();
  const std::size_t n = rule(cell).size();
  const double *in = data[cell] + q;
  const double *a = in + (1 + dim) * n;
  Sample sample;
  sample.weight = *in;
  for (std::size_t i = 0; i < dim; ++i)
  {
    sample.gradient[i] = in[(1 + i) * n];
    for (std::size_t j = 0; j < dim; ++j)
      sample.coefficient[i][j] = layout.n_weights > 1 ? a[(i * dim + j) * n] : i == j ? *a : 0.;
  }
  return sample;
}
} // namespace hypercircle::internal
