#ifndef HYPERCIRCLE_INTEGRATION_POINTS_MAPPED_POINTS_H
#define HYPERCIRCLE_INTEGRATION_POINTS_MAPPED_POINTS_H

#include "extraction/fields/fe_field.h"
#include "extraction/problem/problem.h"

namespace hypercircle::internal
{
/// The mapping of a batch of cells at the points of a rule. Vectors are stored by components. Where
/// a field is asked for, it has one degree on the cells.
class MappedPoints
{
public:
  MappedPoints(const Mesh &mesh, Rule unit_points);

  void reinit(const Batch &cells);
  /// The same without the Jacobians.
  void locate(const Batch &cells);

  /// Writes determinant() for the batch of locate(). It stores no Jacobians, which saves time.
  void write_determinants(Lanes *out);

  unsigned size() const { return rule.size(); }
  /// Refuses cells that are inverted or flat at a point, and finds the least_determinant.
  void check_orientation();
  Lanes least_determinant = 0.;
  bool all_affine() const { return step == 0; }

  const LaneMatrix &jacobian(const unsigned q) const { return jacobians[step * q]; }
  const LaneMatrix &inverse_jacobian(const unsigned q) const { return inverses[step * q]; }
  /// The size of the cell per reference measure. It stands for det J in all formulas.
  const Lanes &determinant(const unsigned q) const { return determinants[step * q]; }

  /// The mapped points, by components.
  const Lanes *points();

  /// The point with the cell's material.
  PlainLocation location(unsigned q, unsigned lane);

  /// The same with the id and the normal of a boundary face that holds the point. Sets @p area to
  /// the ratio of mapped to reference face area.
  PlainLocation boundary_location(unsigned q, unsigned lane, unsigned face, double &area);

  /// A component of the outer normal of a face, times the ratio of its area to det J.
  Lanes normal(unsigned q, unsigned face, unsigned component) const;

  /// Writes the components of a datum of the volume @p stride apart, in the lanes that are wanted.
  void sample(const Datum &datum, Lanes *out, std::size_t stride, unsigned lanes = ~0U);
  /// Refuses such samples if they are not finite or have the wrong sign.
  void check(const Datum &datum, const Lanes *samples, std::size_t stride, unsigned lanes = ~0U);

  /// One component of a field, or its reference gradient.
  void function_values(const FEField &field, Lanes *out, unsigned component = 0);
  void function_gradients(const FEField &field, Lanes *out, unsigned component = 0);
  /// Turns reference gradients into physical ones.
  void push_gradients(Lanes *gradients) const;

  /// The reverse.
  void pull_gradients(Lanes *gradients) const;

  /// Turns reference fluxes into physical ones times det J.
  void push_fluxes(Lanes *fluxes) const;

  /// Turns physical fluxes into reference ones.
  void pull_fluxes(Lanes *fluxes) const;

  /// The weighted sum of a * b over the points, for fields with @p n_components.
  Lanes integrate(const Lanes *a, const Lanes *b, unsigned n_components = 1) const;

  /// The squared L2 norm on the cell of a density that has these values per reference measure.
  Lanes mapped_norm_squared(const Lanes *density) const;

  const Mesh &mesh;
  const Rule rule;
  Batch batch;

private:
  /// Gathers a component into `nodes`, and returns the table of its space.
  const ShapeTable &gather(const FEField &field, unsigned component);

  const std::vector<Coordinates> &unit_points();
  /// That of the geometry space of the batch.
  const ShapeTable &geometry_table(bool at_centre = false);
  template <unsigned dim>
  void map_multilinear(std::size_t n);
  /// Writes entry (i, j) of J at point q to scratch[(i dim + j) n + q], and returns n.
  std::size_t differentiate(const ShapeTable &table);
  template <unsigned dim>
  LaneMatrix read_jacobian(std::size_t q, std::size_t n) const;

  std::vector<Coordinates> units; ///< Made on first use.
  /// For straight and for curved cells: at the points, and at the centre. Made on first use.
  std::array<std::array<ShapeTable, 2>, 2> geometry_tables;
  unsigned geometry_degree = 1;                     ///< Of the batch.
  std::map<const Space *, ShapeTable> field_tables; ///< Made on first use.
  std::size_t step = 0; ///< Affine cells store one Jacobian, not one for each point.
  bool has_positions = false;
  LaneVector nodes, positions, scratch, determinants, operations;
  std::vector<LaneMatrix> jacobians, inverses;
};

/// One owned cell at the points at which a user asks for a reconstructed field. Refuses any other.
MappedPoints on_active_cell(const Mesh &mesh, unsigned active_cell_index,
                            std::vector<Coordinates> unit_points);

/// Visits each corner that does not hang of each owned boundary face with a condition. Collective.
void for_each_boundary_vertex(
    const Mesh &mesh, const Boundary &boundary, Condition condition,
    const std::function<void(unsigned cell, unsigned face, unsigned corner, const PlainLocation &)>
        &visit);
} // namespace hypercircle::internal

#endif
