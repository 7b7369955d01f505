#ifndef HYPERCIRCLE_PATCH_STATES_H
#define HYPERCIRCLE_PATCH_STATES_H

#include "patch/cell_values.h"
#include "patch/extraction.h"

#include <hypercircle/core/flux_problem.h>

namespace hypercircle::internal
{
/// All components of a function on a batch of cells of one degree, at the points of a rule.
template <int dim>
class States : public MappedPoints
{
public:
  /// The function has nodal values in @p space, like Mesh::components.
  States(const Mesh &records, const dealii::DoFHandler<dim> &dof_handler, const Space &space,
         Rule unit_points)
      : MappedPoints(records, std::move(unit_points)), dof_handler(dof_handler), table(space, rule),
        nodal(space.size()), fields(std::size_t{mesh.n_components} * (dim + 1) * size())
  {
    state.values.resize(mesh.n_components);
    state.gradients.resize(mesh.n_components);
  }

  void reinit(const Batch &cells, const CellData &function)
  {
    MappedPoints::reinit(cells);
    check_orientation();
    for (unsigned c = 0; c < mesh.n_components; ++c)
    {
      Lanes *out = &fields[std::size_t{c} * (dim + 1) * size()];
      function.gather(batch, c * nodal.size(), nodal.size(), nodal.data());
      table.values.apply(nodal.data(), out);
      subtract_first(nodal.data(), nodal.size());
      table.gradients(nodal.data(), out + size());
      push_gradients(out + size());
    }
  }

  /// The next call overwrites it.
  State<dim> &operator()(const unsigned q, const unsigned lane)
  {
    static_cast<Location<dim> &>(state) = to_location<dim>(site(q, lane));
    state.cell = cell_of(dof_handler, mesh, batch.cells[lane]);
    for (std::size_t c = 0; c < mesh.n_components; ++c)
    {
      const Lanes *in = &fields[c * (dim + 1) * size() + q];
      state.values[c] = (*in)[lane];
      for (std::size_t d = 0; d < dim; ++d)
        state.gradients[c][d] = in[(d + 1) * size()][lane];
    }
    return state;
  }

private:
  const dealii::DoFHandler<dim> &dof_handler;
  const ShapeTable table;
  LaneVector nodal, fields;
  State<dim> state;
};

/// The number of entries of a value.
constexpr unsigned n_entries(const TensorShape shape, const unsigned dim)
{
  return shape == TensorShape::scalar         ? 1
         : shape == TensorShape::vector       ? dim
         : shape == TensorShape::fourth_order ? dim * dim * dim * dim
                                              : dim * dim;
}
} // namespace hypercircle::internal

#endif
