#include "algebra/conjugate_gradients.h"
#include "patch/degree_maps.h"
#include "reconstruction/flux/row_coupling.h"
#include "reconstruction/flux/tetrahedral_patches.h"

#include <utility>

namespace hypercircle::internal
{

/// The data of all patches, and the way to them from each degree.
struct FluxPatches::Data
{
  Data(const FluxResiduals &first_column, const Degrees &degrees,
       ByDegree<CellOperators> &operators, const MakePatchConditions make_conditions,
       const bool responds)
      : mesh(first_column.rules.mesh), boundary(first_column.boundary),
        make_conditions(make_conditions), responds(responds),
        neumann_degree(first_column.neumann.space.degree),
        traces(
            mesh, degrees,
            [&](const unsigned from, const unsigned to)
            { return TensorProduct(1, operators[to].space.trace_from(operators[from].space)); },
            DegreeMaps::Content::face_modes),
        moments(
            mesh, degrees,
            [&](const unsigned from, const unsigned to)
            { return moment_space(operators[to].space).from(moment_space(operators[from].space)); },
            DegreeMaps::Content::modes),
        neumann_modes(mesh.by_degree(
            [&](const unsigned k)
            {
              return first_column.neumann.space.places_of(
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
    if (mesh.kind.is_tetrahedron() && mesh.degrees.size() == 1 && !responds)
      tetrahedra.emplace(operators[mesh.degree], neumann_modes[mesh.degree]);
  }

  const Mesh &mesh;
  const Boundary boundary;
  const MakePatchConditions make_conditions;
  const bool responds;
  const unsigned neumann_degree;
  const FluxColumn *columns = nullptr;
  DegreeMaps traces, moments;
  ByDegree<Indices> neumann_modes;
  ByDegree<Indices> first_degrees;             ///< The lowest degree that has each mode of a face.
  const std::vector<CellData> *rows = nullptr; ///< Those of FluxColumn::traces, or of forces.
  bool has_forces = false;                     ///< They replace the residuals.
  std::optional<TetrahedralPatches> tetrahedra;
};

namespace
{
/// A patch is iterated on until a further step would take less than this share from its energy.
/// That costs about a third as much in effectivity.
constexpr double tolerated_excess = 0.015;

/// As for fair_spread, in 3D. The preconditioner of a regular cell misjudges what a step can gain
/// by about its root. The factor brings the entries near one.
Lanes spread_of(LaneMatrix a, const Lanes &factor)
{
  for (auto &row : a)
    for (Lanes &entry : row)
      entry *= factor;
  LaneMatrix inverse;
  std::ignore = invert(3, a, inverse);
  return (a[0][0] + a[1][1] + a[2][2]) * (inverse[0][0] + inverse[1][1] + inverse[2][2]) / 9.;
}

class FluxPatch : public PatchOperator
{
public:
  FluxPatch(const PatchLayout &layout, const FluxPatches::Data &input, CellOperators &operators)
      : input(input), operators(operators), space(operators.space), norms(operators.norms),
        degree(layout.degree), has_reaction(layout.has_reaction), system(layout, operators),
        m(system.m)
  {
    if (input.make_conditions != nullptr)
      coupling = input.make_conditions(input.mesh, input.boundary, layout, system, operators);
    if (!layout.is_iterated)
      return;
    bubbles = &operators.bubbles(has_reaction).sparse;
    for (const PatchLayout::Member &member : layout.members)
    {
      fields.push_back(operators.member_fields(member.norm, member.shape));
      bubble_solvers.push_back(operators.bubble_solver(member.norm, has_reaction));
    }
  }

  void apply(const std::vector<Batch> &cells, std::vector<Contributions> &results) const override
  {
    const std::size_t n = results.size();
    thread_local LaneVector traces, data, tau, shares;
    for (LaneVector *vector : {&traces, &tau, &shares})
      vector->resize(std::max(vector->size(), n * n_traces()));
    data.resize(std::max(data.size(), n * n_data()));
    for (std::size_t row = 0; row < n; ++row)
      solve(cells, row, &traces[row * n_traces()], data.data() + row * n_data());
    if (coupling && !input.has_forces)
    {
      for (std::size_t row = 0; row < n; ++row)
        gather_sides(row, cells, &tau[row * n_traces()]);
      coupling->share_out(cells, data.data(), tau.data(), shares.data());
    }
    if (coupling)
      coupling->impose(cells, input.has_forces ? nullptr : shares.data(), traces.data());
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
    if (!input.has_forces)
    {
      balance(column, cells, traces, data);
      return;
    }
    respond(column, cells, traces);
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

  /// Reads the traces of tau, or the forces.
  void gather_sides(const unsigned column, const std::vector<Batch> &cells, Lanes *out) const
  {
    for (unsigned k = 0; k < cells.size(); ++k)
      for (const unsigned face : system.members[k].solver->faces)
        input.traces.gather((*input.rows)[column], cells[k], face, degree, m,
                            std::exchange(out, out + m),
                            input.has_forces ? 0 : space.kind.n_faces());
  }

  void balance(const unsigned column, const std::vector<Batch> &cells, Lanes *traces,
               Lanes *data) const
  {
    const std::size_t n_moments = system.members[0].solver->load.columns();
    thread_local LaneVector storage;
    storage.resize(std::max(storage.size(), (cells.size() + 1) * n_moments));
    Lanes *moments = storage.data();
    gather_data(column, cells, traces, moments, data);
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      input.moments.gather(input.columns[column].moments, cells[k], 0, degree, n_moments,
                           moments + k * n_moments);
      multiply(system.members[k].solver->load, moments + k * n_moments,
               traces + system.members[k].first_side * m);
    }
    system.remove_defects(data, traces);
    system.project(data, traces);
    if (bubbles != nullptr)
      improve(cells, moments, traces);
  }

  void respond(const unsigned column, const std::vector<Batch> &cells, Lanes *traces) const
  {
    thread_local LaneVector own;
    own.resize(n_traces());
    gather_sides(column, cells, own.data());
    const Lanes factor = norms.greatest_factor(cells);
    for (Lanes &force : own)
      force *= factor;
    system.respond(own.data(), traces, Write::assign);
    system.project(nullptr, traces);
  }

  /// The hat times the jumps of tau. The first two arrays are room to work in.
  void gather_data(const unsigned column, const std::vector<Batch> &cells, Lanes *traces,
                   Lanes *work, Lanes *data) const
  {
    gather_sides(column, cells, traces);
    for (const PatchSystem::Constraint &constraint : system.constraints)
    {
      system.jump(constraint, traces, work);
      multiply(constraint.product->of_trace, work, data);
      if (constraint.other_side == PatchSystem::no_side)
      {
        input.columns[column].neumann.gather(cells[constraint.member], constraint.face,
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
    const std::size_t n_bubbles = bubbles->combine.columns();
    thread_local std::vector<LaneMatrix> weights;
    thread_local LaneVector field, image, forces, residual, change, penalties, target, missed;
    weights.resize(cells.size());
    field.resize(space.size());
    image.resize(space.size());
    forces.resize(n_traces);
    residual.resize(n_traces + cells.size() * n_bubbles);
    target.resize(space.divergence_modes.size());
    missed.resize(target.size());
    penalties.resize(cells.size());
    Lanes factor = 0.;
    Lanes spread = 1.;
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      const Lanes own = input.columns[0].gather_weights(cells[k], weights[k]);
      factor = max(factor, own);
      if (has_reaction)
        penalties[k] = norms.penalties(cells[k]);
      if (space.kind.n_corners() == 8)
        spread = max(spread, spread_of(weights[k], own) / fair_spread);
    }

    const auto first_trace = [&](const std::size_t k) { return system.members[k].first_side * m; };
    // With a reaction, the norm also has the penalty for what the divergence misses of its target.
    const auto test = [&](const std::size_t k, const Lanes *aim, Lanes *out)
    {
      space.apply_mass(weights[k], field.data(), image.data());
      if (has_reaction)
        operators.add_penalty(penalties[k], field.data(), aim, missed.data(), image.data());
      fields[k]->of_traces.test.apply(image.data(), out + first_trace(k));
      bubbles->test.apply(image.data(), out + n_traces + k * n_bubbles);
    };
    Lanes energy = 0.;
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      fields[k]->of_traces.combine.apply(traces + first_trace(k), field.data());
      const SparseMatrix &to_divergence = fields[k]->to_divergence;
      to_divergence.apply(moments + k * to_divergence.columns(), target.data());
      fields[k]->of_divergence.apply(target.data(), field.data(), Write::add);
      test(k, target.data(), residual.data());
      energy += dot(field.data(), image.data(), field.size());
      if (has_reaction)
        energy -= dot(target.data(), missed.data(), missed.size());
    }
    std::ignore = solve_iteratively(
        [&](const Lanes *in, Lanes *out)
        {
          for (std::size_t k = 0; k < cells.size(); ++k)
          {
            fields[k]->of_traces.combine.apply(in + first_trace(k), field.data());
            bubbles->combine.apply(in + n_traces + k * n_bubbles, field.data(), Write::add);
            test(k, nullptr, out);
          }
        },
        [&](const Lanes *in, Lanes *out)
        {
          std::copy_n(in, n_traces, forces.data());
          system.respond(forces.data(), out, Write::assign);
          system.project(nullptr, out);
          for (std::size_t k = 0, first = n_traces; k < cells.size(); ++k, first += n_bubbles)
          {
            bubble_solvers[k]->apply(in + first, out + first);
            for (std::size_t i = 0; system.members[k].scale != 1. && i < n_bubbles; ++i)
              out[first + i] *= system.members[k].scale;
          }
        },
        residual, change, tolerated_excess * energy / (factor * sqrt(spread)));
    for (std::size_t i = 0; i < n_traces; ++i)
      traces[i] -= change[i];
  }

  const FluxPatches::Data &input;
  const CellOperators &operators;
  const HdivSpace &space;
  const NormTable &norms;
  const unsigned degree;
  const bool has_reaction;
  const PatchSystem system;
  const std::size_t m;
  std::unique_ptr<const PatchConditions> coupling;
  const FieldBasis *bubbles = nullptr; ///< Set, like the next two, if the layout is rough.
  std::vector<std::shared_ptr<const MemberFields>> fields;
  std::vector<std::shared_ptr<const SparseMatrix>> bubble_solvers;
};

/// For a layout that TetrahedralPatches takes.
class TetrahedralPatch : public PatchOperator
{
public:
  TetrahedralPatch(PatchLayout layout, const FluxPatches::Data &input)
      : layout(std::move(layout)), input(input)
  {
  }

  void apply(const std::vector<Batch> &members, std::vector<Contributions> &results) const override
  {
    Indices cells(members.size());
    for (unsigned l = 0; l < members[0].size; ++l)
    {
      for (std::size_t k = 0; k < members.size(); ++k)
        cells[k] = members[k].cells[l];
      input.tetrahedra.value().solve(layout, cells, input.columns, *input.rows, results);
    }
  }

  std::size_t bytes() const override
  {
    return layout.members.size() * sizeof(PatchLayout::Member) +
           layout.faces.size() * sizeof(PatchLayout::Face);
  }

private:
  const PatchLayout layout;
  const FluxPatches::Data &input;
};
} // namespace

FluxPatches::FluxPatches(const Patches &patches, const FluxResiduals &first, const Degrees &degrees,
                         ByDegree<CellOperators> &operators,
                         const MakePatchConditions make_conditions, const bool responds)
    : degrees(degrees), operators(operators),
      data(std::make_unique<Data>(first, degrees, operators, make_conditions, responds)),
      loop(data->mesh, first.boundary, patches, operators[data->mesh.degree].norms,
           {Iteration::preconditioned,
            make_conditions == nullptr && !operators[data->mesh.degree].space.is_subspace(),
            responds || data->mesh.kept != nullptr},
           [this](const PatchLayout &layout) -> std::unique_ptr<PatchOperator>
           {
             if (data->tetrahedra && data->tetrahedra->takes(layout))
               return std::make_unique<TetrahedralPatch>(layout, *data);
             return std::make_unique<FluxPatch>(layout, *data, this->operators[layout.degree]);
           })
{
}

FluxPatches::~FluxPatches() = default;

bool FluxPatches::serves(const FluxResiduals &column, const MakePatchConditions make_conditions,
                         const bool responds) const
{
  return data->responds == responds && loop.boundary.agrees_with(column.boundary) &&
         data->make_conditions == make_conditions &&
         data->neumann_degree == column.neumann.space.degree;
}

std::vector<CellData> FluxPatches::equilibrate(const std::vector<FluxColumn> &columns,
                                               std::vector<CellData> rows)
{
  AssertDimension(rows.size(), columns.size());
  data->columns = columns.data();
  data->rows = &rows;
  data->has_forces = false;
  loop.add_solutions(rows, [&](const unsigned cell)
                     { return std::pair(0U, operators[degrees[cell]].space.trace_size()); });
  data->rows = nullptr;
  return rows;
}

std::vector<CellData> FluxPatches::respond(const std::vector<CellData> &forces)
{
  Assert(data->responds, dealii::ExcInternalError());
  const Mesh &mesh = data->mesh;
  data->rows = &forces;
  data->has_forces = true;
  std::vector<CellData> sums(forces.size());
  for (CellData &sum : sums)
    sum = mesh.make_data(mesh.n_cells(), degrees,
                         [&](const unsigned k) { return operators[k].space.trace_size(); });
  loop.add_solutions(sums);
  return sums;
}
} // namespace hypercircle::internal
