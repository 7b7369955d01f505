#ifndef HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_STREAMLINE_DIFFUSION_H
#define HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_STREAMLINE_DIFFUSION_H

#include "driver/solvers/discretization/linear_system.h"

#include <hypercircle/core/diffusion.h>

#include <deal.II/fe/fe_values.h>

namespace hypercircle::models
{
/**
 * Adds tau (b . grad u - div(a grad u) + c u - f, b . grad v) on a cell, as in Brooks and Hughes,
 * "Streamline upwind/Petrov-Galerkin formulations for convection dominated flows with particular
 * emphasis on the incompressible Navier-Stokes equations".
 *
 * tau is the least that keeps a layer from oscillating in one dimension, so it is zero where the
 * cell's Peclet number is at most 1. @p points are those of the values.
 */
template <int dim>
void add_streamline_diffusion(const Diffusion<dim> &problem, const dealii::FEValues<dim> &values,
                              const std::vector<Location<dim>> &points, CellSystem &system);
} // namespace hypercircle::models

#endif
