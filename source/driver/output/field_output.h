#ifndef HYPERCIRCLE_DRIVER_OUTPUT_FIELD_OUTPUT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_FIELD_OUTPUT_H

#include "driver/files.h"
#include "driver/output/plotted_stress.h"
#include "driver/parameters/groups.h"
#include "driver/solvers/discretization/solver.h"

#include <hypercircle/core/estimate.h>

namespace hypercircle::driver
{
/// By active_cell_index(). It is zero on cells of other ranks.
template <int dim>
dealii::Vector<double> cell_degrees(const dealii::DoFHandler<dim> &dof_handler);

/// The name of the VTU file of a cycle.
std::string fields_file(unsigned cycle);

/// Lists those of a directory up to a cycle in solution.pvd. Collective.
void list_fields_files(const Path &directory, unsigned cycle);

/// Writes the solution, its stress if there is a law for that, the indicators and the reconstructed
/// fields as one VTU file. Collective.
template <int dim>
void write_fields(const Path &file, const models::Solver<dim> &solver,
                  const StressLaw<dim> &stress_law, const Groups &groups,
                  const std::vector<std::string> &names,
                  const std::vector<Estimate<dim>> &estimates);

/// Writes and lists the file of a cycle for a potential and a density on a curve that every rank
/// holds.
void write_curve_fields(const Path &directory, unsigned cycle,
                        const dealii::DoFHandler<1, 2> &dof_handler,
                        const dealii::Vector<double> &values,
                        const dealii::Vector<double> &indicators);
} // namespace hypercircle::driver

#endif
