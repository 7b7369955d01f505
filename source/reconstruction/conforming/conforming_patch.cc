#include "reconstruction/conforming/conforming_patch.h"

#include "patch/degree_maps.h"
#include "patch/patch_loop.h"
#include "reconstruction/conforming/patch_iteration.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// Above so many nodes of a cell, the parts of its matrix take too much memory.
constexpr unsigned most_nodes_for_parts = 216;

/// The data of one call.
struct Columns
{
  std::vector<const CellData *> values; ///< On all cells.
  const CellData *metrics = nullptr;    ///< As in NodalResiduals, for patches that are iterated on.
  double share = 0.;                    ///< At which that iteration ends.
};

/// What the patches of one degree share.
struct Context : CellSpace
{
  Context(const Mesh &mesh, const Columns &columns, const NormTable &norms,
          const DegreeMaps &functions, const DegreeMaps &functionals, const unsigned degree,
          const Space &test_space, Space nodal)
      : CellSpace(mesh, std::move(nodal)), columns(columns), mesh(mesh), norms(norms),
        functions(functions), functionals(functionals), degree(degree), test_space(test_space)
  {
  }

  /// A hat is the weight of the norm.
  std::shared_ptr<const Stiffness> form(const std::optional<HatShape> hat)
  {
    return forms.get({hat.value_or(HatShape()).key()}, [&] { return Stiffness(space, hat); });
  }

  std::shared_ptr<const Matrix> matrix(const unsigned index, const std::optional<HatShape> hat)
  {
    const Norm &norm = norms.norms[index];
    return matrices.get({index, hat.value_or(HatShape()).key()},
                        [&] { return (*form(hat))(norm.metric, norm.reaction); });
  }

  const Columns &columns;
  const Mesh &mesh;
  const NormTable &norms;
  const DegreeMaps &functions, &functionals;
  const unsigned degree;
  const Space &test_space;
  Cache<Stiffness> forms;
  Cache<Matrix> matrices, products, parts;
};

/// A problem for a continuous function on a patch.
class ConformingPatch : public PatchOperator
{
public:
  void apply(const std::vector<Batch> &cells, std::vector<Contributions> &results) const final
  {
    for (unsigned column = 0; column < results.size(); ++column)
      apply_to_column(cells, column, results[column]);
  }
  virtual void apply_to_column(const std::vector<Batch> &cells, unsigned column,
                               Contributions &result) const = 0;

  std::size_t bytes() const override
  {
    std::size_t sum = space.bytes() + factors.bytes() + (iteration ? iteration->bytes() : 0);
    for (const auto &matrix : matrices)
      sum += matrix->bytes() / matrix.use_count();
    return sum;
  }

protected:
  /// Either the hat is the weight of the norm, or the function vanishes where the hat does.
  ConformingPatch(const PatchLayout &layout, Context &context, const bool weighted)
      : context(context), space(layout, context, !weighted), n(space.n)
  {
    if (layout.is_iterated)
    {
      const auto parts = [&](unsigned /*member*/, const Indices &nodes)
      {
        return context.parts.get(Key(nodes.begin(), nodes.end()),
                                 [&] { return context.form({})->stack(nodes); });
      };
      iteration.emplace(space, parts,
                        context.columns.metrics->width() - (layout.has_reaction ? 0 : 1));
      return;
    }
    for (const PatchLayout::Member &member : layout.members)
    {
      scales.push_back(member.scale);
      matrices.push_back(
          context.matrix(member.norm, weighted ? std::optional(member.shape) : std::nullopt));
    }
    // A factorisation would be too dear, or lose the digits of the weaker cells.
    if (space.size() > 3000 || *std::min_element(scales.begin(), scales.end()) < 1e-8)
      iteration.emplace(
          space,
          [&](const unsigned member, const Indices &nodes)
          {
            const PatchLayout::Member &own = layout.members[member];
            Key key(nodes.begin(), nodes.end());
            key.insert(key.end(), {-1, own.norm, weighted ? own.shape.key() : 0});
            return context.parts.get(key, [&] { return matrices[member]->select(nodes, nodes); });
          },
          1);
    else
      factors = space.factorize(matrices, scales);
  }

  /// Takes the load at the nodes of the members to the solution there, in the scale of the patch.
  /// Returns the factor to the true scale.
  Lanes solve(const std::vector<Batch> &cells, LaneVector &nodes) const
  {
    thread_local LaneVector unknowns, weights;
    unknowns.assign(iteration ? space.size() : space.padded_size(), 0.);
    space.condense(nodes.data(), unknowns.data());
    const Lanes greatest = context.norms.greatest_factor(cells);
    if (!iteration)
      factors.solve(unknowns.data());
    else if (!matrices.empty())
      iteration->solve(LaneVector(scales.begin(), scales.end()).data(), 1, 1e-18, unknowns);
    else
    {
      const std::size_t width = context.columns.metrics->width();
      weights.resize(cells.size() * width);
      for (std::size_t k = 0; k < cells.size(); ++k)
        context.columns.metrics->gather(cells[k], &weights[k * width]);
      const Lanes unit = 1. / greatest;
      for (Lanes &weight : weights)
        weight *= unit;
      iteration->solve(weights.data(), width, context.columns.share, unknowns);
    }
    space.distribute(unknowns.data(), nodes.data());
    return 1. / greatest;
  }

  void gather_residuals(const Batch &cells, const unsigned column, Lanes *out) const
  {
    context.functionals.gather(*context.columns.values[column], cells, 0, context.degree,
                               context.test_space.size(), out);
  }

  /// The function of the patch that has the given values at its free nodes.
  LaneVector interpolate(const LaneVector &nodes) const
  {
    LaneVector unknowns(space.size());
    for (std::size_t i = 0; i < unknowns.size(); ++i)
      unknowns[i] = nodes[space.masters[i]];
    LaneVector result(nodes.size());
    space.distribute(unknowns.data(), result.data());
    return result;
  }

  void multiply_cells(const LaneVector &nodes, LaneVector &images) const
  {
    for (std::size_t k = 0; k < matrices.size(); ++k)
    {
      multiply(*matrices[k], &nodes[k * n], &images[k * n]);
      for (std::size_t i = k * n; scales[k] != 1. && i < (k + 1) * n; ++i)
        images[i] *= scales[k];
    }
  }

  const Context &context;
  const PatchSpace space;
  const std::size_t n;        ///< The number of nodes of a cell.
  std::vector<double> scales; ///< Empty, like the matrices, if the layout is iterated on.

private:
  std::vector<std::shared_ptr<const Matrix>> matrices;
  BlockCholesky factors;
  std::optional<PatchIteration> iteration; ///< If it is set, it replaces the factors.
};

class SupportedPatch : public ConformingPatch
{
public:
  SupportedPatch(const PatchLayout &layout, Context &shared)
      : ConformingPatch(layout, shared, false)
  {
  }

  void apply_to_column(const std::vector<Batch> &cells, const unsigned column,
                       Contributions &result) const override
  {
    thread_local LaneVector nodes;
    nodes.resize(n * cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
      gather_residuals(cells[k], column, &nodes[k * n]);
    const Lanes factor = solve(cells, nodes);
    for (Lanes &value : nodes)
      value *= factor;
    for (std::size_t k = 0; k < cells.size(); ++k)
      context.functions.add(cells[k], 0, context.degree, n, &nodes[k * n], result);
  }
};

class ProjectingPatch : public ConformingPatch
{
public:
  ProjectingPatch(const PatchLayout &layout, Context &shared)
      : ConformingPatch(layout, shared, false)
  {
    const std::vector<Coordinates> nodes = shared.space.nodes().points();
    for (const PatchLayout::Member &member : layout.members)
      for (const Coordinates &x : nodes)
        hat.push_back(member.shape.value(shared.mesh.kind, x));
  }

  void apply_to_column(const std::vector<Batch> &cells, const unsigned column,
                       Contributions &result) const override
  {
    LaneVector given(hat.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
      gather_residuals(cells[k], column, &given[k * n]);
    for (std::size_t i = 0; i < hat.size(); ++i)
      given[i] *= hat[i];

    // The iteration sees the jumps alone, so that it keeps its digits however small they are.
    const Lanes offset = space.floats ? given[0] : 0.;
    for (Lanes &value : given)
      value -= offset;
    LaneVector nearest = interpolate(given);
    for (std::size_t i = 0; i < hat.size(); ++i)
      given[i] -= nearest[i];
    LaneVector correction(hat.size());
    multiply_cells(given, correction);
    std::ignore = solve(cells, correction);
    for (std::size_t i = 0; i < hat.size(); ++i)
      nearest[i] += correction[i] + offset;
    for (std::size_t k = 0; k < cells.size(); ++k)
      context.functions.add(cells[k], 0, context.degree, n, &nearest[k * n], result);
  }

private:
  std::vector<double> hat; ///< At the nodes of the members.
};

class WeightedPatch : public ConformingPatch
{
public:
  WeightedPatch(const PatchLayout &layout, Context &shared) : ConformingPatch(layout, shared, true)
  {
    for (const PatchLayout::Member &member : layout.members)
      products.push_back(
          shared.products.get({member.shape.key()}, [&] { return product(member.shape); }));
  }

  void apply_to_column(const std::vector<Batch> &cells, const unsigned column,
                       Contributions &result) const override
  {
    LaneVector nodes(n * cells.size());
    LaneVector work(std::max<std::size_t>(nodes.size(), context.test_space.size()));
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      gather_residuals(cells[k], column, work.data());
      multiply(*products[k], work.data(), &nodes[k * n]);
    }
    // What Galerkin orthogonality leaves is spread, so that the pinned node is of no account.
    const Lanes defect =
        std::accumulate(nodes.begin(), nodes.end(), Lanes(0.)) /
        (static_cast<double>(n) * std::accumulate(scales.begin(), scales.end(), 0.));
    for (std::size_t i = 0; space.floats && i < nodes.size(); ++i)
      nodes[i] -= scales[i / n] * defect;

    const Lanes factor = solve(cells, nodes);
    multiply_cells(nodes, work);
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      const Lanes energy = factor * abs(dot(&nodes[k * n], &work[k * n], n));
      result.add(cells[k], 0, 1, &energy);
    }
  }

private:
  /// Takes the residuals of a cell to Res(hat v).
  Matrix product(const HatShape hat) const
  {
    const Rule nodes = context.test_space.nodes();
    std::vector<double> weights;
    for (const Coordinates &x : nodes.points())
      weights.push_back(hat.value(context.mesh.kind, x));
    return TensorProduct(1, context.space.values(nodes).dense())
        .weighted({weights})
        .dense()
        .transpose();
  }

  std::vector<std::shared_ptr<const Matrix>> products;
};

/// The loop over patches of one kind, for data in nodal spaces of these degrees.
template <typename Patch>
class PatchSolver
{
public:
  /// The unknowns of a patch lie in space(degree), or else in the spaces of the data.
  PatchSolver(const Mesh &mesh, const Patches &patches, const ByDegree<Space> &of_data,
              Degrees of_cells, NormTable table, const Boundary &boundary,
              const Iteration iteration = Iteration::none, const bool is_repeated = false,
              const std::function<Space(unsigned)> &space = {})
      : mesh(mesh), spaces(of_data), degrees(std::move(of_cells)), norms(std::move(table)),
        functions(mesh, degrees,
                  [&](const unsigned a, const unsigned b) { return spaces[b].from(spaces[a]); }),
        functionals(mesh, degrees,
                    [&](const unsigned a, const unsigned b)
                    { return spaces[a].from(spaces[b]).transpose(); }),
        contexts(mesh.by_degree(
            [&](const unsigned k)
            {
              return Context(mesh, columns, norms, functions, functionals, k, spaces[k],
                             space ? space(k) : spaces[k]);
            })),
        loop(mesh, boundary, patches, norms, {iteration, true, is_repeated},
             [this](const PatchLayout &layout)
             { return std::make_unique<Patch>(layout, contexts[layout.degree]); })
  {
  }

  bool serves(const NodalResiduals &residuals, const NormTable &table) const
  {
    const Space &space = residuals.spaces[mesh.degree];
    return space.size() == spaces[mesh.degree].size() &&
           space.is_piecewise() == spaces[mesh.degree].is_piecewise() &&
           residuals.degrees == degrees && table == norms &&
           loop.boundary.agrees_with(residuals.boundary);
  }

  std::vector<CellData> add_solutions(Columns given, std::vector<CellData> sums)
  {
    columns = std::move(given);
    loop.add_solutions(sums);
    return sums;
  }

  /// For solutions in the spaces of the data.
  std::vector<CellData> sum_solutions(Columns given)
  {
    std::vector<CellData> sums(given.values.size());
    for (CellData &sum : sums)
      sum = mesh.make_data(mesh.n_cells(), degrees,
                           [&](const unsigned k) { return spaces[k].size(); });
    return add_solutions(std::move(given), std::move(sums));
  }

private:
  const Mesh &mesh;
  const ByDegree<Space> spaces;
  const Degrees degrees;
  const NormTable norms;
  const DegreeMaps functions, functionals;
  Columns columns;
  ByDegree<Context> contexts;
  PatchLoop loop;
};
} // namespace

PatchSums make_patch_sums(const Patches &patches, const NodalResiduals &residuals,
                          const bool is_repeated, const double share)
{
  using Solver = PatchSolver<SupportedPatch>;
  const Mesh &mesh = residuals.rules.mesh;
  NormTable norms(mesh, residuals.norms);
  const auto build = [&]
  {
    return std::make_shared<Solver>(
        mesh, patches, residuals.spaces, residuals.degrees, std::move(norms), residuals.boundary,
        residuals.spaces[mesh.degree].size() <= most_nodes_for_parts ? Iteration::plain
                                                                     : Iteration::none,
        is_repeated || mesh.kept != nullptr);
  };
  const auto solver =
      mesh.keep<Solver>(build, [&](const Solver &old) { return old.serves(residuals, norms); });
  return [&residuals, solver, share](const std::vector<const CellData *> &loads) {
    return solver->sum_solutions({loads, &residuals.metrics, share});
  };
}

FEField continuous_function(const Mesh &mesh, const Patches &patches,
                            const ZeroedVector<RoundedNorm> &norms, const FEField &u)
{
  FEField given = raise_degree(mesh, u);
  mesh.import(given.values);
  const Degrees degrees = mesh.cell_degrees();
  const Boundary free(mesh, mesh.boundary_ids);
  FEField result(mesh, 0, degrees, given.spaces);
  PatchSolver<ProjectingPatch> solver(mesh, patches, given.spaces, degrees, {mesh, norms}, free);
  result.values = std::move(solver.sum_solutions({{&given.values}})[0]);
  result.largest_value = u.largest_value;
  return result;
}

std::vector<double> weighted_patch_energies(const Patches &patches, const NodalResiduals &residuals)
{
  const Mesh &mesh = residuals.rules.mesh;
  const auto space = [&](const unsigned k)
  { return Space::nodal(mesh.kind, residuals.spaces[k].degree - 1); };
  PatchSolver<WeightedPatch> solver(mesh, patches, residuals.spaces, residuals.degrees,
                                    {mesh, residuals.norms}, residuals.boundary, Iteration::none,
                                    false, space);
  const std::vector<CellData> shares =
      solver.add_solutions({{&residuals.values}}, {CellData(mesh.n_cells(), 1)});
  std::vector<double> result(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    result[cell] = *shares[0][cell];
  return result;
}
} // namespace hypercircle::internal
