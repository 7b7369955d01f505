#include "equations/elasticity/material.h"

#include "integration/points/shape_bounds.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
HYPERCIRCLE_VECTORIZED void scale_parts(const MappedPoints &points,
                                        const std::array<Lanes, 3> &factors, Lanes *tensors)
{
  for (unsigned q = 0; q < points.size(); ++q)
    if (points.mesh.dim() == 2)
      scale_parts<2>(tensors + q, points.size(), factors);
    else
      scale_parts<3>(tensors + q, points.size(), factors);
}

HYPERCIRCLE_VECTORIZED void scale_parts(const MappedPoints &points,
                                        const std::array<LaneVector, 2> &moduli, Lanes *tensors)
{
  for (unsigned q = 0; q < points.size(); ++q)
    if (points.mesh.dim() == 2)
      scale_parts<2>(tensors + q, points.size(), {moduli[0][q], moduli[1][q], 0.});
    else
      scale_parts<3>(tensors + q, points.size(), {moduli[0][q], moduli[1][q], 0.});
}

HYPERCIRCLE_VECTORIZED std::array<Lanes, 3> squares_of_parts(const MappedPoints &points,
                                                             const LaneVector &tensors)
{
  const std::size_t dim = points.mesh.dim();
  const std::size_t n = points.size();
  std::array<Lanes, 3> sums = {0., 0., 0.};
  for (std::size_t q = 0; q < n; ++q)
  {
    const auto entry = [&](const std::size_t i, const std::size_t j) -> const Lanes &
    { return tensors[(i * dim + j) * n + q]; };
    Lanes trace = 0.;
    Lanes deviator = 0.;
    Lanes skew = 0.;
    for (std::size_t i = 0; i < dim; ++i)
    {
      trace += entry(i, i);
      for (std::size_t j = 0; j < i; ++j)
      {
        const std::array<Lanes, 3> parts = {entry(i, i) - entry(j, j), entry(i, j) + entry(j, i),
                                            entry(i, j) - entry(j, i)};
        deviator += parts[0] * parts[0] * (1. / points.mesh.dim()) + 0.5 * parts[1] * parts[1];
        skew += parts[2] * parts[2];
      }
    }
    const Lanes weight = points.rule.weights[q] * points.determinant(q);
    sums[0] += weight * deviator;
    sums[1] += weight * trace * trace;
    sums[2] += weight * skew;
  }
  return {sums[0], sums[1] / points.mesh.dim(), sums[2] / 2.};
}

void displacement_gradient(MappedPoints &points, const std::vector<const FEField *> &rows,
                           Lanes *out)
{
  for (const FEField *row : rows)
  {
    points.function_gradients(*row, out);
    points.push_gradients(out);
    out += rows.size() * points.size();
  }
}

void apply_to_gradients(const Mesh &mesh, const Space &space, const CellRule &rule,
                        const Indices &cells, const std::vector<CellData> &v,
                        std::vector<CellData> &images,
                        const std::function<void(const MappedPoints &, LaneVector &)> &to_stress)
{
  MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
  const ShapeTable table(space, points.rule);
  const std::size_t n = v.size() * points.size();
  LaneVector tensors(v.size() * n);
  LaneVector nodes(space.size());
  for (const Batch &batch : batches(cells))
  {
    points.reinit(batch);
    for (std::size_t i = 0; i < v.size(); ++i)
    {
      v[i].gather(batch, nodes.data());
      table.gradients(nodes.data(), &tensors[i * n]);
      points.push_gradients(&tensors[i * n]);
    }
    to_stress(points, tensors);
    for (std::size_t i = 0; i < v.size(); ++i)
    {
      points.pull_fluxes(&tensors[i * n]);
      for (std::size_t j = 0; j < n; j += points.size())
        for (std::size_t q = 0; q < points.size(); ++q)
          tensors[i * n + j + q] *= points.rule.weights[q];
      table.test_gradients(&tensors[i * n], nodes.data(), Write::assign);
      images[i].scatter(batch, nodes.data());
    }
  }
}

Material::Material(const Mesh &mesh, const Problem &problem, const unsigned degree,
                   const bool is_incompressible)
    : mesh(mesh), is_incompressible(is_incompressible), least(mesh.n_owned), greatest(mesh.n_owned),
      weakest(mesh.n_owned)
{
  const std::array<Datum, 2> moduli = {problem.coefficient, bulk_modulus(problem)};
  const auto spaces = mesh.by_degree([&](unsigned) { return Space::modal(mesh.kind, degree); });
  std::vector<DatumOnCells> list;
  for (unsigned i = 0; i < 2; ++i)
  {
    if (const std::optional<double> &value = moduli[i].constant)
    {
      for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
        least[cell][i] = greatest[cell][i] = *value;
      continue;
    }
    modes[i] = FEField(mesh, 0, mesh.cell_degrees(), spaces);
    modes[i].values = CellData(mesh.n_owned, spaces[mesh.degree].size() + n_error_entries);
    DatumOnCells &item = list.emplace_back();
    item.datum = moduli[i];
    item.cells = index_range(0, mesh.n_owned);
    item.target = [this, i](const unsigned cell) { return modes[i].values[cell]; };
    item.range = [this, i](const unsigned cell, const double low, const double high)
    {
      // If no piece has a bound, the guarantee is gone, and the mean will do.
      least[cell][i] = std::isfinite(low) ? low : *modes[i].values[cell];
      greatest[cell][i] = std::max(least[cell][i], high);
    };
  }
  if (!list.empty())
  {
    ModeFindings findings = add_modes(mesh, list, [&](unsigned) { return degree; });
    failure = std::move(findings.failure);
    rough_cells = std::move(findings.projected);
  }
  if (mesh.ranks.any(least != greatest))
    this->degree = degree;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    weakest[cell] = std::min(least[cell][0], least[cell][1]);
}

std::array<Lanes, 3> Material::stiffness(const Batch &batch) const
{
  std::array<Lanes, 3> factors = {0., 0., 0.};
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; i < 2; ++i)
      factors[i][l] = greatest[batch.cells[l]][i];
  return factors;
}

std::array<Lanes, 3> Material::compliance(const Batch &batch) const
{
  std::array<Lanes, 3> factors = {0., 0., 0.};
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; i < 2; ++i)
      factors[i][l] = 1. / least[batch.cells[l]][i];
  return factors;
}

std::array<Lanes, 3> Material::compliance_for_choice(const Batch &batch) const
{
  std::array<Lanes, 3> factors = {0., 0., 0.};
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; i < 2; ++i)
      factors[i][l] = 1. / moduli_for_choice(batch.cells[l])[i];
  return factors;
}

void Material::apply(MappedPoints &points, Lanes *tensors) const
{
  const std::array<Lanes, 3> constants = stiffness(points.batch);
  if (degree == 0)
  {
    scale_parts(points, constants, tensors);
    return;
  }
  std::array<LaneVector, 2> values;
  for (unsigned i = 0; i < 2; ++i)
  {
    values[i].assign(points.size(), constants[i]);
    if (!modes[i].degrees.empty())
      points.function_values(modes[i], values[i].data());
  }
  scale_parts(points, values, tensors);
}

std::vector<double> Material::stress_errors(const std::vector<const FEField *> &rows,
                                            const std::optional<unsigned> test_degree) const
{
  std::vector<double> errors(mesh.n_owned);
  if (degree == 0)
    return errors;
  // On an affine cell, what the modes leave is orthogonal to the product of the two strains.
  const bool holds_product = test_degree && degree >= product_degree(mesh, *test_degree);
  // det J times the strain is a polynomial, which its Bernstein coefficients bound.
  const std::size_t dim = mesh.dim();
  const Space space = Space::modal(mesh.kind, mesh.degree + (dim - 1) * mesh.geometry_degree -
                                                  (mesh.kind.is_simplex ? dim - 1 : 0));
  const Rule rule = space.gauss(space.degree + 1);
  const TensorProduct to_bernstein = space.to_bernstein(0) * space.integrals(rule);
  const std::size_t n = to_bernstein.rows();
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        MappedPoints points(mesh, rule);
        ShapeBounds shape(mesh, mesh.geometry_degree_of(cells[0]));
        LaneVector gradient(dim * dim * rule.size());
        LaneVector part;
        LaneVector coefficients(n);
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          shape.reinit(points);
          displacement_gradient(points, rows, gradient.data());
          for (std::size_t j = 0; j < gradient.size(); ++j)
            gradient[j] *= points.determinant(j % rule.size());
          for (unsigned i = 0; i < 2; ++i)
          {
            if (modes[i].degrees.empty())
              continue;
            part = gradient;
            scale_parts(points, {1. - i, 1. * i, 0.}, part.data());
            LaneVector squares(n, 0.);
            for (std::size_t c = 0; c < dim * dim; ++c)
            {
              to_bernstein.apply(&part[c * rule.size()], coefficients.data());
              for (std::size_t j = 0; j < n; ++j)
                squares[j] += coefficients[j] * coefficients[j];
            }
            const Lanes largest = std::accumulate(squares.begin(), squares.end(), Lanes(0.), max);
            for (unsigned l = 0; l < batch.size; ++l)
            {
              const unsigned k = batch.cells[l];
              const double *left = modes[i].values[k] + modes[i].space(k).size();
              errors[k] = std::hypot(
                  errors[k],
                  ((holds_product && mesh.cells[k].affine ? 0. : left[0]) + left[1]) *
                      std::sqrt(quotient(largest[l], shape.least_determinant[l] * least[k][i])));
            }
          }
        }
      });
  return errors;
}
} // namespace hypercircle::internal
