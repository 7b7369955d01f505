#ifndef HYPERCIRCLE_INTEGRATION_RULES_NEUMANN_DATA_H
#define HYPERCIRCLE_INTEGRATION_RULES_NEUMANN_DATA_H

#include "extraction/problem/problem.h"
#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// The Neumann value per reference face area, as modes up to a degree.
class NeumannData
{
public:
  /// Collective. It covers the cells that the mesh has at this time.
  NeumannData(const Mesh &mesh, const Boundary &boundary, const Datum &value, const unsigned degree)
      : NeumannData(mesh, boundary, {value}, nullptr, nullptr, degree, 1.)
  {
  }
  /// The same for g - alpha u_h. The @p tolerance is as RuleDemands::load_tolerance.
  NeumannData(const Mesh &mesh, const Problem &problem, const FEField &solution, unsigned degree,
              double tolerance = 1.);

  /// The modes of a face, then the L2 norm of what they leave, and then its three errors. All are
  /// zero if it has no data.
  const double *modes(unsigned cell, unsigned face) const;

  /// Writes these modes.
  void gather(const Batch &batch, unsigned face, const Indices &wanted, Lanes *out) const;

  /// The L2 norm of what is left of the data on a face when these modes are taken away.
  double remainder(unsigned cell, unsigned face, const Indices &taken) const;

  /// The sum of the L2 norms on the faces of a cell.
  double size(unsigned cell) const;

  /// The sums, over the faces of a cell, of bounds on what the integration leaves open: on its L2
  /// norm, and on its mean.
  double error(const unsigned cell) const { return sum(cell, n_modes + 1); }
  double mean_error(const unsigned cell) const { return sum(cell, n_modes + 2); }

  /// The same on one face.
  double error(const unsigned cell, const unsigned face) const
  {
    return modes(cell, face)[n_modes + 1];
  }
  double mean_error(const unsigned cell, const unsigned face) const
  {
    return modes(cell, face)[n_modes + 2];
  }

  /// The bound on its product with a polynomial in `space` of a size up to 1.
  double moment_error(const unsigned cell, const unsigned face) const
  {
    return modes(cell, face)[n_modes + 3];
  }

  /// @name Bounds of alpha', which is alpha per reference area. The last is a sum over the faces.
  /// @{
  double least_robin(unsigned cell, unsigned face) const;
  double greatest_robin(unsigned cell, unsigned face) const;
  double greatest_robin(unsigned cell) const;
  /// @}

  /// Whether no Gauss rule resolves the data on a face of this owned cell.
  bool is_projected(const unsigned cell) const { return projected.count(cell) > 0; }

  bool has_data(const unsigned cell) const { return data.count(cell) > 0; }

  const Space space;
  const unsigned n_modes;
  std::string failure; ///< Why the errors are no bounds, or empty.

  bool has_robin_faces = false; ///< On any rank.

private:
  NeumannData(const Mesh &mesh, const Boundary &boundary, const std::vector<Datum> &parts,
              const FEField *solution, const Datum *robin, unsigned degree, double tolerance);
  void enclose_robin_coefficient(const Mesh &mesh, const Datum &robin, unsigned face,
                                 const Indices &cells);
  double sum(unsigned cell, unsigned entry) const;

  const unsigned n_faces;
  SparseCellData data;
  std::set<unsigned> projected;
  std::vector<double> zeros;
};
} // namespace hypercircle::internal

#endif
