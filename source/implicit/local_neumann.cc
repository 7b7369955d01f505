#include <hypercircle/implicit/local_neumann.h>

#include "algebra/conjugate_gradients.h"
#include "bounds/upper_bound.h"
#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "equations/diffusion/scalar_equation.h"
#include "reconstruction/face_fluxes.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// The inverse of the cell matrix on the modes with mean zero, and zero on the constant.
Matrix mean_free_inverse(const Matrix &matrix)
{
  const Indices modes = index_range(1, matrix.rows() - 1);
  Matrix inverse(matrix.rows(), matrix.rows());
  inverse.add(solve_positive(matrix.select(modes, modes), Matrix::identity(modes.size())), 1., 1,
              1);
  return inverse;
}

void add_face_fluxes(const Boundary &boundary, const FaceFluxes &fluxes, const Indices &raised,
                     const unsigned n_modes, WeakResidual &local)
{
  const Mesh &mesh = local.values.mesh;
  const Batch &batch = local.values.batch;
  LaneVector modes(n_modes, 0.);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const bool is_given = boundary.is_neumann(mesh.link(batch.cells[l], face));
      const double *trace = fluxes.traces[batch.cells[l]] + face * raised.size();
      for (unsigned i = 0; i < raised.size(); ++i)
        modes[raised[i]][l] = is_given ? 0. : trace[i];
    }
    local.add_face_term(face, modes.data());
  }
}

/// Sets the traces to the outward components of -sigma, in the degree of each cell.
void take_equilibrated_traces(Input &input, FaceFluxes &fluxes)
{
  const Mesh &mesh = input.mesh;
  const FluxReconstruction reconstruct(input.mesh, fluxes.spaces);
  ResidualForms residuals;
  residuals.push_back(scalar_residual(reconstruct, input.solution, input.problem));
  const ReconstructedFlux sigma = std::move(equilibrate(reconstruct, residuals)[0].fluxes[0]);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    const HdivSpace &space = fluxes.spaces[reconstruct.degrees[cell]];
    const Indices &places = fluxes.places[reconstruct.degrees[cell]][mesh.cells[cell].degree];
    double *out = fluxes.traces[cell];
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      for (const unsigned i : places)
        *out++ = -sigma.trace(cell, face * space.face_size() + i);
  }
}

FaceFluxes face_data(Input &input, CellRules &rules, const FaceData data)
{
  std::optional<PolynomialFit> fit;
  if (data == FaceData::least_squares)
    fit.emplace(input.mesh, input.solution);
  rules.keep_load();
  FaceFluxes fluxes(rules, fit ? &*fit : nullptr);
  if (data == FaceData::face_average)
    fluxes.average_on_faces();
  else if (data == FaceData::gradient_average)
    fluxes.average_at_vertices(Patches(input.mesh));
  else if (data == FaceData::equilibrated)
    take_equilibrated_traces(input, fluxes);
  return fluxes;
}

class CellProblems
{
public:
  CellProblems(Input &input, const FaceData data)
      : mesh(input.mesh), rules(mesh, input.solution, input.problem, 2),
        fluxes(face_data(input, rules, data)),
        spaces(mesh.by_degree([&](const unsigned k) { return Space::modal(mesh.kind, k + 1); })),
        stiffness(mesh.by_degree([&](const unsigned k) { return Stiffness(spaces[k]); })),
        neumann(mesh, input.problem.boundary, input.problem.neumann_value, mesh.degree + 1),
        norms(mesh, fluxes.norms)
  {
  }

  std::vector<double> energies()
  {
    std::vector<double> result(mesh.n_owned);
    rules.visit(
        [&](const CellRule &rule, const Indices &cells)
        {
          const Space &space = spaces[rule.degree];
          const HdivSpace &of_flux = fluxes.spaces[rule.degree];
          const Space on_face = space.on_face();
          const Indices raised = on_face.places_of(of_flux.face_scalars);
          WeakResidual local(rules, neumann, space, space.degree, rule);
          for (const Batch &batch : batches(cells))
          {
            local.reinit(batch);
            add_face_fluxes(rules.problem.boundary, fluxes, raised, on_face.size(), local);
            scatter(batch, solve(rule.degree, local), result);
          }
        });
    return result;
  }

private:
  /// The shared inverse solves the problem of a box, and preconditions that of other cells.
  Lanes solve(const unsigned degree, WeakResidual &local)
  {
    const Batch &batch = local.values.batch;
    const auto inverse = [&](const unsigned index)
    {
      const Norm &norm = norms.norms[index];
      return inverses.get({index, degree},
                          [&] {
                            return SparseMatrix(
                                mean_free_inverse(stiffness[degree](norm.metric, norm.reaction)));
                          });
    };
    const auto precondition = [&](const Lanes *in, Lanes *out)
    { norms.multiply(batch, inverse, in, out); };
    thread_local LaneVector error;
    error.resize(local.residual.size());
    precondition(local.residual.data(), error.data());
    Lanes energy = dot(local.residual.data(), error.data(), error.size());
    std::optional<Lanes> iterated;
    for (unsigned l = 0; l < batch.size; ++l)
      if (const RoundedNorm &norm = fluxes.norms[batch.cells[l]]; norm.is_exact)
        energy[l] = std::abs(energy[l]) / RoundedNorm::factor(norm.log_scale);
      else
      {
        if (!iterated)
          iterated =
              solve_iteratively([&](const Lanes *in, Lanes *out) { local.apply_form(in, out); },
                                precondition, local.residual, error, 0., 1e-6);
        energy[l] = (*iterated)[l];
      }
    return energy;
  }

  const Mesh &mesh;
  CellRules rules;
  const FaceFluxes fluxes;
  const ByDegree<Space> spaces;
  const ByDegree<Stiffness> stiffness;
  const NeumannData neumann;
  const NormTable norms;
  Cache<SparseMatrix> inverses;
};
} // namespace

template <int dim>
Estimate<dim> LocalNeumann<dim>::estimate(const Solution<dim> &solution,
                                          const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  return make_estimate<dim>(input.mesh, CellProblems(input, data).energies());
}

template <int dim>
void LocalNeumann<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry(
      "Neumann data", "least-squares",
      dealii::Patterns::Selection("least-squares|face-average|gradient-average|equilibrated"),
      "The flux on the faces of a cell: that of the fit of patch-recovery, the "
      "mean of both sides, the flux corrected to its means at the vertices, or the equilibrated "
      "flux.");
}

template <int dim>
void LocalNeumann<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  data = std::map<std::string, FaceData>{{"least-squares", FaceData::least_squares},
                                         {"face-average", FaceData::face_average},
                                         {"gradient-average", FaceData::gradient_average},
                                         {"equilibrated", FaceData::equilibrated}}
             .at(parameters.get("Neumann data"));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LocalNeumann, "local-neumann",
                               "The energy of a Neumann problem for the error on each cell.");
} // namespace hypercircle
