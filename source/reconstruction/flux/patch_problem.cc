
#include "algebra/conjugate_gradients.h"
#include "patch/degree_maps.h"
#include "reconstruction/flux/stress_conditions.h"

#include <utility>

namespace hypercircle::internal
{

/// The data of all patches, and the way to them from each degree.
struct FluxPatches::Data
{
  Data(const Mesh &mesh, const std::vector<FluxResiduals *> &columns, const Degrees &degrees,
       const ByDegree<CellOperators> &operators)
      : mesh(mesh), columns(columns),
        traces(mesh, degrees,
               [&](const unsigned from, const unsigned to)
               { return TensorProduct(1, operators[to].space.trace_from(operators[from].space)); }),
        moments(mesh, degrees,
                [&](const unsigned from, const unsigned to)
                {
                  return Space::modal(mesh.kind, operators[to].space.degree + 1)
                      .from(Space::modal(mesh.kind, operators[from].space.degree + 1));
                }),
        neumann_modes(mesh.by_degree(
            [&](const unsigned k)
            {
              return columns[0]->neumann.space.places_of(
                  Space::modal(mesh.kind.face(), operators[k].space.degree + 1));
            })),
        first_degrees(mesh.by_degree(
            [&](const unsigned k)
            {
              Indices first(operators[k].space.face_size());
              for (auto lower = mesh.degrees.rbegin(); lower != mesh.degrees.rend(); ++lower)
                for (const unsigned i :
                     operators[k].space.face_places_of(operators[std::min(*lower, k)].space))
                  first[i] = *lower;
              return first;
            }))
  {
  }

  const Mesh &mesh;
  const std::vector<FluxResiduals *> &columns;
  DegreeMaps traces, moments;
  ByDegree<Indices> neumann_modes;
  ByDegree<Indices> first_degrees; ///< The lowest degree that has each mode of a face.
  const std::vector<CellData> *forces = nullptr; ///< If they are set, they replace the residuals.
};

namespace
{
/// A patch is iterated on until a further step would take less than this share from its energy.
/// That costs about a third as much in effectivity.
constexpr double tolerated_excess = 0.015;

class FluxPatch : public PatchOperator
{
public:
  FluxPatch(const PatchLayout &layout, const FluxPatches::Data &input, CellOperators &operators)
      : input(input), space(operators.space), norms(operators.norms), degree(layout.degree),
        system(layout, operators), m(system.m)
  {
    if (input.columns[0]->rules.problem.stress_row)
      coupling.emplace(input.mesh, layout, system, operators);
    if (!layout.is_iterated)
      return;
    bubbles = &operators.bubbles();
    for (const PatchLayout::Member &member : layout.members)
    {
      fields.push_back(operators.member_fields(member.norm, member.shape));
      bubble_solvers.push_back(operators.bubble_solver(member.norm));
    }
  }

  void apply(const std::vector<Batch> &cells, const unsigned column,
             Contributions &result) const override
  {

    thread_local LaneVector storage;
    storage.resize(std::max(storage.size(), n_traces() + n_data() + 1));
    solve(cells, column, storage.data(), &storage[n_traces()]);
    finish(cells, storage.data(), &storage[n_traces()], result);
  }

  void apply_to_all(const std::vector<Batch> &cells,
                    std::vector<Contributions> &results) const override
  {
    if (!coupling)
    {
      PatchOperator::apply_to_all(cells, results);
      return;
    }
    const std::size_t n = results.size();
    thread_local LaneVector traces, data, tau, shares;
    for (LaneVector *vector : {&traces, &tau, &shares})
      vector->resize(n * n_traces());
    data.resize(n * n_data());
    for (std::size_t row = 0; row < n; ++row)
      solve(cells, row, &traces[row * n_traces()], data.data() + row * n_data());
    if (input.forces == nullptr)
    {
      for (std::size_t row = 0; row < n; ++row)
        gather_sides(input.columns[row]->traces, cells, &tau[row * n_traces()]);
      coupling->share_out(cells, data.data(), tau.data(), shares.data());
    }
    coupling->impose(cells, input.forces == nullptr ? shares.data() : nullptr, traces.data());
    for (std::size_t row = 0; row < n; ++row)
      finish(cells, &traces[row * n_traces()], data.data() + row * n_data(), results[row]);
  }

  std::size_t bytes() const override
  {
    std::size_t sum = system.bytes() + (coupling ? coupling->bytes() : 0);
    for (const auto &member : fields)
      sum += member->bytes() / member.use_count();
    return sum;
  }

private:
  std::size_t n_traces() const { return system.n_sides * m; }
  std::size_t n_data() const { return system.constraints.size() * m; }

  /// Writes both arrays.
  void solve(const std::vector<Batch> &cells, const unsigned column, Lanes *traces,
             Lanes *data) const
  {
    if (input.forces == nullptr)
    {
      balance(*input.columns[column], cells, traces, data);
      return;
    }
    respond((*input.forces)[column], cells, traces);
    std::fill_n(data, n_data(), Lanes(0.));
  }

  void finish(const std::vector<Batch> &cells, Lanes *traces, const Lanes *data,
              Contributions &result) const
  {
    system.enforce(data, traces);
    for (unsigned k = 0; k < cells.size(); ++k)
      for (const unsigned face : system.members[k].solver->faces)
        input.traces.add(cells[k], face, degree, m, std::exchange(traces, traces + m), result);
  }

  void gather_sides(const CellData &by_cell, const std::vector<Batch> &cells, Lanes *out) const
  {
    for (unsigned k = 0; k < cells.size(); ++k)
      for (const unsigned face : system.members[k].solver->faces)
        input.traces.gather(by_cell, cells[k], face, degree, m, std::exchange(out, out + m));
  }

  void balance(const FluxResiduals &residuals, const std::vector<Batch> &cells, Lanes *traces,
               Lanes *data) const
  {
    const std::size_t n_moments = system.members[0].solver->load.columns();
    thread_local LaneVector storage;
    storage.resize(std::max(storage.size(), (cells.size() + 1) * n_moments));
    Lanes *moments = storage.data();
    gather_data(residuals, cells, traces, moments, data);
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      input.moments.gather(residuals.moments, cells[k], 0, degree, n_moments,
                           moments + k * n_moments);
      multiply(system.members[k].solver->load, moments + k * n_moments,
               traces + system.members[k].first_side * m);
    }
    system.remove_defects(data, traces);
    system.project(data, traces);
    if (bubbles != nullptr)
      improve(cells, moments, traces);
  }

  void respond(const CellData &forces, const std::vector<Batch> &cells, Lanes *traces) const
  {
    thread_local LaneVector own;
    own.resize(n_traces());
    gather_sides(forces, cells, own.data());
    const Lanes factor = norms.greatest_factor(cells);
    for (Lanes &force : own)
      force *= factor;
    system.respond(own.data(), traces, Write::assign);
    system.project(nullptr, traces);
  }

  /// The hat times the jumps of tau. The first two arrays are room to work in.
  void gather_data(const FluxResiduals &residuals, const std::vector<Batch> &cells, Lanes *traces,
                   Lanes *work, Lanes *data) const
  {
    gather_sides(residuals.traces, cells, traces);
    for (const PatchSystem::Constraint &constraint : system.constraints)
    {
      system.jump(constraint, traces, work);
      multiply(constraint.product->of_trace, work, data);
      if (constraint.other_side == PatchSystem::no_side)
      {
        residuals.neumann.gather(cells[constraint.member], constraint.face,
                                 input.neumann_modes[degree], work);
        multiply(constraint.product->of_data, work, data, Write::subtract);
      }
      if (degree > input.mesh.degrees[0])
        truncate(cells[constraint.member], cells[constraint.other_member], data);
      data += m;
    }
  }

  /// Projects the data of a face onto the higher degree of its two cells. That is the same for all
  /// patches at the face, so their data still sum to the jump.
  void truncate(const Batch &first, const Batch &second, Lanes *data) const
  {
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const unsigned limit = std::max(input.mesh.cells[first.cells[l]].degree,
                                      input.mesh.cells[second.cells[l]].degree);
      for (unsigned i = 0; limit < degree && i < m; ++i)
        if (input.first_degrees[degree][i] > limit)
          data[i][l] = 0.;
    }
  }

  /// Goes on from the minimiser of the rounded norms towards that of the cells' mean metrics. The
  /// unknowns are the traces, and then the bubbles of each member.
  HYPERCIRCLE_VECTORIZED void improve(const std::vector<Batch> &cells, const Lanes *moments,
                                      Lanes *traces) const
  {
    const std::size_t n_traces = this->n_traces();
    const std::size_t n_bubbles = bubbles->columns();
    thread_local std::vector<LaneMatrix> weights;
    thread_local LaneVector field, image, forces, residual, change;
    weights.resize(cells.size());
    field.resize(space.size());
    image.resize(space.size());
    forces.resize(n_traces);
    residual.resize(n_traces + cells.size() * n_bubbles);
    Lanes factor = 0.;
    for (std::size_t k = 0; k < cells.size(); ++k)
      factor = max(factor, input.columns[0]->gather_weights(cells[k], weights[k]));

    const auto first_trace = [&](const std::size_t k) { return system.members[k].first_side * m; };
    const auto test = [&](const std::size_t k, Lanes *out)
    {
      space.apply_mass(weights[k], field.data(), image.data());
      multiply(fields[k]->of_traces.transposed_view(), image.data(), out + first_trace(k));
      multiply(bubbles->transposed_view(), image.data(), out + n_traces + k * n_bubbles);
    };
    Lanes energy = 0.;
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      multiply(fields[k]->of_traces, traces + first_trace(k), field.data());
      multiply(fields[k]->of_moments, moments + k * fields[k]->of_moments.columns(), field.data(),
               Write::add);
      test(k, residual.data());
      energy += dot(field.data(), image.data(), field.size());
    }
    solve_iteratively(
        [&](const Lanes *in, Lanes *out)
        {
          for (std::size_t k = 0; k < cells.size(); ++k)
          {
            multiply(fields[k]->of_traces, in + first_trace(k), field.data());
            multiply(*bubbles, in + n_traces + k * n_bubbles, field.data(), Write::add);
            test(k, out);
          }
        },
        [&](const Lanes *in, Lanes *out)
        {
          std::copy_n(in, n_traces, forces.data());
          system.respond(forces.data(), out, Write::assign);
          system.project(nullptr, out);
          for (std::size_t k = 0, first = n_traces; k < cells.size(); ++k, first += n_bubbles)
          {
            multiply(*bubble_solvers[k], in + first, out + first);
            for (std::size_t i = 0; system.members[k].scale != 1. && i < n_bubbles; ++i)
              out[first + i] *= system.members[k].scale;
          }
        },
        residual, change, tolerated_excess * energy / factor);
    for (std::size_t i = 0; i < n_traces; ++i)
      traces[i] -= change[i];
  }

  const FluxPatches::Data &input;
  const HdivSpace &space;
  const NormTable &norms;
  const unsigned degree;
  const PatchSystem system;
  const std::size_t m;
  std::optional<StressConditions> coupling;
  const Matrix *bubbles = nullptr; ///< Set, like the next two, if the layout is rough.
  std::vector<std::shared_ptr<const MemberFields>> fields;
  std::vector<std::shared_ptr<const Matrix>> bubble_solvers;
};
} // namespace

FluxPatches::FluxPatches(const Patches &patches, const std::vector<FluxResiduals *> &columns,
                         const Degrees &degrees, ByDegree<CellOperators> &operators,
                         const bool is_repeated)
    : patches(patches), degrees(degrees), operators(operators),
      data(std::make_unique<Data>(columns[0]->rules.mesh, columns, degrees, operators)),
      kept(is_repeated ? std::make_unique<Cache<PatchOperator>>() : nullptr)
{
}

FluxPatches::~FluxPatches() = default;

std::vector<CellData> FluxPatches::solve(const std::vector<CellData> *forces)
{
  const Mesh &mesh = data->mesh;
  data->forces = forces;
  std::vector<CellData> sums(data->columns.size());
  for (CellData &sum : sums)
    sum = mesh.make_data(mesh.n_cells(), degrees,
                         [&](const unsigned k) { return operators[k].space.trace_size(); });
  return solve_patches(
      mesh, data->columns[0]->boundary, patches, operators[mesh.degree].norms, std::move(sums),
      [&](const PatchLayout &layout)
      { return std::make_unique<FluxPatch>(layout, *data, operators[layout.degree]); },
      kept.get());
}
} // namespace hypercircle::internal
