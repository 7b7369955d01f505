#ifndef HYPERCIRCLE_PATCH_NEUMANN_DATA_H
#define HYPERCIRCLE_PATCH_NEUMANN_DATA_H

#include "patch/mesh.h"
#include "patch/problem.h"

namespace hypercircle::internal
{
/// The Neumann value per reference face area, as modes up to a degree.
class NeumannData
{
public:
  /// Collective. It covers the cells that the mesh has at this time.
  NeumannData(const Mesh &mesh, const Datum &value, unsigned degree);

  /// The modes of a face, then the L2 norm of what they leave. All are zero if it has no data.
  const double *modes(unsigned cell, unsigned face) const;

  /// Writes these modes.
  void gather(const Batch &batch, unsigned face, const Indices &wanted, Lanes *out) const;

  /// The L2 norm of what is left of the data on a face when these modes are taken away.
  double remainder(unsigned cell, unsigned face, const Indices &taken) const;

  /// The sum of the L2 norms on the faces of a cell.
  double size(unsigned cell) const;

  bool has_data(const unsigned cell) const { return data.count(cell) > 0; }

  const Space space;
  const unsigned n_modes;

private:
  SparseCellData data;
  std::vector<double> zeros;
};
} // namespace hypercircle::internal

#endif
