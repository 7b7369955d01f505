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

Ladder::Ladder(const Mesh &mesh, const unsigned extra_points, const bool data_vary, Degrees degrees,
               const bool halves)
    : mesh(mesh), extra_points(extra_points),
      degrees(degrees.empty() ? mesh.cell_degrees() : std::move(degrees)),
      top(mesh.dim == 2 ? 5 : 4), levels(mesh.n_owned)
{
  if (halves && mesh.dim == 3)
    --top;
  const double spacing = length(mesh.extent) / (halves ? 16. : 32.);
  const auto work = [&](const std::size_t begin, const std::size_t end)
  {
    for (unsigned cell = begin; cell < end; ++cell)
    {
      const double size = mesh.diameter(cell);
      // One rung stays free, to check the result against.
      while (levels[cell] + 1U < top && size > 1.001 * spacing * rung(cell).n_points)
        ++levels[cell];
    }
    return Commit();
  };
  for_each_chunk(data_vary ? mesh.n_owned : 0, 4096, work);
}

Rung Ladder::rung(const unsigned cell) const
{
  const unsigned level = levels[cell];
  return {degrees[cell], level, degrees[cell] + extra_points + (1U << level) - 1, level == top};
}

void Ladder::work_on(const Indices &cells, const Work &work, Indices &next) const
{
  std::array<Indices, std::size_t{max_degree} * max_degree> groups;
  for (const unsigned cell : cells)
    groups[(degrees[cell] - 1) * max_degree + mesh.cells[cell].degree - 1].push_back(cell);
  for (const Indices &list : groups)
  {
    if (list.empty())
      continue;
    const Rung current = rung(list[0]);
    const unsigned n_batches = std::max(1U, 8192 / power(current.n_points, mesh.dim));
    for_each_chunk(
        list.size(), std::size_t{n_lanes} * n_batches,
        [&](const std::size_t begin, const std::size_t end) -> Commit
        {
          return [&next, unsettled = work(current, Indices(list.data() + begin, list.data() + end))]
          { next.insert(next.end(), unsettled.begin(), unsettled.end()); };
        });
  }
}

void Ladder::climb(const Indices &cells, const Work &work)
{
  std::vector<Indices> waiting(top + 2);
  for (const unsigned cell : cells)
    waiting[levels[cell]].push_back(cell);
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned level = 0; level <= top; ++level)
        {
          for (const unsigned cell : waiting[level])
            levels[cell] = level;
          work_on(waiting[level], work, waiting[level + 1]);
        }
      });
}

void Ladder::resolve(const std::function<double(unsigned)> &variation)
{
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    while (levels[cell] < top && rung(cell).too_low_for(variation(cell)))
      ++levels[cell];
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
                             const ByDegree<Space> &spaces, const CellData &coefficients)
{
  std::vector<double> result(mesh.n_owned);
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        const Space &space = spaces[rung.degree];
        CellValues values(mesh, problem, space.gauss(rung.n_points));
        const ShapeTable table(space, values.rule);
        LaneVector function(space.size());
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
