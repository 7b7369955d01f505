#include "implicit/conforming_patch.h"

#include "implicit/elimination.h"
#include "patch/degree_maps.h"
#include "patch/patch_loop.h"
#include "reference/conjugate_gradients.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// What all patches share.
struct SharedData
{
  SharedData(const Mesh &mesh, const NodalResiduals &residuals)
      : mesh(mesh), residuals(residuals), norms(mesh, residuals.norms),
        functions(mesh, residuals.degrees,
                  [&](const unsigned from, const unsigned to)
                  { return residuals.spaces[to].from(residuals.spaces[from]); }),
        functionals(mesh, residuals.degrees,
                    [&](const unsigned from, const unsigned to)
                    { return residuals.spaces[from].from(residuals.spaces[to]).transpose(); })
  {
  }

  const Mesh &mesh;
  const NodalResiduals &residuals;
  const NormTable norms;
  const DegreeMaps functions, functionals;
};

/// What the patches of one degree share.
struct Context
{
  Context(const SharedData &shared, const unsigned degree, const bool weighted)
      : shared(shared), mesh(shared.mesh), norms(shared.norms), degree(degree),
        test_space(shared.residuals.spaces[degree]),
        space(weighted ? Space::nodal(mesh.kind, test_space.degree - 1) : test_space),
        weighted(weighted), face_nodes(space.face_nodes()),
        restrictions(mesh.tabulate([face = space.on_face()](const Embedding e)
                                   { return face.restriction(e); }))
  {
  }

  std::shared_ptr<const Matrix> matrix(const PatchLayout::Member &member)
  {
    const std::optional<HatShape> hat = weighted ? std::optional(member.shape) : std::nullopt;
    const std::int64_t shape = hat.value_or(HatShape()).key();
    const Norm &norm = norms.norms[member.norm];
    return matrices.get({member.norm, shape},
                        [&]
                        {
                          return (*forms.get({shape}, [&] { return Stiffness(space, hat); }))(
                              norm.metric, norm.reaction);
                        });
  }

  /// Takes the residuals of a cell to Res(hat v).
  std::shared_ptr<const Matrix> product(const HatShape hat)
  {
    return products.get({hat.key()},
                        [&]
                        {
                          const Rule nodes = test_space.nodes();
                          std::vector<double> weights;
                          for (const Coordinates &x : nodes.points())
                            weights.push_back(hat.value(mesh.kind, x));
                          return TensorProduct(1, space.values(nodes).dense())
                              .weighted({weights})
                              .dense()
                              .transpose();
                        });
  }

  const SharedData &shared;
  const Mesh &mesh;
  const NormTable &norms;
  const unsigned degree;
  const Space &test_space;
  const Space space;
  const bool weighted;
  const std::vector<Indices> face_nodes;
  const std::vector<Matrix> restrictions;
  Cache<Stiffness> forms;
  Cache<Matrix> matrices, products;
};

/// Patches at hanging nodes in 3D are large and seldom alike, so they are solved by iteration.
class ConformingPatch : public PatchOperator
{
public:
  ConformingPatch(const PatchLayout &layout, Context &context)
      : context(context), n(context.space.size())
  {
    for (const PatchLayout::Member &member : layout.members)
    {
      scales.push_back(member.scale);
      matrices.push_back(context.matrix(member));
      if (context.weighted)
        products.push_back(context.product(member.shape));
    }

    const Elimination elimination = constrain(layout);
    std::map<unsigned, unsigned> numbers;
    for (unsigned node = 0; node < n * matrices.size(); ++node)
      for (const auto &[master, weight] : elimination.expand({{node, 1.}}))
      {
        const unsigned unknown = numbers.try_emplace(master, numbers.size()).first->second;
        entries.push_back({node, unknown, weight});
        diagonal.resize(numbers.size());
        diagonal[unknown] +=
            weight * weight * scales[node / n] * (*matrices[node / n])(node % n, node % n);
      }
  }

  void apply(const std::vector<Batch> &cells, Contributions &result) const override
  {
    LaneVector nodes(n * cells.size());
    LaneVector images(nodes.size());
    LaneVector load(diagonal.size());
    LaneVector solution;
    gather_load(cells, nodes);
    condense(nodes, load.data());
    conjugate_gradients(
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

    Lanes factor;
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      std::int64_t greatest = context.norms.log_scale[cells[0].cells[l]];
      for (const Batch &member : cells)
        greatest = std::max(greatest, context.norms.log_scale[member.cells[l]]);
      factor[l] = RoundedNorm::factor(-greatest);
    }
    distribute(solution.data(), nodes);
    if (context.weighted)
      multiply_cells(nodes, images);
    for (std::size_t k = 0; k < cells.size(); ++k)
      if (context.weighted)
      {
        const Lanes energy = factor * abs(dot(&nodes[k * n], &images[k * n], n));
        result.add(cells[k], 0, 1, &energy);
      }
      else
      {
        for (std::size_t i = k * n; i < (k + 1) * n; ++i)
          nodes[i] *= factor;
        context.shared.functions.add(cells[k], 0, context.degree, n, &nodes[k * n], result);
      }
  }

  std::size_t bytes() const override
  {
    std::size_t sum = entries.size() * sizeof(Entry) + diagonal.size() * sizeof(double);
    for (const auto &matrix : matrices)
      sum += matrix->bytes() / matrix.use_count();
    return sum;
  }

private:
  struct Entry
  {
    unsigned node;
    unsigned unknown;
    double weight;
  };

  void gather_load(const std::vector<Batch> &cells, LaneVector &nodes) const
  {
    LaneVector residuals(context.weighted ? context.test_space.size() : 0);
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      context.shared.functionals.gather(context.shared.residuals.values, cells[k], 0,
                                        context.degree, context.test_space.size(),
                                        context.weighted ? residuals.data() : &nodes[k * n]);
      if (context.weighted)
        multiply(*products[k], residuals.data(), &nodes[k * n]);
    }
    // What Galerkin orthogonality leaves is spread, so that the choice of the pinned node is of no
    // account.
    if (context.weighted && floats)
    {
      const Lanes defect =
          std::accumulate(nodes.begin(), nodes.end(), Lanes(0.)) /
          (static_cast<double>(n) * std::accumulate(scales.begin(), scales.end(), 0.));
      for (std::size_t i = 0; i < nodes.size(); ++i)
        nodes[i] -= scales[i / n] * defect;
    }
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

  /// The faces of the members on which the solution is zero.
  std::set<std::pair<unsigned, unsigned>> closed_faces(const PatchLayout &layout) const
  {
    std::set<std::pair<unsigned, unsigned>> closed;
    for (unsigned k = 0; k < matrices.size() && !context.weighted; ++k)
      for (unsigned face = 0; face < context.mesh.kind.n_faces(); ++face)
        closed.emplace(k, face);
    for (const PatchLayout::Face &face : layout.faces)
    {
      if (face.across == Across::dirichlet)
        closed.emplace(face.member, face.face);
      else
        closed.erase({face.member, face.face});
      if (face.is_inner())
        closed.erase({face.other_member, face.other_face});
    }
    return closed;
  }

  Elimination constrain(const PatchLayout &layout)
  {
    const unsigned n_on_face = context.face_nodes[0].size();
    const auto node = [&](const unsigned member, const unsigned face, const unsigned i)
    { return static_cast<unsigned>(member * n + context.face_nodes[face][i]); };

    Elimination elimination(n * matrices.size());
    const auto closed = closed_faces(layout);
    for (const auto &[member, face] : closed)
      for (unsigned i = 0; i < n_on_face; ++i)
        elimination.impose({{node(member, face, i), 1.}});

    const auto reacts = [&](const PatchLayout::Member &member)
    { return context.norms.norms[member.norm].reaction > 0.; };
    floats = closed.empty() && std::none_of(layout.members.begin(), layout.members.end(), reacts);
    if (floats)
      elimination.impose({{0, 1.}});

    for (const Across across : {Across::same, Across::coarser})
      for (const PatchLayout::Face &face : layout.faces)
        for (unsigned i = 0; face.across == across && i < n_on_face; ++i)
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

  const Context &context;
  const std::size_t n; ///< The number of nodes of a cell.
  std::vector<std::shared_ptr<const Matrix>> matrices, products;
  bool floats = false; ///< Nothing fixes the constant.
  std::vector<double> scales;
  std::vector<Entry> entries;
  std::vector<double> diagonal;
};

CellData solve(const Mesh &mesh, const Patches &patches, const NodalResiduals &residuals,
               const bool weighted)
{
  const SharedData shared(mesh, residuals);
  auto contexts = mesh.by_degree([&](const unsigned k) { return Context(shared, k, weighted); });
  return solve_patches(
      mesh, patches, shared.norms,
      mesh.make_data(mesh.n_cells(), residuals.degrees,
                     [&](const unsigned k) { return weighted ? 1 : residuals.spaces[k].size(); }),
      [&](const PatchLayout &layout)
      { return std::make_unique<ConformingPatch>(layout, contexts[layout.degree]); });
}
} // namespace

CellData sum_of_patch_solutions(const Mesh &mesh, const Patches &patches,
                                const NodalResiduals &residuals)
{
  return solve(mesh, patches, residuals, false);
}

std::vector<double> weighted_patch_energies(const Mesh &mesh, const Patches &patches,
                                            const NodalResiduals &residuals)
{
  const CellData shares = solve(mesh, patches, residuals, true);
  std::vector<double> result(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    result[cell] = *shares[cell];
  return result;
}
} // namespace hypercircle::internal
