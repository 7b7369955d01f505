#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_INPUT_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_INPUT_H

#include "bounds/call.h"

namespace hypercircle::internal
{
/// The data of a Diffusion in these units. Collective.
template <int dim>
Problem extract_problem(const Mesh &mesh, const Diffusion<dim> &problem, const Scales &scales = {});

/// A solution and a Diffusion as plain records, for the estimators that give no bound.
struct Input
{
  /// The problem refers to the original. Collective.
  template <int dim>
  Input(const Elements<dim> &elements, const Diffusion<dim> &given,
        const bool with_boundary_edges = false)
      : records(KeptSetup::share_mesh(elements, with_boundary_edges)), mesh(*records),
        solution(extract_field(elements, mesh)), problem(extract_problem(mesh, given))
  {
  }

  std::shared_ptr<Mesh> records;
  Mesh &mesh;
  FEField solution;
  Problem problem;
};
} // namespace hypercircle::internal

#endif
