#ifndef HYPERCIRCLE_EQUILIBRATION_LIFTER_H
#define HYPERCIRCLE_EQUILIBRATION_LIFTER_H

#include "patch/cell_values.h"

#include <memory>

namespace hypercircle::internal
{
/// Builds the function w of DirichletLifting on a batch of cells, and integrates its energy.
class Lifter
{
public:
  /// For each hat, @p vertices holds a sum of values of u_D - u_h and their number.
  Lifter(const Mesh &mesh, const Problem &problem, const CellData &vertices, Rule rule)
      : values(mesh, problem, std::move(rule)), mesh(mesh), problem(problem), vertices(vertices)
  {
  }
  virtual ~Lifter() = default;

  virtual Lanes energy(const Batch &batch) = 0;

  CellValues values;
  /// The greatest value that was left where the data should already have been met.
  double mismatch = 0.;
  double largest_value = 0.;

protected:
  /// What the hats add to w at the corners.
  std::array<Lanes, 8> corner_values(const Batch &batch) const
  {
    std::array<Lanes, 8> corners{};
    for (unsigned l = 0; l < batch.size; ++l)
      for (std::size_t i = 0; i < mesh.n_slots; ++i)
        if (const double *sums = vertices[batch.cells[l]] + 2 * i; sums[0] != 0.)
          for (unsigned j = 0; j < mesh.n_corners(); ++j)
            corners[j][l] +=
                mesh.hat(batch.cells[l], i).shape.value(mesh.kind, j) * sums[0] / sums[1];
    return corners;
  }

  double dirichlet_value(const Site &site)
  {
    const double value = evaluate(problem.dirichlet_value, site);
    largest_value = std::max(largest_value, std::abs(value));
    return value;
  }

  static Site on_edge(Site site, const DirichletEdge &edge)
  {
    site.boundary = edge.boundary;
    site.normal = edge.normal;
    return site;
  }

  const Mesh &mesh;

private:
  const Problem &problem;
  const CellData &vertices;
};

/// What is left on an edge or a face falls linearly to zero over half a cell. Half a cell is the
/// whole of a finer neighbour, so w is continuous at hanging faces with no further constraint.
std::unique_ptr<Lifter> make_cube_lifter(const Mesh &mesh, const Problem &problem,
                                         const CellData &vertices, unsigned n_points);

/// What is left on an edge or a face is blended with the product of its barycentric coordinates, so
/// that it vanishes on the faces that do not hold the edge or face.
std::unique_ptr<Lifter> make_simplex_lifter(const Mesh &mesh, const Problem &problem,
                                            const CellData &vertices, unsigned n_points);
} // namespace hypercircle::internal

#endif
