#include "integration/points/cell_values.h"

#include "algebra/kernel.h"

#include <utility>

namespace hypercircle::internal
{
CellValues::CellValues(const Mesh &mesh, const Problem &problem, Rule unit_points,
                       const DataOnCell *data)
    : MappedPoints(mesh, std::move(unit_points)), problem(problem), data(data),
      scalars(std::size_t{problem.coefficient.n_components()} * size()),
      reactions(problem.reaction.is_zero() ? 0 : size()), work(std::size_t{mesh.dim()} * size())
{
}

HYPERCIRCLE_VECTORIZED void CellValues::sample_scalar_coefficient()
{
  least_coefficient = scalars[0];
  coefficient_change = 0.;
  for (unsigned q = 1; q < size() && !problem.constant_coefficient; ++q)
  {
    least_coefficient = min(least_coefficient, scalars[q]);
    coefficient_change = max(coefficient_change, abs(scalars[q] - scalars[0]));
  }
}

void CellValues::reinit(const Batch &cells)
{
  MappedPoints::reinit(cells);
  check_orientation();
  if (problem.constant_coefficient)
  {
    std::array<double, 9> values{};
    problem.coefficient.evaluate({}, values.data());
    for (std::size_t c = 0; c < problem.coefficient.n_components(); ++c)
      scalars[c * size()] = values[c];
    for (unsigned l = 0; l < n_lanes && problem.cell_coefficients != nullptr; ++l)
      scalars[0][l] = (*problem.cell_coefficients)[batch.cells[l]];
  }
  else
    sample(coefficient_datum, problem.coefficient, scalars.data());
  if (problem.coefficient.tensor)
    sample_tensor_coefficient();
  else
    sample_scalar_coefficient();
  if (data != nullptr && !problem.constant_coefficient)
  {
    read_margins(coefficient_datum, problem.coefficient.n_components());
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const DataOnCell &known = data[batch.cells[l]];
      least_coefficient[l] = known.least_coefficient;
      if (known.is_projected[coefficient_datum])
        coefficient_change[l] = known.least_coefficient + known.coefficient_width;
    }
  }
  coefficient_step = is_zero(coefficient_change) ? 0 : 1;
  metric_step = all_affine() ? coefficient_step : 1;
  n_metrics = metric_step == 0 ? 1 : size();
  has_mean_metric = has_metrics = has_inverse_metrics = false;
  if (!reactions.empty())
    sample_reaction();
}

void CellValues::sample(const VolumeDatum which, const Datum &datum, Lanes *out)
{
  std::array<const double *, n_lanes> known{};
  unsigned wanted = 0;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    known[l] = data == nullptr ? nullptr : data[batch.cells[l]].values[which];
    if (known[l] == nullptr)
      wanted |= 1U << l;
  }
  if (datum.constant)
    std::fill_n(out, size(), Lanes(*datum.constant));
  else if (wanted != 0)
  {
    MappedPoints::sample(datum, out, size(), wanted);
    check(datum, out, size(), wanted);
  }
  const unsigned n = datum.n_components() * size();
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; known[l] != nullptr && i < n; ++i)
      out[i][l] = known[l][i];
}

void CellValues::read_margins(const VolumeDatum which, const unsigned n_components)
{
  margins[which].clear();
  for (unsigned l = 0; l < n_lanes; ++l)
    if (const DataOnCell &known = data[batch.cells[l]]; known.is_projected[which])
    {
      margins[which].resize(size(), 0.);
      for (unsigned q = 0; q < size(); ++q)
        margins[which][q][l] = known.values[which][n_components * size() + q];
    }
}

void CellValues::sample_tensor_coefficient()
{
  const unsigned dim = mesh.dim();
  tensors.resize(problem.constant_coefficient ? 1 : size());
  coefficient_change = 0.;
  for (std::size_t q = 0; q < tensors.size(); ++q)
    for (std::size_t c = 0; c < std::size_t{dim} * dim; ++c)
    {
      tensors[q][c / dim][c % dim] = scalars[c * size() + q];
      coefficient_change =
          max(coefficient_change, abs(scalars[c * size() + q] - scalars[c * size()]));
    }
  if (data != nullptr && !problem.constant_coefficient)
    return;
  SmallMatrix<double> previous{};
  double least = 0.;
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned q = 0; q < tensors.size(); ++q)
    {
      if (const SmallMatrix<double> a = tensor_at(dim, &scalars[q], size(), l); a != previous)
        least = Eigensystem(dim, previous = a).values[0];
      least_coefficient[l] = q == 0 ? least : std::min(least_coefficient[l], least);
    }
}

template <unsigned dim>
void CellValues::fill_metrics(const bool stores) const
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
        row[k] = determinant(q) *
                 (problem.coefficient.tensor
                      ? dot(inverse[i].data(), tensors[coefficient_step * q][k].data(), dim)
                      : inverse[i][k] * scalars[coefficient_step * q]);
#pragma GCC unroll 3
      for (unsigned j = 0; j <= i; ++j)
      {
        const Lanes entry = dot(row.data(), inverse[j].data(), dim);
        if (stores)
          metrics[q][i][j] = metrics[q][j][i] = entry;
        metric_sum[i][j] += weight * entry;
      }
    }
  }
}

HYPERCIRCLE_VECTORIZED void CellValues::compute_metrics(const bool stores) const
{
  if (stores)
    metrics.resize(std::max(metrics.size(), n_metrics));
  has_mean_metric = true;
  has_metrics = stores;
  if (mesh.dim() == 2)
    fill_metrics<2>(stores);
  else
    fill_metrics<3>(stores);
}

const std::vector<LaneMatrix> &CellValues::stored_metrics() const
{
  if (!has_metrics)
    compute_metrics(true);
  return metrics;
}

HYPERCIRCLE_VECTORIZED Lanes CellValues::quadratic_form(const std::vector<LaneMatrix> &matrices,
                                                        const Lanes *v) const
{
  const std::size_t n = size();
  Lanes sum = 0.;
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned j = 0; j <= i; ++j)
    {
      const double multiplicity = i == j ? 1. : 2.;
      if (metric_step == 1)
        for (unsigned q = 0; q < n; ++q)
          sum += multiplicity * rule.weights[q] * matrices[q][i][j] * v[i * n + q] * v[j * n + q];
      else if (!is_zero(matrices[0][i][j]))
        sum += multiplicity * matrices[0][i][j] * integrate(v + i * n, v + j * n);
    }
  return max(0., sum); // In this order a NaN is passed on.
}

const double *CellValues::projected_inverse(const unsigned lane) const
{
  if (margins[coefficient_datum].empty() ||
      !data[batch.cells[lane]].is_projected[coefficient_datum])
    return nullptr;
  return data[batch.cells[lane]].values[coefficient_datum] +
         std::size_t{problem.coefficient.n_components() + 1} * size();
}

void CellValues::read_inverse_metrics(const unsigned lane) const
{
  const std::size_t n = problem.coefficient.tensor_dim;
  const double *inverse = projected_inverse(lane);
  for (unsigned q = 0; q < size(); ++q)
    for (unsigned i = 0; i < mesh.dim(); ++i)
      for (unsigned j = 0; j < mesh.dim(); ++j)
      {
        double sum = 0.;
        for (std::size_t k = 0; k < mesh.dim(); ++k)
          for (std::size_t m = n == 1 ? k : 0; m < (n == 1 ? k + 1 : n); ++m)
            sum += jacobian(q)[k][i][lane] * inverse[(n == 1 ? 0 : k * n + m) * size() + q] *
                   jacobian(q)[m][j][lane];
        inverse_metrics[q][i][j][lane] = sum / determinant(q)[lane];
      }
}

HYPERCIRCLE_VECTORIZED const std::vector<LaneMatrix> &CellValues::inverted_metrics() const
{
  if (!std::exchange(has_inverse_metrics, true))
  {
    inverse_metrics.resize(stored_metrics().size());
    for (unsigned q = 0; q < n_metrics; ++q)
      std::ignore = invert(mesh.dim(), metrics[q], inverse_metrics[q]);
    for (unsigned l = 0; l < n_lanes; ++l)
      if (projected_inverse(l) != nullptr)
        read_inverse_metrics(l);
  }
  return inverse_metrics;
}

template <unsigned dim>
void CellValues::apply_factors(const Lanes *in, Lanes *out) const
{
  const std::size_t n = size();
  for (std::size_t q = 0; q < n; ++q)
  {
    const LaneMatrix &inverse = inverse_jacobian(q);
    const Lanes factor = determinant(q) * scalars[coefficient_step * q];
    std::array<Lanes, dim> flux;
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
      flux[i] = factor * row_times<dim, true>(inverse, i, in + q, n);
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
      out[i * n + q] = row_times<dim, false>(inverse, i, flux.data(), 1);
  }
}

template <unsigned dim, bool of_flux>
Lanes CellValues::factored_norm_squared(const Lanes *v) const
{
  const std::size_t n = size();
  const bool is_projected = of_flux && !margins[coefficient_datum].empty();
  std::array<const double *, n_lanes> projected{};
  for (unsigned l = 0; l < n_lanes && is_projected; ++l)
    projected[l] = projected_inverse(l);
  Lanes sum = 0.;
  for (std::size_t q = 0; q < n; ++q)
  {
    const Lanes factor = determinant(q) * scalars[coefficient_step * q];
    Lanes weight = of_flux ? rule.weights[q] / factor : rule.weights[q] * factor;
    for (unsigned l = 0; l < n_lanes && is_projected; ++l)
      if (projected[l] != nullptr)
        weight[l] = rule.weights[q] * projected[l][q] / determinant(q)[l];
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
    {
      const Lanes component =
          row_times<dim, !of_flux>(of_flux ? jacobian(q) : inverse_jacobian(q), i, v + q, n);
      sum += weight * component * component;
    }
  }
  return max(0., sum); // In this order a NaN is passed on.
}

HYPERCIRCLE_VECTORIZED Lanes CellValues::gradient_norm_squared(const Lanes *v) const
{
  if (!is_factored())
    return quadratic_form(stored_metrics(), v);
  return mesh.dim() == 2 ? factored_norm_squared<2, false>(v) : factored_norm_squared<3, false>(v);
}

HYPERCIRCLE_VECTORIZED Lanes CellValues::flux_norm_squared(const Lanes *v) const
{
  if (problem.coefficient.tensor || metric_step == 0)
    return quadratic_form(inverted_metrics(), v);
  return mesh.dim() == 2 ? factored_norm_squared<2, true>(v) : factored_norm_squared<3, true>(v);
}

void CellValues::sample_reaction()
{
  sample(reaction_datum, problem.reaction, reactions.data());
  for (unsigned q = 0; q < size(); ++q)
  {
    reactions[q] *= determinant(q);
    least_reaction = q == 0 ? reactions[0] : min(least_reaction, reactions[q]);
  }
  if (data == nullptr)
    return;
  read_margins(reaction_datum, 1);
  for (unsigned l = 0; l < n_lanes; ++l)
    least_reaction[l] = data[batch.cells[l]].least_reaction * least_determinant[l];
}

HYPERCIRCLE_VECTORIZED void CellValues::apply_metric(const Lanes *in, Lanes *out) const
{
  if (!is_factored())
    (mesh.dim() == 2 ? transform<2> : transform<3>)(stored_metrics().data(), metric_step, size(),
                                                    in, out);
  else if (mesh.dim() == 2)
    apply_factors<2>(in, out);
  else
    apply_factors<3>(in, out);
}

void CellValues::apply_inverse_metric(const Lanes *in, Lanes *out) const
{
  (mesh.dim() == 2 ? transform<2> : transform<3>)(inverted_metrics().data(), metric_step, size(),
                                                  in, out);
}

void CellValues::flux(const FEField &u, Lanes *out)
{
  if (u.family != ElementFamily::mixed)
  {
    function_gradients(u, out);
    apply_metric(out, out);
    return;
  }
  // Its pull-back has degree 1.
  if (!corners)
  {
    corners.emplace(mesh, u.spaces[1].nodes());
    from_corners = u.spaces[1].values(rule);
  }
  std::array<Lanes, 24> nodal;
  const std::size_t n = mesh.n_corners();
  u.values.gather(batch, 0, mesh.dim() * n, nodal.data());
  corners->reinit(batch);
  corners->pull_fluxes(nodal.data());
  std::fill_n(out, mesh.dim() * size(), Lanes(0.));
  for (std::size_t d = 0; d < mesh.dim(); ++d)
    from_corners.apply(&nodal[d * n], out + d * size(), Write::subtract);
}

void CellValues::gradient(const FEField &u, Lanes *out)
{
  if (u.family != ElementFamily::mixed)
  {
    function_gradients(u, out);
    return;
  }
  flux(u, out);
  apply_inverse_metric(out, out);
}

Lanes CellValues::energy(const FEField &u)
{
  const bool is_mixed = u.family == ElementFamily::mixed;
  if (is_mixed)
    flux(u, work.data());
  else
    function_gradients(u, work.data());
  const Lanes sum = is_mixed ? flux_norm_squared(work.data()) : gradient_norm_squared(work.data());
  if (reactions.empty())
    return sum;
  scalar_values(u, work.data());
  return sum + reaction_norm_squared(work.data());
}

void CellValues::coefficients(Lanes *out) const
{
  const unsigned n = problem.coefficient.tensor ? mesh.dim() : 1;
  for (unsigned i = 0; i < n * n; ++i)
    for (unsigned q = 0; q < size(); ++q)
    {
      const unsigned point = problem.constant_coefficient ? 0 : q;
      *out++ = problem.coefficient.tensor ? tensors[point][i / n][i % n] : scalars[point];
    }
}

Lanes CellValues::plain_norm_squared(const Lanes *v, const Lanes *weights) const
{
  Lanes sum = 0.;
  for (unsigned q = 0; q < size(); ++q)
    for (unsigned i = 0; i < mesh.dim(); ++i)
    {
      Lanes component = 0.;
      for (unsigned j = 0; j < mesh.dim(); ++j)
        component += inverse_jacobian(q)[j][i] * v[j * size() + q];
      sum += rule.weights[q] * (weights == nullptr ? 1. : weights[q]) * determinant(q) * component *
             component;
    }
  return max(0., sum);
}

Lanes CellValues::greatest_coefficient() const
{
  const std::size_t order = problem.coefficient.tensor_dim;
  Lanes greatest = 0.;
  for (std::size_t q = 0; q < (problem.constant_coefficient ? 1 : size()); ++q)
  {
    Lanes trace = 0.;
    for (std::size_t i = 0; i < order; ++i)
      trace += scalars[i * (order + 1) * size() + q];
    greatest = max(greatest, trace);
  }
  return greatest;
}

Lanes CellValues::greatest_metric(const Lanes &margin) const
{
  // Gershgorin's circles. On a simplex the last barycentric coordinate has its turn too.
  Lanes greatest = 0.;
  for (unsigned q = 0; q < n_metrics; ++q)
  {
    Lanes total = 0.;
    for (unsigned i = 0; i < mesh.dim(); ++i)
    {
      Lanes row = 0.;
      for (unsigned j = 0; j < mesh.dim(); ++j)
      {
        const Lanes entry =
            stored_metrics()[q][i][j] +
            margin * determinant(q) *
                dot(inverse_jacobian(q)[i].data(), inverse_jacobian(q)[j].data(), mesh.dim());
        row += abs(entry);
        total += (i == j ? 2. : 1.) * entry;
      }
      greatest = max(greatest, row);
    }
    if (mesh.kind.is_simplex)
      greatest = max(greatest, total);
  }
  return greatest;
}

Lanes CellValues::reaction_norm_squared(const Lanes *v) const
{
  Lanes sum = 0.;
  for (unsigned q = 0; q < reactions.size(); ++q)
    sum += rule.weights[q] * reactions[q] * v[q] * v[q];
  return sum;
}

Lanes CellValues::reaction_margin_squared(const Lanes *v) const
{
  Lanes sum = 0.;
  for (unsigned q = 0; q < margins[reaction_datum].size(); ++q)
    sum += rule.weights[q] * margins[reaction_datum][q] * determinant(q) * v[q] * v[q];
  return sum;
}

SmallMatrix<double> CellValues::mean_metric(const unsigned lane) const
{
  if (!has_mean_metric)
    compute_metrics(!is_factored());
  SmallMatrix<double> mean{};
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned j = 0; j <= i; ++j)
      mean[i][j] = mean[j][i] = metric_sum[i][j][lane];
  return mean;
}

double CellValues::unit_norm(const unsigned lane) const
{
  const SmallMatrix<double> g = mean_metric(lane);
  return std::sqrt(g[0][0] + g[1][1] + g[2][2] + least_reaction[lane]);
}

void CellValues::load(const FEField &u, Lanes *out)
{
  sample(source_datum, problem.source, out);
  for (unsigned q = 0; q < size(); ++q)
    out[q] *= determinant(q);
  if (!reactions.empty())
  {
    scalar_values(u, work.data());
    Lanes is_missing = 1.;
    for (unsigned l = 0; l < n_lanes && data != nullptr; ++l)
      is_missing[l] = data[batch.cells[l]].is_projected[reaction_datum] ? 0. : 1.;
    for (unsigned q = 0; q < size(); ++q)
      out[q] -= is_missing * reactions[q] * work[q];
  }
}

bool CellValues::has_constant_metric(const unsigned lane) const
{
  return mesh.cells[batch.cells[lane]].affine && coefficient_change[lane] == 0.;
}
} // namespace hypercircle::internal
