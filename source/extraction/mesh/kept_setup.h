#ifndef HYPERCIRCLE_EXTRACTION_MESH_KEPT_SETUP_H
#define HYPERCIRCLE_EXTRACTION_MESH_KEPT_SETUP_H

#include "extraction/mesh/mesh_reader.h"

namespace hypercircle::internal
{
/// The contents of a SetupCache.
class KeptSetup
{
public:
  /// As extract_mesh(), or the records in the solution's cache if they still hold. Collective.
  template <int dim>
  static std::shared_ptr<Mesh> share_mesh(const Elements<dim> &elements, bool with_boundary_edges);

  KeptSetup() = default;
  KeptSetup(const KeptSetup &) = delete;
  KeptSetup &operator=(const KeptSetup &) = delete;
  ~KeptSetup();

private:
  Indices topology;             ///< All that the records were read from, but for the geometry.
  std::vector<double> vertices; ///< Those of the triangulation.
  std::shared_ptr<Mesh> mesh;   ///< The fields of an Estimate may hold it too.
  KeptObjects objects;
};
} // namespace hypercircle::internal

#endif
