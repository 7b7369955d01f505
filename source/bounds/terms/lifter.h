#ifndef HYPERCIRCLE_BOUNDS_TERMS_LIFTER_H
#define HYPERCIRCLE_BOUNDS_TERMS_LIFTER_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

#include <memory>

namespace hypercircle::internal
{
/// Builds the function w of DirichletTerm for an interpolant of u_D, on a batch of cells, and
/// bounds its energy.
class Lifter
{
public:
  /// Upper bounds on a cell.
  struct Energy
  {
    Lanes value;
    Lanes metric;      ///< CellValues::greatest_metric(). It is set on affine cells only.
    Lanes coefficient; ///< Of the eigenvalues of a.
    Lanes reaction;    ///< Of c' at the points.
    /// The norms of DirichletTerm, if it has any.
    Lanes plain = 0.;
    Lanes on_neumann_faces = 0.;
  };

  struct Data
  {
    const CellRules &rules;
    const Problem &problem; ///< It has the Dirichlet faces and their value.
    const NeumannData &neumann;
    const FEField &solution;
    const CellData &vertices; ///< For each hat, a sum of values of u_D - u_h and their number.
  };

  Lifter(const Data &data, Rule rule)
      : values(data.rules.mesh, data.rules.problem, std::move(rule)), mesh(data.rules.mesh),
        rules(data.rules), problem(data.problem), u(data.solution), neumann(data.neumann),
        vertices(data.vertices), field(std::size_t{mesh.dim()} * values.size())
  {
  }
  virtual ~Lifter() = default;

  virtual Energy energy(const Batch &batch) = 0;

  /// The greatest value that was left where the data should already have been met.
  double mismatch = 0.;
  PlainLocation mismatch_location;
  double largest_value = 0.;

protected:
  /// For the w with these coefficients. The points see a and c up to their widths on the cell.
  Energy bound_energy(const Batch &batch, const ShapeTable &table, const Lanes *w)
  {
    values.reinit(batch);
    Lanes coefficient_width;
    Lanes reaction_width;
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      coefficient_width[l] = rules[batch.cells[l]].coefficient_width;
      reaction_width[l] = rules[batch.cells[l]].reaction_width;
    }
    table.gradients(w, field.data());
    const bool has_affine_cell =
        std::any_of(batch.cells.begin(), batch.cells.end(),
                    [&](const unsigned k) { return mesh.cells[k].affine; });
    Energy result = {values.gradient_norm_squared(field.data()),
                     has_affine_cell ? values.greatest_metric(coefficient_width) : 0.,
                     values.greatest_coefficient() + coefficient_width, 0.};
    if (!rules.problem.constant_coefficient)
      result.value += coefficient_width * values.plain_norm_squared(field.data());
    table.values.apply(w, field.data());
    result.plain = sqrt(values.integrate(field.data(), field.data()));
    for (unsigned q = 0; q < values.reaction().size(); ++q)
    {
      const Lanes reaction = values.reaction()[q] + reaction_width * values.determinant(q);
      result.value += values.rule.weights[q] * reaction * field[q] * field[q];
      result.reaction = max(result.reaction, reaction);
    }
    for (unsigned face = 0; face < mesh.kind.n_faces() && rules.problem.boundary.has_neumann_face;
         ++face)
    {
      const Lanes squared = face_norm_squared(face, w);
      for (unsigned l = 0; l < batch.size; ++l)
        if (rules.problem.boundary.is_neumann(mesh.link(batch.cells[l], face)))
        {
          result.value[l] += neumann.greatest_robin(batch.cells[l], face) * squared[l];
          result.on_neumann_faces[l] += std::sqrt(squared[l]);
        }
    }
    return result;
  }

  /// On the reference face.
  virtual Lanes face_norm_squared(unsigned face, const Lanes *w) const = 0;

  void note_mismatch(const double value, const PlainLocation &location)
  {
    if (std::abs(value) > mismatch)
      std::tie(mismatch, mismatch_location) = std::pair(std::abs(value), location);
  }

  /// What the hats add to w at the corners.
  std::array<Lanes, 8> corner_values(const Batch &batch) const
  {
    std::array<Lanes, 8> corners{};
    for (unsigned l = 0; l < batch.size; ++l)
      for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
        if (const double *sums = vertices[batch.cells[l]] + 2 * i; sums[0] != 0.)
          for (unsigned j = 0; j < mesh.n_corners(); ++j)
            corners[j][l] +=
                mesh.hat(batch.cells[l], i).shape.value(mesh.kind, j) * sums[0] / sums[1];
    return corners;
  }

  double dirichlet_value(const PlainLocation &location)
  {
    const double value = evaluate(problem.dirichlet_value, location);
    largest_value = std::max(largest_value, std::abs(value));
    return value;
  }

  static PlainLocation on_edge(PlainLocation location, const BoundaryEdge &edge)
  {
    location.boundary = edge.boundary;
    location.normal = edge.normal;
    return location;
  }

  CellValues values;
  const Mesh &mesh;
  const CellRules &rules;
  const Problem &problem;
  const FEField &u;

private:
  const NeumannData &neumann;
  const CellData &vertices;
  LaneVector field;
};

/// The rule has the degree of the interpolant and the points for its energy, like the next.
/// What is left on an edge or a face falls linearly to zero over half a cell. Half a cell is the
/// whole of a finer neighbour, so w is continuous at hanging faces with no further constraint.
std::unique_ptr<Lifter> make_cube_lifter(const Lifter::Data &data, const CellRule &rule);

/// What is left on an edge or a face is blended with the product of its barycentric coordinates, so
/// that it vanishes on the faces that do not hold the edge or face.
std::unique_ptr<Lifter> make_simplex_lifter(const Lifter::Data &data, const CellRule &rule);
} // namespace hypercircle::internal

#endif
