#include "reconstruction/conforming/conforming_patch.h"

#include "algebra/conjugate_gradients.h"
#include "patch/degree_maps.h"
#include "patch/patch_loop.h"
#include "reconstruction/conforming/elimination.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// The data of each column on all cells, in nodal spaces of these degrees.
struct Columns
{
  const Mesh &mesh;
  const ByDegree<Space> &spaces;
  const Degrees &degrees;
  const ZeroedVector<RoundedNorm> &norms;
  const Boundary &boundary;
  std::vector<const CellData *> values;
};

Columns columns_of(const NodalResiduals &residuals)
{
  return {residuals.rules.mesh, residuals.spaces,   residuals.degrees,
          residuals.norms,      residuals.boundary, {&residuals.values}};
}

/// What the patches of one degree share.
struct Context
{
  Context(const Columns &columns, const NormTable &norms, const DegreeMaps &functions,
          const DegreeMaps &functionals, const unsigned degree, Space nodal)
      : columns(columns), mesh(columns.mesh), norms(norms), functions(functions),
        functionals(functionals), degree(degree), test_space(columns.spaces[degree]),
        space(std::move(nodal)), face_nodes(space.face_nodes()),
        restrictions(mesh.face_restrictions(space))
  {
  }

  /// A hat is the weight of the norm.
  std::shared_ptr<const Matrix> matrix(const unsigned index, const std::optional<HatShape> hat)
  {
    const std::int64_t shape = hat.value_or(HatShape()).key();
    const Norm &norm = norms.norms[index];
    const auto form = [&] { return Stiffness(space, hat); };
    return matrices.get({index, shape},
                        [&] { return (*forms.get({shape}, form))(norm.metric, norm.reaction); });
  }

  const Columns &columns;
  const Mesh &mesh;
  const NormTable &norms;
  const DegreeMaps &functions, &functionals;
  const unsigned degree;
  const Space &test_space;
  const Space space;
  const std::vector<Indices> face_nodes;
  const std::vector<Matrix> restrictions;

  Cache<Stiffness> forms;
  Cache<Matrix> matrices, products;
};

/// A problem for a continuous function on a patch. Patches at hanging nodes in 3D are large and
/// seldom alike, so it is solved by iteration.
class ConformingPatch : public PatchOperator
{
public:
  std::size_t bytes() const override
  {
    std::size_t sum =
        entries.size() * sizeof(Entry) + diagonal.size() * (sizeof(double) + sizeof(unsigned));
    for (const auto &matrix : matrices)
      sum += matrix->bytes() / matrix.use_count();
    return sum;
  }

protected:
  /// Either the hat is the weight of the norm, or the function vanishes where the hat does.
  ConformingPatch(const PatchLayout &layout, Context &context, const bool weighted)
      : context(context), n(context.space.size())
  {
    for (const PatchLayout::Member &member : layout.members)
    {
      scales.push_back(member.scale);
      matrices.push_back(
          context.matrix(member.norm, weighted ? std::optional(member.shape) : std::nullopt));
    }
    const Elimination elimination = constrain(layout, closed_faces(layout, weighted));
    std::map<unsigned, unsigned> numbers;
    for (unsigned node = 0; node < n * matrices.size(); ++node)
      for (const auto &[master, weight] : elimination.expand({{node, 1.}}))
      {
        const unsigned unknown = numbers.try_emplace(master, numbers.size()).first->second;
        entries.push_back({node, unknown, weight});
        masters.resize(numbers.size());
        masters[unknown] = master;
        diagonal.resize(numbers.size());
        diagonal[unknown] +=
            weight * weight * scales[node / n] * (*matrices[node / n])(node % n, node % n);
      }
  }

  /// Takes the load at the nodes of the members to the solution there, in the scale of the patch.
  /// Returns the factor to the true scale.
  Lanes solve(const std::vector<Batch> &cells, LaneVector &nodes) const
  {
    LaneVector images(nodes.size());
    LaneVector load(diagonal.size());
    LaneVector solution;
    condense(nodes, load.data());
    solve_iteratively(
        [&](const Lanes *in, Lanes *out)
        {
          distribute(in, nodes);
          multiply_cells(nodes, images);
          condense(images, out);
        },
        [&](const Lanes *in, Lanes *out)
        {
          for (unsigned i = 0; i < diagonal.size(); ++i)
            out[i] = in[i] * (1. / diagonal[i]);
        },
        load, solution);

    distribute(solution.data(), nodes);
    return 1. / context.norms.greatest_factor(cells);
  }

  void gather_residuals(const Batch &cells, const unsigned column, Lanes *out) const
  {
    context.functionals.gather(*context.columns.values[column], cells, 0, context.degree,
                               context.test_space.size(), out);
  }

  /// The function of the patch that has the given values at its free nodes.
  LaneVector interpolate(const LaneVector &nodes) const
  {
    LaneVector unknowns(masters.size());
    for (std::size_t i = 0; i < masters.size(); ++i)
      unknowns[i] = nodes[masters[i]];
    LaneVector result(nodes.size());
    distribute(unknowns.data(), result);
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
  const std::size_t n; ///< The number of nodes of a cell.
  bool floats = false; ///< Nothing fixes the constant.
  std::vector<double> scales;

private:
  using Faces = std::set<std::pair<unsigned, unsigned>>;

  struct Entry
  {
    unsigned node;
    unsigned unknown;
    double weight;
  };

  /// The faces of the members on which the solution is zero.
  Faces closed_faces(const PatchLayout &layout, const bool weighted) const
  {
    Faces closed;
    for (unsigned k = 0; k < matrices.size() && !weighted; ++k)
      for (unsigned face = 0; face < context.mesh.kind.n_faces(); ++face)
        closed.emplace(k, face);
    for (const PatchLayout::Face &face : layout.faces)
    {
      if (face.is_supported())
        closed.emplace(face.member, face.face);
      else
        closed.erase({face.member, face.face});
      if (face.is_inner())
        closed.erase({face.other_member, face.other_face});
    }
    return closed;
  }

  Elimination constrain(const PatchLayout &layout, const Faces &closed)
  {
    const unsigned n_on_face = context.face_nodes[0].size();
    const auto node = [&](const unsigned member, const unsigned face, const unsigned i)
    { return static_cast<unsigned>(member * n + context.face_nodes[face][i]); };

    Elimination elimination(n * matrices.size());
    for (const auto &[member, face] : closed)
      for (unsigned i = 0; i < n_on_face; ++i)
        elimination.impose({{node(member, face, i), 1.}});

    const auto reacts = [&](const PatchLayout::Member &member)
    { return context.norms.norms[member.norm].reaction > 0.; };
    floats = closed.empty() && std::none_of(layout.members.begin(), layout.members.end(), reacts);
    if (floats)
      elimination.impose({{0, 1.}});

    for (const auto type : {PatchLayout::FaceType::regular, PatchLayout::FaceType::hanging})
      for (const PatchLayout::Face &face : layout.faces)
        for (unsigned i = 0; face.type == type && i < n_on_face; ++i)
        {
          Combination row = {{node(face.member, face.face, i), -1.}};
          for (unsigned j = 0; j < n_on_face; ++j)
            if (const double weight = context.restrictions[face.embedding.code](i, j);
                std::abs(weight) > 1e-13)
              row[node(face.other_member, face.other_face, j)] += weight;
          elimination.impose(row);
        }
    return elimination;
  }

  void distribute(const Lanes *unknowns, LaneVector &nodes) const
  {
    std::fill(nodes.begin(), nodes.end(), Lanes(0.));
    for (const Entry &entry : entries)
      nodes[entry.node] += entry.weight * unknowns[entry.unknown];
  }

  void condense(const LaneVector &nodes, Lanes *unknowns) const
  {
    std::fill_n(unknowns, diagonal.size(), Lanes(0.));
    for (const Entry &entry : entries)
      unknowns[entry.unknown] += entry.weight * nodes[entry.node];
  }

  std::vector<std::shared_ptr<const Matrix>> matrices;
  std::vector<Entry> entries;
  Indices masters; ///< The node of each unknown.
  std::vector<double> diagonal;
};

class SupportedPatch : public ConformingPatch
{
public:
  SupportedPatch(const PatchLayout &layout, Context &shared)
      : ConformingPatch(layout, shared, false)
  {
  }

  void apply(const std::vector<Batch> &cells, const unsigned column,
             Contributions &result) const override
  {
    LaneVector nodes(n * cells.size());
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

  void apply(const std::vector<Batch> &cells, const unsigned column,
             Contributions &result) const override
  {
    LaneVector given(hat.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
      gather_residuals(cells[k], column, &given[k * n]);
    for (std::size_t i = 0; i < hat.size(); ++i)
      given[i] *= hat[i];

    // The iteration sees the jumps alone, so that it keeps its digits however small they are.
    const Lanes offset = floats ? given[0] : 0.;
    for (Lanes &value : given)
      value -= offset;
    LaneVector nearest = interpolate(given);
    for (std::size_t i = 0; i < hat.size(); ++i)
      given[i] -= nearest[i];
    LaneVector correction(hat.size());
    multiply_cells(given, correction);
    solve(cells, correction);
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

  void apply(const std::vector<Batch> &cells, const unsigned column,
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
    for (std::size_t i = 0; floats && i < nodes.size(); ++i)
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

/// The loop over patches of one kind.
template <typename Patch>
class PatchSolver
{
public:
  /// The unknowns of a patch lie in space(degree), or else in the spaces of the data.
  PatchSolver(const Patches &patches, Columns given,
              const std::function<Space(unsigned)> &space = {})
      : columns(std::move(given)), mesh(columns.mesh), patches(patches), norms(mesh, columns.norms),
        functions(mesh, columns.degrees,
                  [&](const unsigned a, const unsigned b)
                  { return columns.spaces[b].from(columns.spaces[a]); }),
        functionals(mesh, columns.degrees,
                    [&](const unsigned a, const unsigned b)
                    { return columns.spaces[a].from(columns.spaces[b]).transpose(); }),
        contexts(mesh.by_degree(
            [&](const unsigned k)
            {
              return Context(columns, norms, functions, functionals, k,
                             space ? space(k) : columns.spaces[k]);
            }))
  {
  }

  std::vector<CellData> add_solutions(std::vector<CellData> sums, const bool is_repeated = false)
  {
    return solve_patches(
        mesh, columns.boundary, patches, norms, std::move(sums),
        [&](const PatchLayout &layout)
        { return std::make_unique<Patch>(layout, contexts[layout.degree]); },
        is_repeated ? &kept : nullptr);
  }

  /// For solutions in the spaces of the data.
  std::vector<CellData> sum_solutions(const bool is_repeated = false)
  {
    std::vector<CellData> sums(columns.values.size());
    for (CellData &sum : sums)
      sum = mesh.make_data(mesh.n_cells(), columns.degrees,
                           [&](const unsigned k) { return columns.spaces[k].size(); });
    return add_solutions(std::move(sums), is_repeated);
  }

  Columns columns;

private:
  const Mesh &mesh;
  const Patches &patches;
  const NormTable norms;
  const DegreeMaps functions, functionals;
  ByDegree<Context> contexts;
  Cache<PatchOperator> kept;
};
} // namespace

PatchSums make_patch_sums(const Patches &patches, const NodalResiduals &residuals,
                          const bool is_repeated)
{
  return
      [is_repeated, solver = std::make_shared<PatchSolver<SupportedPatch>>(
                        patches, columns_of(residuals))](const std::vector<const CellData *> &loads)
  {
    solver->columns.values = loads;
    return solver->sum_solutions(is_repeated);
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
  result.values =
      std::move(PatchSolver<ProjectingPatch>(
                    patches, {mesh, given.spaces, degrees, norms, free, {&given.values}})
                    .sum_solutions()[0]);
  result.largest_value = u.largest_value;
  return result;
}

std::vector<double> weighted_patch_energies(const Patches &patches, const NodalResiduals &residuals)
{
  const Mesh &mesh = residuals.rules.mesh;
  const auto space = [&](const unsigned k)
  { return Space::nodal(mesh.kind, residuals.spaces[k].degree - 1); };
  const std::vector<CellData> shares =
      PatchSolver<WeightedPatch>(patches, columns_of(residuals), space)
          .add_solutions({CellData(mesh.n_cells(), 1)});
  std::vector<double> result(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    result[cell] = *shares[0][cell];
  return result;
}
} // namespace hypercircle::internal
