#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_FIELD_PLOTS_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_FIELD_PLOTS_H

#include "driver/output/plotted_stress.h"
#include "driver/output/report.h"
#include "driver/parameters/groups.h"

namespace hypercircle::driver
{
/// Pictures of the solution and the mesh, on rank 0. With a @p stress_law they show the deformed
/// shape and the stress too. In 3D they show the surface from two sides. Collective.
template <int dim>
std::vector<Figure> plot_fields(const models::Solver<dim> &solver, const StressLaw<dim> &stress_law,
                                const Groups &groups);
} // namespace hypercircle::driver

#endif
