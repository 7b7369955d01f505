#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_DIRICHLET_JUMPS_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_DIRICHLET_JUMPS_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/parameters/formula.h"

namespace hypercircle::driver
{
/// A point where one of these formulas jumps on the Dirichlet faces: at a vertex, or along a
/// straight edge. The search takes samples, so it may miss one.
template <int dim>
std::optional<dealii::Point<dim>> find_dirichlet_jump(const CoarseMesh<dim> &mesh,
                                                      const std::vector<FormulaEntry> &values);
} // namespace hypercircle::driver

#endif
