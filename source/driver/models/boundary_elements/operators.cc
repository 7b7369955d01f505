#include "driver/models/boundary_elements/operators.h"

#include "core/parallel/threads.h"
#include "driver/models/boundary_elements/potentials.h"

namespace hypercircle::bem
{
std::array<Charge, 2> SingleLayer::entries(const Segment &a, const Segment &b) const
{
  // The shorter one needs fewer points.
  const bool swaps = std::norm(a.along) > std::norm(b.along);
  std::array<Charge, 2> result{};
  integrate_fields(swaps ? a : b, swaps ? b : a, 1, Singularity::single_layer,
                   [&result](const double t, const double weight, const Potentials &fields)
                   {
                     for (const unsigned j : {0, 1})
                     {
                       result[0][j] += weight * fields.single[j];
                       result[1][j] += weight * (2. * t - 1.) * fields.single[j];
                     }
                   });
  if (swaps)
    std::swap(result[0][1], result[1][0]);
  result[0][0] += shift;
  return result;
}

Matrix SingleLayer::matrix(const Segments &segments, const unsigned n_parts) const
{
  Matrix result(segments.size() * n_parts, segments.size() * n_parts);
  const auto fill_row = [&](const std::size_t i)
  {
    for (std::size_t j = 0; j <= i; ++j)
    {
      const std::array<Charge, 2> block = entries(segments[i], segments[j]);
      for (unsigned a = 0; a < n_parts; ++a)
        for (unsigned b = 0; b < n_parts; ++b)
          result(i * n_parts + a, j * n_parts + b) = result(j * n_parts + b, i * n_parts + a) =
              block[a][b];
    }
  };
  internal::for_each_index(segments.size(), 8, fill_row);
  return result;
}

Density SingleLayer::apply(const Segments &segments, const Density &density) const
{
  Density result(segments.size());
  const auto work = [&](const std::size_t begin, const std::size_t end) -> internal::Commit
  {
    Density part(end);
    for (std::size_t i = begin; i < end; ++i)
      for (std::size_t j = 0; j <= i; ++j)
      {
        const std::array<Charge, 2> block = entries(segments[i], segments[j]);
        for (const unsigned a : {0, 1})
          for (const unsigned b : {0, 1})
          {
            part[i][a] += block[a][b] * density[j][b];
            part[j][b] += j < i ? block[a][b] * density[i][a] : 0.;
          }
      }
    return [&result, part = std::move(part)]
    {
      for (std::size_t i = 0; i < 2 * part.size(); ++i)
        result[i / 2][i % 2] += part[i / 2][i % 2];
    };
  };
  internal::for_each_chunk(segments.size(), 8, work);
  return result;
}

double dot(const Density &a, const Density &b)
{
  double sum = 0.;
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += a[i][0] * b[i][0] + a[i][1] * b[i][1];
  return sum;
}

Matrix double_layer_matrix(const Segments &segments)
{
  const std::size_t n = segments.size();
  Matrix result(n, n);
  const auto fill_row = [&](const std::size_t i)
  {
    for (std::size_t j = 0; j < n; ++j)
    {
      if (segments[i].edge == segments[j].edge)
        continue;
      const Complex normal = segments[j].length() * segments[j].normal();
      integrate_fields(segments[i], segments[j], 1, Singularity::logarithm,
                       [&](const double t, const double weight, const Potentials &fields)
                       {
                         const double value = weight * (fields.slope * normal).real();
                         result(i, j) += (1. - t) * value;
                         result(i, (j + 1) % n) += t * value;
                       });
    }
  };
  internal::for_each_index(n, 8, fill_row);
  return result;
}

std::vector<Loads> integrate_loads(const Segments &segments, const Data &data)
{
  std::vector<Loads> result(segments.size());
  const auto fill_row = [&](const std::size_t i)
  {
    for (const Panel &panel : data.panels)
    {
      Complex slope;
      const double length = panel.segment.length();
      integrate_fields(segments[i], panel.segment, Panel::degree, Singularity::logarithm,
                       [&](const double t, const double weight, const Potentials &fields)
                       {
                         const double value = weight * length * panel(t);
                         slope += value * fields.slope;
                         result[i].single += value * fields.single[0];
                         for (const unsigned a : {0, 1})
                           result[i].adjoint[a] += value * fields.dipole[a];
                       });
      result[i].dipole += (slope * panel.segment.normal()).real();
      result[i].of_derivative -= (slope * panel.segment.tangent()).real();
    }
  };
  internal::for_each_index(segments.size(), 8, fill_row);
  return result;
}
} // namespace hypercircle::bem
