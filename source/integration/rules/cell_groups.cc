#include "integration/rules/cell_groups.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
void for_each_rule(const Mesh &mesh, const Indices &cells,
                   const std::function<CellRule(unsigned)> &rule_of, const RuleWork &work)
{
  std::map<std::tuple<unsigned, unsigned, unsigned, unsigned>, Indices> groups;
  auto last = groups.end();
  for (const unsigned cell : cells)
  {
    const CellRule rule = rule_of(cell);
    if (const std::tuple key(rule.n_points, rule.degree, unsigned{mesh.cells[cell].degree},
                             mesh.geometry_degree_of(cell));
        last == groups.end() || last->first != key)
      last = groups.try_emplace(key).first;
    last->second.push_back(cell);
  }
  const auto work_on = [&](const Indices &list)
  {
    CellRule rule = rule_of(list[0]);
    rule.geometry_degree = mesh.geometry_degree_of(list[0]);
    // The tables of a curved tetrahedron take as long to set up as several batches do.
    const unsigned least =
        mesh.kind.is_tetrahedron() && rule.geometry_degree > 2 && rule.n_points < 40 ? 8 : 1;
    const unsigned n_batches = std::max(least, 8192 / power(rule.n_points, mesh.dim()));
    for_each_chunk(list.size(), std::size_t{n_lanes} * n_batches,
                   [&](const std::size_t begin, const std::size_t end)
                   {
                     work(rule, Indices(list.data() + begin, list.data() + end));
                     return Commit();
                   });
  };
  mesh.ranks.collectively(
      [&]
      {
        for (const auto &group : groups)
          work_on(group.second);
      });
}

void for_each_degree(const Mesh &mesh, const unsigned extra_points, const RuleWork &work,
                     const Degrees &degrees)
{
  for_each_rule(
      mesh, index_range(0, mesh.n_owned),
      [&](const unsigned cell)
      {
        const unsigned degree = degrees.empty() ? mesh.cells[cell].degree : degrees[cell];
        return CellRule{degree, degree + extra_points};
      },
      work);
}

void for_each_chart(const Mesh &mesh, const Indices &cells, const std::optional<unsigned> face,
                    const std::function<void(unsigned, const Chart &)> &work)
{
  const auto on_chunk = [&](const CellRule &rule, const Indices &some)
  {
    Charts charts(mesh, rule.geometry_degree,
                  face ? Parametrization::of_face(mesh.kind, *face)
                       : Parametrization::of_cell(mesh.kind),
                  face);
    Chart chart;
    for (const Batch &batch : batches(some))
    {
      charts.reinit(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        charts.read(l, chart);
        work(batch.cells[l], chart);
      }
    }
  };
  for_each_rule(
      mesh, cells,
      [](unsigned) {
        return CellRule{1, 4};
      },
      on_chunk);
}

unsigned next_rule(const unsigned dim, const unsigned first, const unsigned n)
{
  for (const unsigned extra : {1U, 3U, 7U, dim == 2 ? 15U : 11U})
    if (first + extra > n)
      return first + extra > most_rule_points ? 0 : first + extra;
  return 0;
}

unsigned first_sampled_rule(const Mesh &mesh, const unsigned cell, const unsigned first)
{
  const double wanted = 31.9 * mesh.diameter(cell) / length(mesh.extent);
  unsigned n = first;
  while (n < wanted && n < first + (mesh.dim() == 2 ? 15 : 7) &&
         next_rule(mesh.dim(), first, n) > 0)
    n = next_rule(mesh.dim(), first, n);
  return n;
}

bool resolves(const Enclosure &given, const unsigned first_mode, const unsigned n,
              const double share, const double negligible)
{
  if (!given.is_bounded())
    return false;
  const Enclosure datum = given.without_drift();
  const double floor = negligible + 1e-12 * datum.magnitude() + 1e-290;
  return datum.width() <= floor ||
         (datum.interpolation_error(n) <= share * datum.modes(first_mode, n) + floor &&
          datum.quadrature_error(n) <= 0.02 * share * share * datum.magnitude() + floor);
}
} // namespace hypercircle::internal
