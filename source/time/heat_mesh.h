#ifndef HYPERCIRCLE_TIME_HEAT_MESH_H
#define HYPERCIRCLE_TIME_HEAT_MESH_H

#include "reconstruction/flux/flux_reconstruction.h"
#include "time/heat_data.h"

namespace hypercircle::internal
{
/// The Dirichlet faces on which u_D has one formula, and the cells on which their hats are not
/// zero.
struct DirichletGroup
{
  /// The formula, and then its derivatives along the coordinates. All have those cells as places.
  std::vector<DatumInTime> data;
};

/// A mesh with all that the steps on it share. All members are collective.
struct HeatMesh
{
  HeatMesh(std::shared_ptr<Mesh> given, const HeatData &data);

  /// On each owned cell, at least the integral of rho (datum - field)^2. Sets @p why_not unless it
  /// has a text, if those are no bounds.
  std::vector<double> distances_squared(const Datum &datum, const FEField &field,
                                        std::string &why_not) const;

  /// At least the norm with the weight rho of a function that has these norms on the reference
  /// cells.
  double norm(const std::vector<double> &sizes) const
  {
    return std::sqrt(mesh.sum([&](const unsigned k) { return mass(k) * sizes[k] * sizes[k]; }));
  }
  /// At least the norm with the weight rho of a field.
  double norm(const FEField &field) const;
  /// At least rho det J on an owned cell.
  double mass(const unsigned cell) const { return capacities[cell][1] * volumes[cell]; }
  /// At most rho det J on an owned cell, if the polynomial cell has this least determinant.
  double least_mass(unsigned cell, double least_determinant) const;

  const std::shared_ptr<Mesh> records;
  const Mesh &mesh;
  const FluxReconstruction reconstruction;

  /// @name For each owned true cell
  /// @{
  std::vector<std::array<double, 2>> capacities; ///< The range of rho.
  std::vector<double> volumes;                   ///< At least det J.
  /// @}
  Indices layer; ///< The owned cells that a lifting of Dirichlet values may reach.

  const DatumInTime source, neumann_value;
  std::vector<double> areas; ///< For each place of the latter, at least its ratio of measures.
  std::vector<DirichletGroup> dirichlet_groups; ///< Those whose formula depends on the time.
  /// If there are such groups: at least a and c, on the owned cells of the layer.
  std::vector<std::array<double, 2>> greatest_coefficients;
  std::string failure; ///< Why no bound holds on this mesh, or empty.

private:
  void enclose_capacity(const Datum &capacity);
  void enclose_areas();
  void group_dirichlet_faces(const Problem &problem);

  const ByDegree<TensorProduct> to_modes; ///< From the nodal values of a field.
};
} // namespace hypercircle::internal

#endif
