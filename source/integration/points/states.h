#ifndef HYPERCIRCLE_INTEGRATION_POINTS_STATES_H
#define HYPERCIRCLE_INTEGRATION_POINTS_STATES_H

#include "extraction/fields/dof_values.h"
#include "extraction/problem/datum_reader.h"
#include "integration/points/cell_values.h"

#include <hypercircle/core/flux_problem.h>

namespace hypercircle::internal
{
/// All components of a function on a batch of cells of one degree, at the points of a rule.
template <int dim>
class States : public MappedPoints
{
public:
  States(const Mesh &records, const dealii::DoFHandler<dim> &dof_handler, const FEField &function,
         Rule unit_points)
      : MappedPoints(records, std::move(unit_points)), dof_handler(dof_handler), function(function),
        fields(std::size_t{function.n_components} * (dim + 1) * size())
  {
    state.values.resize(function.n_components);
    state.gradients.resize(function.n_components);
  }

  void read(const Batch &cells)
  {
    reinit(cells);
    check_orientation();
    for (unsigned c = 0; c < function.n_components; ++c)
    {
      Lanes *out = &fields[std::size_t{c} * (dim + 1) * size()];
      function_values(function, out, c);
      function_gradients(function, out + size(), c);
      push_gradients(out + size());
    }
  }

  /// The next call overwrites it.
  State<dim> &operator()(const unsigned q, const unsigned lane)
  {
    static_cast<Location<dim> &>(state) = to_location<dim>(location(q, lane));
    state.cell = cell_of(dof_handler, mesh, batch.cells[lane]);
    for (std::size_t c = 0; c < function.n_components; ++c)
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
  const FEField &function;
  LaneVector fields;
  State<dim> state;
};
} // namespace hypercircle::internal

#endif
