#include "patch/cell_values.h"

#include "core/refusal.h"
#include "patch/transform.h"

#include <utility>

namespace hypercircle::internal
{
CellValues::CellValues(const Mesh &mesh, const Problem &problem, Rule unit_points)
    : MappedPoints(mesh, std::move(unit_points)), problem(problem), scalars(size()),
      reactions(problem.reaction.is_zero() ? 0 : size()), work(std::size_t{mesh.dim} * size())
{
  if (mesh.element == Element::mixed)
    from_corners = Space::nodal(mesh.kind, 1).values(rule);
}

void CellValues::reinit(const Batch &cells, const bool with_metric)
{
  MappedPoints::reinit(cells);
  least_determinant = check_orientation();
  greatest_determinant = determinant(0);
  for (unsigned q = 1; q < size() && !all_affine(); ++q)
    greatest_determinant = max(greatest_determinant, determinant(q));

  const unsigned n = problem.constant_coefficient ? 1 : size();
  if (problem.tensor)
    sample_tensor_coefficient(n);
  else
    sample_scalar_coefficient(n);
  if (with_metric)
    compute_metrics();
  if (!reactions.empty())
    sample_reaction();
}

void CellValues::sample(const Datum &datum, Lanes *out, const unsigned n_points)
{
  if (datum.constant && std::isfinite(*datum.constant))
    std::fill_n(out, n_points, Lanes(*datum.constant));
  else
    for (unsigned q = 0; q < n_points; ++q)
      for (unsigned l = 0; l < n_lanes; ++l)
        out[q][l] = l < batch.size ? evaluate(datum, site(q, l)) : out[q][l - 1];
}

void CellValues::sample_scalar_coefficient(const unsigned n_points)
{
  sample(problem.coefficient, scalars.data(), n_points);
  least_coefficient = scalars[0];
  coefficient_change = 0.;
  for (unsigned q = 1; q < n_points; ++q)
  {
    least_coefficient = min(least_coefficient, scalars[q]);
    coefficient_change = max(coefficient_change, abs(scalars[q] - scalars[0]));
  }
  for (unsigned l = 0; l < batch.size; ++l)
    for (unsigned q = 0; least_coefficient[l] <= 0.; ++q)
      if (scalars[q][l] <= 0.)
        refuse_at("coefficient is not positive", site(q, l));
}

void CellValues::sample_tensor_coefficient(const unsigned n_points)
{
  const unsigned dim = mesh.dim;
  tensors.resize(n_points);
  coefficient_change = 0.;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    SmallMatrix<double> previous{};
    for (unsigned q = 0; q < n_points; ++q)
    {
      const SmallMatrix<double> a = problem.tensor(site(q, l));
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
        {
          if (!(std::abs(a[i][j] - a[j][i]) <= 1e-12 * std::abs(a[i][i] + a[j][j])))
            refuse_at("coefficient is not a finite, symmetric tensor", site(q, l));
          tensors[q][i][j][l] = a[i][j];
          coefficient_change[l] =
              std::max(coefficient_change[l], std::abs(a[i][j] - tensors[0][i][j][l]));
        }
      if (q > 0 && a == previous)
        continue;
      previous = a;
      const double least = Eigensystem(dim, a).values[0];
      if (!(least > 0.))
        refuse_at("coefficient is not positive definite", site(q, l));
      least_coefficient[l] = q == 0 ? least : std::min(least_coefficient[l], least);
    }
  }
}

template <unsigned dim>
void CellValues::fill_metrics(const std::size_t coefficient_step)
{
  metric_sum = {};
  for (unsigned q = 0; q < n_metrics; ++q)
  {
    const LaneMatrix &inverse = inverse_jacobian(q);
    const double weight = metric_step == 0 ? 1. : rule.weights[q];
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
    {
      std::array<Lanes, dim> row; // Of det J J^-1 a.
#pragma GCC unroll 3
      for (unsigned k = 0; k < dim; ++k)
        row[k] =
            determinant(q) *
            (problem.tensor ? dot(inverse[i].data(), tensors[coefficient_step * q][k].data(), dim)
                            : inverse[i][k] * scalars[coefficient_step * q]);
#pragma GCC unroll 3
      for (unsigned j = 0; j <= i; ++j)
      {
        const Lanes entry = dot(row.data(), inverse[j].data(), dim);
        metrics[q][i][j] = metrics[q][j][i] = entry;
        metric_sum[i][j] += weight * entry;
      }
    }
  }
}

HYPERCIRCLE_VECTORIZED void CellValues::compute_metrics()
{
  const std::size_t coefficient_step = coefficient_change.values == Lanes(0.).values ? 0 : 1;
  metric_step = all_affine() ? coefficient_step : 1;
  n_metrics = metric_step == 0 ? 1 : size();
  metrics.resize(std::max(metrics.size(), n_metrics));
  has_inverse_metrics = false;
  if (mesh.dim == 2)
    fill_metrics<2>(coefficient_step);
  else
    fill_metrics<3>(coefficient_step);
}

void CellValues::sample_reaction()
{
  sample(problem.reaction, reactions.data(), size());
  for (unsigned q = 0; q < size(); ++q)
  {
    reactions[q] *= determinant(q);
    least_reaction = q == 0 ? reactions[0] : min(least_reaction, reactions[q]);
  }
  for (unsigned l = 0; l < batch.size; ++l)
    for (unsigned q = 0; least_reaction[l] < 0.; ++q)
      if (reactions[q][l] < 0.)
        refuse_at("reaction is negative", site(q, l));
}

void CellValues::apply_metric(const Lanes *in, Lanes *out) const
{
  (mesh.dim == 2 ? transform<2> : transform<3>)(metrics.data(), metric_step, size(), in, out);
}

void CellValues::solution_flux(Lanes *out)
{
  if (mesh.element != Element::mixed)
  {
    scalar_gradients(out);
    apply_metric(out, out);
    return;
  }
  std::array<Lanes, 8> corners{};
  for (unsigned d = 0; d < mesh.dim; ++d, out += size())
  {
    mesh.flux.gather(batch, d * mesh.n_corners(), mesh.n_corners(), corners.data());
    from_corners.apply(corners.data(), out);
  }
}

void CellValues::solution_gradients(Lanes *out)
{
  if (mesh.element != Element::mixed)
  {
    scalar_gradients(out);
    return;
  }
  solution_flux(out);
  (mesh.dim == 2 ? transform<2> : transform<3>)(inverted_metrics().data(), metric_step, size(), out,
                                                out);
}

Lanes CellValues::solution_energy()
{
  solution_gradients(work.data());
  const Lanes sum = gradient_norm_squared(work.data());
  if (reactions.empty())
    return sum;
  solution_values(work.data());
  return sum + reaction_norm_squared(work.data());
}

void CellValues::coefficients(Lanes *out) const
{
  const unsigned n = problem.tensor ? mesh.dim : 1;
  for (unsigned i = 0; i < n * n; ++i)
    for (unsigned q = 0; q < size(); ++q)
    {
      const unsigned point = problem.constant_coefficient ? 0 : q;
      *out++ = problem.tensor ? tensors[point][i / n][i % n] : scalars[point];
    }
}

HYPERCIRCLE_VECTORIZED Lanes CellValues::quadratic_form(const std::vector<LaneMatrix> &matrices,
                                                        const Lanes *v) const
{
  const std::size_t n = size();
  Lanes sum = 0.;
  for (unsigned i = 0; i < mesh.dim; ++i)
    for (unsigned j = 0; j <= i; ++j)
    {
      const double multiplicity = i == j ? 1. : 2.;
      if (metric_step == 1)
        for (unsigned q = 0; q < n; ++q)
          sum += multiplicity * rule.weights[q] * matrices[q][i][j] * v[i * n + q] * v[j * n + q];
      else if (matrices[0][i][j].values != Lanes(0.).values)
        sum += multiplicity * matrices[0][i][j] * integrate(v + i * n, v + j * n);
    }
  return max(0., sum); // In this order a NaN is passed on.
}

Lanes CellValues::gradient_norm_squared(const Lanes *v) const
{
  return quadratic_form(metrics, v);
}

HYPERCIRCLE_VECTORIZED const std::vector<LaneMatrix> &CellValues::inverted_metrics() const
{
  if (!std::exchange(has_inverse_metrics, true))
  {
    inverse_metrics.resize(metrics.size());
    for (unsigned q = 0; q < n_metrics; ++q)
      invert(mesh.dim, metrics[q], inverse_metrics[q]);
  }
  return inverse_metrics;
}

Lanes CellValues::flux_norm_squared(const Lanes *v) const
{
  return quadratic_form(inverted_metrics(), v);
}

Lanes CellValues::reaction_norm_squared(const Lanes *v) const
{
  Lanes sum = 0.;
  for (unsigned q = 0; q < reactions.size(); ++q)
    sum += rule.weights[q] * reactions[q] * v[q] * v[q];
  return sum;
}

Lanes CellValues::energy(const ShapeTable &table, const Lanes *coefficients)
{
  table.gradients(coefficients, work.data());
  const Lanes sum = gradient_norm_squared(work.data());
  if (reactions.empty())
    return sum;
  table.values.apply(coefficients, work.data());
  return sum + reaction_norm_squared(work.data());
}

SmallMatrix<double> CellValues::mean_metric(const unsigned lane) const
{
  SmallMatrix<double> mean{};
  for (unsigned i = 0; i < mesh.dim; ++i)
    for (unsigned j = 0; j <= i; ++j)
      mean[i][j] = mean[j][i] = metric_sum[i][j][lane];
  return mean;
}

double CellValues::unit_norm(const unsigned lane) const
{
  return std::sqrt((metric_sum[0][0] + metric_sum[1][1] + metric_sum[2][2] + least_reaction)[lane]);
}

void CellValues::load(Lanes *out)
{
  sample(problem.source, out, size());
  for (unsigned q = 0; q < size(); ++q)
    out[q] *= determinant(q);
  if (!reactions.empty())
  {
    solution_values(work.data());
    for (unsigned q = 0; q < size(); ++q)
      out[q] -= reactions[q] * work[q];
  }
}

bool CellValues::has_constant_metric(const unsigned lane) const
{
  return mesh.cells[batch.cells[lane]].affine && coefficient_change[lane] == 0.;
}

double CellValues::coefficient_variation(const unsigned lane) const
{
  return 1. + coefficient_change[lane] / least_coefficient[lane];
}

double CellValues::variation(const unsigned lane) const
{
  return coefficient_variation(lane) * greatest_determinant[lane] / least_determinant[lane];
}
} // namespace hypercircle::internal
