#include "integration/rules/neumann_data.h"

#include "integration/enclosure/projection.h"
#include "integration/rules/cell_groups.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// The work on one face of a chunk of cells.
class FaceModes
{
public:
  FaceModes(const Mesh &mesh, const Space &space) : mesh(mesh), space(space) {}

  /// If a Gauss rule resolves the datum, writes its entries and returns true.
  bool try_rules(const unsigned cell, LocalDatum &local, Piece &whole, double *out)
  {
    const unsigned least = space.degree + 3;
    for (unsigned n = local.is_sampled() ? first_sampled_rule(mesh, cell, least) : least; n > 0;
         n = next_rule(mesh.dim(), least, n))
    {
      local.enclose_whole(whole, n);
      const Enclosure &g = whole.enclosure;
      if (resolves(g, mesh.cells[cell].degree, n, 1e-3))
      {
        if (!local.is_sampled())
          local.sample(
              {}, SampleTable::get(mesh.dim() - 1, n, space.kind.is_simplex, false).gauss_points);
        write(n, local.samples, 0., std::min(g.width(), g.interpolation_error(n)),
              std::min(g.width(), g.quadrature_error(n)), out);
        return true;
      }
      if (!g.is_smooth())
        break;
    }
    return false;
  }

  /// Returns why the errors are no bounds, or an empty text.
  std::string project(LocalDatum &local, const Piece &whole, const unsigned budget, double *out)
  {
    const unsigned n = space.degree + 1;
    const DataProjection g = projector(local, whole, space.degree, n, budget, 0.);
    LaneVector values(g.values.begin(), g.values.end());
    write(n, values, g.rest, g.error, g.mean_error, out);
    return g.failure;
  }

private:
  struct Table
  {
    Rule rule;
    TensorProduct to_modes, to_values;
  };

  /// From the first lane of values at n Gauss points, which it changes.
  void write(const unsigned n, LaneVector &values, const double rest, const double error,
             const double mean_error, double *out)
  {
    if (tables.count(n) == 0)
    {
      const Rule rule = space.gauss(n);
      tables.emplace(n, Table{rule, space.integrals(rule), space.values(rule)});
    }
    const Table &table = tables.at(n);
    LaneVector modes(space.size());
    table.to_modes.apply(values.data(), modes.data());
    table.to_values.apply(modes.data(), values.data(), Write::subtract);
    double squared = rest * rest;
    for (unsigned q = 0; q < table.rule.size(); ++q)
      squared += table.rule.weights[q] * values[q][0] * values[q][0];
    for (const Lanes &mode : modes)
      *out++ = mode[0];
    for (const double entry : {std::sqrt(squared), error, mean_error})
      *out++ = entry;
  }

  const Mesh &mesh;
  const Space &space;
  DataProjector projector;
  std::map<unsigned, Table> tables;
};
} // namespace

NeumannData::NeumannData(const Mesh &mesh, const Boundary &boundary, const Datum &value,
                         const unsigned degree)
    : space(Space::modal(mesh.kind.face(), degree)), n_modes(space.size()),
      n_faces(mesh.kind.n_faces()), zeros(n_modes + 3)
{
  if (value.is_zero() || !boundary.has_neumann_face)
    return;

  std::mutex mutex;
  std::vector<std::map<unsigned, Piece>> rough(mesh.kind.n_faces());
  std::array<std::size_t, 2> counts{};
  const auto visit =
      [&](const unsigned face, const Indices &cells, const unsigned n_points,
          const std::function<void(FaceModes &, unsigned, LocalDatum &, double *)> &work)
  {
    const auto rule_of = [&](unsigned) { return CellRule{degree, n_points}; };
    const auto on_chunk = [&](const CellRule &, const Indices &some)
    {
      FaceModes modes(mesh, space);
      Charts charts(mesh, Parametrization::of_face(mesh.kind, face), face);
      Chart chart;
      for (const Batch &batch : batches(some))
      {
        charts.reinit(batch);
        for (unsigned l = 0; l < batch.size; ++l)
        {
          charts.read(l, chart);
          LocalDatum local(value, chart, LocalDatum::Sort::density);
          work(modes, batch.cells[l], local, &data.at(batch.cells[l])[face * zeros.size()]);
        }
      }
    };
    for_each_rule(mesh, cells, rule_of, on_chunk);
  };

  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    const Indices cells = boundary.cells_with(mesh, Condition::neumann, face);
    for (const unsigned cell : cells)
      data[cell].resize(zeros.size() * mesh.kind.n_faces());
    visit(face, cells, degree + 3,
          [&](FaceModes &modes, const unsigned cell, LocalDatum &local, double *out)
          {
            if (Piece whole; !modes.try_rules(cell, local, whole, out))
            {
              const std::lock_guard<std::mutex> lock(mutex);
              rough[face].emplace(cell, whole);
              ++counts[whole.enclosure.is_bounded() ? 0 : 1];
            }
          });
  }

  const SplitBudget budget(mesh, counts[0], counts[1]);
  std::map<std::pair<unsigned, unsigned>, std::string> failures;
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    Indices cells;
    for (const auto &entry : rough[face])
      cells.push_back(entry.first);
    projected.insert(cells.begin(), cells.end());
    visit(face, cells, 40,
          [&](FaceModes &modes, const unsigned cell, LocalDatum &local, double *out)
          {
            const Piece &whole = rough[face].at(cell);
            std::string text =
                modes.project(local, whole, budget(whole.enclosure.is_bounded()), out);
            const std::lock_guard<std::mutex> lock(mutex);
            if (!text.empty())
              failures[{cell, face}] = std::move(text);
          });
  }
  failure = mesh.ranks.first_nonempty(failures.empty() ? "" : failures.begin()->second);
  mesh.import(data);
}

const double *NeumannData::modes(const unsigned cell, const unsigned face) const
{
  const auto entry = data.find(cell);
  return entry == data.end() ? zeros.data() : &entry->second[face * zeros.size()];
}

void NeumannData::gather(const Batch &batch, const unsigned face, const Indices &wanted,
                         Lanes *out) const
{
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const double *values = modes(batch.cells[l], face);
    for (unsigned i = 0; i < wanted.size(); ++i)
      out[i][l] = values[wanted[i]];
  }
}

double NeumannData::remainder(const unsigned cell, const unsigned face, const Indices &taken) const
{
  const double *values = modes(cell, face);
  double sum = 0.;
  for (unsigned i = 0; i <= n_modes; ++i)
    if (!std::binary_search(taken.begin(), taken.end(), i))
      sum += values[i] * values[i];
  return std::sqrt(sum);
}

double NeumannData::size(const unsigned cell) const
{
  double result = 0.;
  for (unsigned face = 0; has_data(cell) && face < n_faces; ++face)
    result += remainder(cell, face, {});
  return result;
}

double NeumannData::sum(const unsigned cell, const unsigned entry) const
{
  double result = 0.;
  for (unsigned face = 0; has_data(cell) && face < n_faces; ++face)
    result += modes(cell, face)[entry];
  return result;
}
} // namespace hypercircle::internal
