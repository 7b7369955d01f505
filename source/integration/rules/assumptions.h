#ifndef HYPERCIRCLE_INTEGRATION_RULES_ASSUMPTIONS_H
#define HYPERCIRCLE_INTEGRATION_RULES_ASSUMPTIONS_H

#include "extraction/fields/fe_field.h"
#include "extraction/problem/boundary.h"

#include <string>
#include <vector>

/// @file
/// Assumptions of the bounds. Each check is collective, and returns why it fails or an empty text.

namespace hypercircle::internal
{
/// The cells follow the true shape, and fit together without gaps or overlaps.
std::string check_geometry(const Mesh &mesh);

/// A solution whose element is continuous is so too.
std::string check_continuity(const Mesh &mesh, const FEField &solution,
                             const Coordinates &mean_gradient);

/// Whether each component of a field is continuous up to rounding, whatever its element. The field
/// has its ghost values.
std::vector<bool> continuous_components(const Mesh &mesh, const FEField &field);

/// The first of these texts that is not empty, if any.
std::string first_failure(const std::vector<std::string> &failures);

/// One cell's share in the balance of the data.
struct Balance
{
  double imbalance = 0.; ///< The integral of f and g, up to terms that cancel between cells.
  double tolerance = 0.; ///< What quadrature and rounding can explain.
  double reaction = 0.;  ///< A lower bound of the integral of c.
};

/// The tolerance of a Balance, from the sizes of the data and of the terms that cancel.
double balance_tolerance(double data, double cancelling);

/// Where neither a Dirichlet face nor a reaction term fixes the solution, the data are compatible.
std::string check_compatibility(const Mesh &mesh, const Boundary &boundary,
                                const std::function<Balance(unsigned cell)> &balance);
} // namespace hypercircle::internal

#endif
