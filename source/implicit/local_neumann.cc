#include <hypercircle/implicit/local_neumann.h>

#include "implicit/conjugate_gradients.h"
#include "implicit/face_fluxes.h"
#include "implicit/weak_residual.h"
#include "patch/extraction.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// The inverse of the cell matrix on the modes with mean zero, and zero on the constant.
Matrix mean_free_inverse(const Mesh &mesh, const Norm &norm)
{
  const Matrix matrix =
      stiffness_matrix(mesh.dim, Basis::legendre(mesh.degree + 1), norm.metric, norm.reaction);
  const Indices modes = index_range(1, matrix.rows() - 1);
  Matrix inverse(matrix.rows(), matrix.rows());
  inverse.add(solve_positive(matrix.select(modes, modes), Matrix::identity(modes.size())), 1., 1,
              1);
  return inverse;
}

void add_face_fluxes(const FaceFluxes &fluxes, const Indices &raised, WeakResidual &local)
{
  const Mesh &mesh = local.values.mesh;
  const Batch &batch = local.values.batch;
  LaneVector modes(power(mesh.degree + 2, mesh.dim - 1), 0.);
  for (unsigned face = 0; face < 2 * mesh.dim; ++face)
  {
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const bool is_given = mesh.link(batch.cells[l], face).across == Across::neumann;
      const double *trace = fluxes.traces[batch.cells[l]] + face * raised.size();
      for (unsigned i = 0; i < raised.size(); ++i)
        modes[raised[i]][l] = is_given ? 0. : trace[i];
    }
    local.add_face_term(face, modes.data());
  }
}

std::vector<double> local_energies(Mesh &mesh, const Problem &problem, const FaceData data)
{
  std::optional<PolynomialFit> fit;
  if (data == FaceData::least_squares)
    fit.emplace(mesh);
  Ladder ladder(mesh, mesh.degree + 2, !problem.has_constant_volume_data());
  FaceFluxes fluxes(mesh, problem, ladder, fit ? &*fit : nullptr);
  if (data == FaceData::face_average)
    fluxes.average_on_faces();
  else if (data == FaceData::gradient_average)
    fluxes.average_at_vertices(mesh);

  const NeumannData neumann(mesh, problem, mesh.degree + 1);
  const NormTable norms(mesh, fluxes.norms);
  const Indices raised = raise_modes(fluxes.space.face_modes, mesh.degree);
  Cache<Matrix> inverses;
  const auto inverse = [&](const unsigned norm)
  { return inverses.get({norm}, [&] { return mean_free_inverse(mesh, norms.norms[norm]); }); };

  std::vector<double> result(mesh.n_owned);
  ladder.visit(
      [&](const Rung &rung, const Indices &cells)
      {
        WeakResidual local(mesh, problem, neumann, rung.n_points);
        LaneVector error(local.residual.size());
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         local.reinit(batch);
                         add_face_fluxes(fluxes, raised, local);
                         // The shared inverse solves the problem of a box, and preconditions that
                         // of other cells.
                         const auto precondition = [&](const Lanes *in, Lanes *out)
                         { norms.multiply(batch, inverse, in, out); };
                         precondition(local.residual.data(), error.data());
                         Lanes energy = dot(local.residual.data(), error.data(), error.size());
                         std::optional<Lanes> iterated;
                         for (unsigned l = 0; l < batch.size; ++l)
                           if (const RoundedNorm &norm = fluxes.norms[batch.cells[l]];
                               norm.is_exact)
                             energy[l] = std::abs(energy[l]) / RoundedNorm::factor(norm.log_scale);
                           else
                           {
                             if (!iterated)
                               iterated = conjugate_gradients([&](const Lanes *in, Lanes *out)
                                                              { local.apply_form(in, out); },
                                                              precondition, local.residual, error);
                             energy[l] = (*iterated)[l];
                           }
                         scatter(batch, energy, result);
                       });
      });
  return result;
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> LocalNeumann<dim>::estimate(const Solution<dim> &solution,
                                          const Diffusion<dim> &problem) const
{
  internal::Mesh mesh = internal::extract_mesh(solution, problem);
  return internal::make_estimate<dim>(
      mesh, internal::local_energies(mesh, internal::extract_problem(problem), data));
}

template <int dim>
void LocalNeumann<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry(
      "Neumann data", "least-squares",
      dealii::Patterns::Selection("least-squares|face-average|gradient-average"),
      "The flux on the faces of a cell: that of the fit of patch-recovery, the "
      "mean of both sides, or the flux corrected to its means at the vertices.");
}

template <int dim>
void LocalNeumann<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  data = std::map<std::string, FaceData>{{"least-squares", FaceData::least_squares},
                                         {"face-average", FaceData::face_average},
                                         {"gradient-average", FaceData::gradient_average}}
             .at(parameters.get("Neumann data"));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LocalNeumann, "local-neumann",
                               "The energy of a Neumann problem for the error on each cell.");
} // namespace hypercircle
