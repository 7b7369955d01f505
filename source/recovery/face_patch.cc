#include <hypercircle/recovery/face_patch.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "integration/rules/neumann_data.h"
#include "reconstruction/face_fluxes.h"
#include "recovery/fields/given_flux.h"
#include "recovery/fields/pair_fit.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// Adds min |q|_K^2 + h_E |r - q . n|_E^2, over a, for the faces at which the normal flux is off by
/// r.
void add_flux_conditions(const Samples &samples, FaceFluxes fluxes, const Boundary &boundary,
                         const Datum &neumann_value, CellData &sums)
{
  const Mesh &mesh = samples.mesh;
  const auto grams = mesh.by_degree(
      [&](const unsigned k)
      {
        std::vector<Matrix> result;
        for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
        {
          const Matrix traces = Space::modal(mesh.kind, k).face_moments(face, k).dense();
          result.push_back(traces * traces.transpose());
        }
        return result;
      });

  // The modes are per reference area of a face of the cell `fine`.
  const auto add = [&](const unsigned cell, const unsigned fine, const unsigned face,
                       const unsigned degree, const Matrix &modes)
  {
    const unsigned m = modes.rows();
    double size = 0.; // a |K|.
    for (unsigned q = 0; q < samples.rule(fine).size(); ++q)
      size += samples.data[fine][q] * *fluxes.coefficients[cell];
    const double area = mesh.face_area(fine, face);
    Matrix form(m, m);
    form.add(grams[degree][face], 1. / size);
    form.add(Matrix::identity(m),
             1. / (mesh.face_diameter(fine, face) * area * *fluxes.coefficients[cell]));
    *sums[cell] += (modes.transpose() * solve_positive(form, modes))(0, 0) /
                   std::pow(area * *fluxes.coefficients[cell], 2);
  };

  fluxes.for_each_jump(
      [&](const FaceFluxes::Jump &jump)
      {
        if (!joins_materials(mesh, jump.cell, jump.link))
          return;
        // The side with the greater coefficient gives way, since that costs less energy.
        const double a = *fluxes.coefficients[jump.cell];
        Matrix modes(jump.modes.size(), 1);
        for (unsigned i = 0; i < modes.rows(); ++i)
          modes(i, 0) = jump.modes[i] * a / (a + *fluxes.coefficients[jump.link.neighbor]);
        add(jump.cell, jump.fine_cell, jump.fine_face, jump.degree, modes);
      });

  const NeumannData neumann(mesh, boundary, neumann_value, mesh.degree);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for (const unsigned cell : boundary.cells_with(mesh, Condition::neumann, face))
    {
      const Indices places = neumann.space.places_of(fluxes.space(cell).face_scalars);
      Matrix modes(places.size(), 1);
      for (std::size_t i = 0; i < places.size(); ++i)
        modes(i, 0) =
            neumann.modes(cell, face)[places[i]] - fluxes.traces[cell][face * places.size() + i];
      add(cell, cell, face, mesh.cells[cell].degree, modes);
    }
}

/// Each row of a sampled flux, on the faces that have a condition. The coefficient is the inverse
/// of the mean weight.
std::vector<FaceFluxes> normal_components(const Samples &samples, const Boundary &boundary)
{
  const Mesh &mesh = samples.mesh;
  std::vector<FaceFluxes> rows(samples.layout.n_components / mesh.dim(), FaceFluxes(mesh));
  struct Table
  {
    MappedPoints points;
    TensorProduct to_face, to_modes;
  };
  std::map<std::array<unsigned, 3>, Table> tables;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
    {
      if (!boundary.is_neumann(link) && !joins_materials(mesh, cell, link))
        continue;
      const unsigned degree = mesh.cells[cell].degree;
      const std::array<unsigned, 3> key = {degree, samples.degrees[cell], link.face};
      if (tables.count(key) == 0)
      {
        const Space space = Space::modal(mesh.kind, degree);
        const Rule rule = Rule::gauss(mesh.kind.face(), degree + 3);
        const Rule on_face = rule.on_face(mesh.kind, link.face);
        tables.emplace(key, Table{{mesh, on_face},
                                  TensorProduct(1, space.values(on_face).dense() *
                                                       space.integrals(samples.rule(cell)).dense()),
                                  rows[0].space(cell).face_scalars.integrals(rule)});
      }
      auto &[points, to_face, to_modes] = tables.at(key);
      SampleBatch local = samples.make_batch(cell);
      points.reinit(batches({cell})[0]);
      samples.data.gather(points.batch, local.values.data());
      Lanes weight = 0.;
      for (unsigned q = 0; q < local.n; ++q)
        weight += local.scalar_weight(q);
      const Lanes volume = std::accumulate(local.volumes(), local.field(), Lanes(0.));

      LaneVector component(points.size());
      const Lanes *field = local.field();
      for (FaceFluxes &row : rows)
      {
        *row.coefficients[cell] = volume[0] / weight[0];
        LaneVector normal(points.size(), 0.);
        for (unsigned d = 0; d < mesh.dim(); ++d, field += local.n)
        {
          to_face.apply(field, component.data());
          for (unsigned q = 0; q < points.size(); ++q)
            normal[q] += points.determinant(q) * points.normal(q, link.face, d) * component[q];
        }
        to_modes.apply(normal.data(), component.data());
        for (unsigned i = 0; i < to_modes.rows(); ++i)
          row.traces[cell][link.face * to_modes.rows() + i] = component[i][0];
      }
    }
  return rows;
}

/// Calls @p add_conditions only if a face has one.
std::vector<double> distances_on_pairs(Samples &samples, const Boundary &boundary,
                                       const std::function<void(CellData &)> &add_conditions)
{
  const Mesh &mesh = samples.mesh;
  mesh.import(samples.data);
  CellData sums = fit_pairs(samples);

  bool has_conditions = boundary.has_neumann_face;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      has_conditions = has_conditions || joins_materials(mesh, cell, link);
  if (mesh.ranks.any(has_conditions))
    add_conditions(sums);

  std::vector<double> squares(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    squares[cell] = *sums[cell] / mesh.kind.n_faces();
  return squares;
}
} // namespace

template <int dim>
Estimate<dim> FacePatch<dim>::estimate(const Solution<dim> &solution,
                                       const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Input input(checked_elements(*this, solution, problem), problem);
  const Boundary &boundary = input.problem.boundary;
  Samples samples = Samples::of_gradient(input, degrees_with_neighbors(input.mesh), true);
  const auto add_conditions = [&](CellData &sums)
  {
    CellRules rules(input.mesh, input.solution, input.problem, 2, {}, RuleDemands::without_load());
    add_flux_conditions(samples, FaceFluxes(rules, nullptr), boundary, input.problem.neumann_value,
                        sums);
  };
  return make_estimate<dim>(input.mesh, distances_on_pairs(samples, boundary, add_conditions));
}

template <int dim>
Estimate<dim> FacePatch<dim>::estimate(const Solution<dim> &solution,
                                       const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const GivenFlux<dim> flux(checked_elements(*this, solution, problem), problem);
  Samples samples = flux.sample(flux.solution, degrees_with_neighbors(flux.mesh), true);
  const auto add_conditions = [&](CellData &sums)
  {
    std::vector<FaceFluxes> rows = normal_components(samples, flux.boundary);
    for (unsigned row = 0; row < rows.size(); ++row)
      add_flux_conditions(samples, std::move(rows[row]), flux.boundary, flux.tractions[row], sums);
  };
  return flux.estimate(distances_on_pairs(samples, flux.boundary, add_conditions));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    FacePatch, "face-patch", "The distance of the gradient from one polynomial across each face.");
} // namespace hypercircle
