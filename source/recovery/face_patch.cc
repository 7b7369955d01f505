#include <hypercircle/recovery/face_patch.h>

#include "patch/extraction.h"
#include "patch/face_fluxes.h"
#include "patch/neumann_data.h"
#include "recovery/pair_fit.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// Adds min |q|_K^2 + h_E |r - q . n|_E^2, over a, for the faces at which the normal flux is off by
/// r.
void add_flux_conditions(const Mesh &mesh, const Problem &problem, const Samples &samples,
                         CellData &sums)
{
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
  Ladder ladder(mesh, 2, !problem.constant_coefficient);
  FaceFluxes fluxes(mesh, problem, ladder, nullptr);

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

  const NeumannData neumann(mesh, problem, mesh.degree);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for (const unsigned cell : mesh.cells_with(Across::neumann, face))
    {
      const Indices places = neumann.space.places_of(fluxes.space(cell).face_scalars);
      Matrix modes(places.size(), 1);
      for (std::size_t i = 0; i < places.size(); ++i)
        modes(i, 0) =
            neumann.modes(cell, face)[places[i]] - fluxes.traces[cell][face * places.size() + i];
      add(cell, cell, face, mesh.cells[cell].degree, modes);
    }
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> FacePatch<dim>::estimate(const Solution<dim> &solution,
                                       const Diffusion<dim> &problem) const
{
  using namespace internal;
  const Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  Samples samples = Samples::of_gradient(mesh, data, degrees_with_neighbors(mesh), true);
  mesh.import(samples.data);
  CellData sums = fit_pairs(samples);

  bool has_conditions = mesh.has_neumann_face;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      has_conditions = has_conditions || joins_materials(mesh, cell, link);
  if (mesh.ranks.any(has_conditions))
    add_flux_conditions(mesh, data, samples, sums);

  std::vector<double> squares(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    squares[cell] = *sums[cell] / mesh.kind.n_faces();
  return make_estimate<dim>(mesh, squares);
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    FacePatch, "face-patch", "The distance of the gradient from one polynomial across each face.");
} // namespace hypercircle
