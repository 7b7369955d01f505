#include "patch/ladder.h"

#include "core/threads.h"

namespace hypercircle::internal
{
bool Rung::too_low_for(const double variation) const
{
  constexpr std::array<double, 4> limits = {1.05, 1.5, 4., 30.};
  return level < limits.size() && variation > limits[level];
}

void Rung::note_unresolved(const CellValues &values, Indices &cells) const
{
  for (unsigned l = 0; l < values.batch.size; ++l)
    if (too_low_for(values.variation(l)))
      cells.push_back(values.batch.cells[l]);
}

Ladder::Ladder(const Mesh &mesh, const unsigned n_points, const bool data_vary, const bool halves)
    : mesh(mesh), n_points(n_points), top(mesh.dim == 2 ? 5 : 4), levels(mesh.n_owned)
{
  if (halves && mesh.dim == 3)
    --top;
  const double spacing = length(mesh.extent) / (halves ? 16. : 32.);
  for (unsigned cell = 0; data_vary && cell < mesh.n_owned; ++cell)
  {
    const double size = mesh.diameter(cell);
    // One rung stays free, to check the result against.
    while (levels[cell] + 1U < top && size > 1.001 * spacing * rung(levels[cell]).n_points)
      ++levels[cell];
  }
}

Rung Ladder::rung(const unsigned level) const
{
  return {level, n_points + (1U << level) - 1, level == top};
}

void Ladder::climb(const Indices &cells, const Work &work)
{
  std::vector<Indices> waiting(top + 2);
  for (const unsigned cell : cells)
    waiting[levels[cell]].push_back(cell);
  const auto work_on = [&](const Rung &current)
  {
    const Indices &list = waiting[current.level];
    Indices &next = waiting[current.level + 1];
    for (const unsigned cell : list)
      levels[cell] = current.level;
    const unsigned n_batches = std::max(1U, 8192 / power(current.n_points, mesh.dim));
    for_each_chunk(
        list.size(), std::size_t{n_lanes} * n_batches,
        [&](const std::size_t begin, const std::size_t end) -> Commit
        {
          return [&next, unsettled = work(current, Indices(list.data() + begin, list.data() + end))]
          { next.insert(next.end(), unsettled.begin(), unsettled.end()); };
        });
  };
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned level = 0; level <= top; ++level)
          work_on(rung(level));
      });
}

void Ladder::visit(const std::function<void(const Rung &, const Indices &)> &work)
{
  climb(
      [&](const Rung &current, const Indices &cells)
      {
        work(current, cells);
        return Indices();
      });
}

std::vector<double> energies(const Mesh &mesh, const Problem &problem, Ladder &ladder,
                             const Space &space, const CellData &coefficients)
{
  std::vector<double> result(mesh.n_owned);
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, space.gauss(rung.n_points));
        const ShapeTable table(space, values.rule);
        LaneVector function(coefficients.width());
        Indices unsettled;
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         values.reinit(batch);
                         coefficients.gather(batch, function.data());
                         scatter(batch, values.energy(table, function.data()), result);
                         rung.note_unresolved(values, unsettled);
                       });
        return unsettled;
      });
  return result;
}
} // namespace hypercircle::internal
