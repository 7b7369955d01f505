#include "implicit/conforming_patch.h"

#include "implicit/conjugate_gradients.h"

namespace hypercircle::internal
{
namespace
{
using Combination = std::map<unsigned, double>;

/// Gaussian elimination on homogeneous constraints between the nodes of a patch. It takes them in
/// any order, and with the repetitions that edges between several faces bring.
class Elimination
{
public:
  explicit Elimination(const unsigned n_nodes) : expansions(n_nodes) {}

  void impose(const Combination &constraint)
  {
    Combination row = expand(constraint);
    if (row.empty())
      return;
    const auto [pivot, weight] = *std::max_element(
        row.begin(), row.end(),
        [](const auto &a, const auto &b) { return std::abs(a.second) < std::abs(b.second); });
    row.erase(pivot);
    for (auto &entry : row)
      entry.second /= -weight;
    expansions[pivot] = row;
  }

  /// The same combination in terms of free nodes.
  Combination expand(Combination pending) const
  {
    Combination result;
    while (!pending.empty())
    {
      const auto [node, weight] = *pending.begin();
      pending.erase(pending.begin());
      if (!expansions[node])
        result[node] += weight;
      else
        for (const auto &[other, factor] : *expansions[node])
          pending[other] += weight * factor;
    }
    for (auto entry = result.begin(); entry != result.end();)
      entry = std::abs(entry->second) < 1e-11 ? result.erase(entry) : std::next(entry);
    return result;
  }

private:
  std::vector<std::optional<Combination>> expansions;
};

/// What all patches share.
struct Context
{
  const Mesh &mesh;
  const NormTable &norms;
  const Basis &basis;
  const CellData &residuals;
  std::vector<Matrix> restrictions;
  Cache<Matrix> matrices;
};

/// Patches at hanging nodes in 3D are large and seldom alike, so they are solved by iteration.
class ConformingPatch : public PatchOperator
{
public:
  ConformingPatch(const PatchLayout &layout, Context &context)
      : context(context), n(context.residuals.width())
  {
    for (const PatchLayout::Member &member : layout.members)
    {
      const Norm &norm = context.norms.norms[member.norm];
      scales.push_back(member.scale);
      matrices.push_back(context.matrices.get(
          {member.norm},
          [&] {
            return stiffness_matrix(context.mesh.dim, context.basis, norm.metric, norm.reaction);
          }));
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
    for (std::size_t k = 0; k < cells.size(); ++k)
      context.residuals.gather(cells[k], &nodes[k * n]);
    condense(nodes, load.data());
    conjugate_gradients(
        [&](const Lanes *in, Lanes *out)
        {
          distribute(in, nodes);
          for (std::size_t k = 0; k < cells.size(); ++k)
          {
            for (std::size_t i = k * n; scales[k] != 1. && i < (k + 1) * n; ++i)
              nodes[i] *= scales[k];
            multiply(*matrices[k], &nodes[k * n], &images[k * n]);
          }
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
    for (Lanes &value : solution)
      value *= factor;
    distribute(solution.data(), nodes);
    for (std::size_t k = 0; k < cells.size(); ++k)
      result.add(cells[k], 0, n, &nodes[k * n]);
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

  Elimination constrain(const PatchLayout &layout) const
  {
    const unsigned n_line = context.basis.size();
    const auto node = [&](const unsigned member, const unsigned face, const unsigned i)
    { return static_cast<unsigned>(member * n + face_node(face, i, n_line)); };
    std::set<std::pair<unsigned, unsigned>> open;
    for (const PatchLayout::Face &face : layout.faces)
    {
      if (face.across != Across::dirichlet)
        open.emplace(face.member, face.face);
      if (face.is_inner())
        open.emplace(face.other_member, face.other_face);
    }

    Elimination elimination(n * matrices.size());
    for (unsigned k = 0; k < matrices.size(); ++k)
      for (unsigned face = 0; face < 2 * context.mesh.dim; ++face)
        for (unsigned i = 0; open.count({k, face}) == 0 && i < n / n_line; ++i)
          elimination.impose({{node(k, face, i), 1.}});
    // A patch that is the whole domain may leave the constants free.
    const auto reacts = [&](const PatchLayout::Member &member)
    { return context.norms.norms[member.norm].reaction > 0.; };
    if (open.size() == matrices.size() * 2 * context.mesh.dim &&
        std::none_of(layout.members.begin(), layout.members.end(), reacts))
      elimination.impose({{0, 1.}});

    for (const Across across : {Across::same, Across::coarser})
      for (const PatchLayout::Face &face : layout.faces)
        for (unsigned i = 0; face.across == across && i < n / n_line; ++i)
        {
          Combination row = {{node(face.member, face.face, i), -1.}};
          for (unsigned j = 0; j < n / n_line; ++j)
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
  std::vector<std::shared_ptr<const Matrix>> matrices;
  std::vector<double> scales;
  std::vector<Entry> entries;
  std::vector<double> diagonal;
};
} // namespace

CellData solve_conforming_patches(const Mesh &mesh, const Patches &patches, const NormTable &norms,
                                  const Basis &basis, const CellData &residuals)
{
  Context context{
      mesh,
      norms,
      basis,
      residuals,
      mesh.tabulate([&](const Embedding e) { return face_restriction(mesh.dim, basis, e); }),
      {}};
  return solve_patches(mesh, patches, norms, residuals.width(),
                       [&](const PatchLayout &layout)
                       { return std::make_unique<ConformingPatch>(layout, context); });
}
} // namespace hypercircle::internal
