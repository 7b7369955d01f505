#include "equations/elasticity/split_patches.h"

#include "algebra/block_cholesky.h"
#include "equations/elasticity/split_members.h"
#include "patch/steps.h"

namespace hypercircle::internal
{
namespace
{
/// The members of so many patches are solved together, which fills the lanes.
constexpr std::size_t patches_per_chunk = 16;

/// The problem of one patch, for the multipliers on its faces.
class SplitPatch
{
public:
  SplitPatch(const SplitInput &input, SplitMember *first, const std::size_t n_members)
      : input(input), members(first, n_members), size(3 * input.space.face_size()),
        blocks(n_members, Indices(SplitMember::n_sides))
  {
    for (unsigned k = 0; k < n_members; ++k)
      for (unsigned side = 0; side < SplitMember::n_sides; ++side)
        list_face(k, side);
  }

  /// Changes SplitMember::excess so that the tractions meet the conditions on all faces.
  void solve()
  {
    const BlockCholesky system = factorize();
    LaneVector multipliers(faces.size() * size);
    // The second pass takes back what the shift of the diagonal has left.
    for (unsigned pass = 0; pass < 2; ++pass)
    {
      for (std::size_t f = 0; f < faces.size(); ++f)
      {
        const Matrix left = misfit(faces[f]);
        std::copy_n(left.data(), size, &multipliers[f * size]);
      }
      system.solve(multipliers.data());
      for (std::size_t k = 0; k < members.size(); ++k)
        for (unsigned i = 0; i < members[k].response.rows(); ++i)
          members[k].excess.add(members[k].response.block(i, 0, 1, members[k].excess.columns()),
                                -multipliers[blocks[k][i / size] * size + i % size][0]);
    }
    // What is still missed shows as a defect of the cells.
    for (const Face &face : faces)
    {
      const Matrix left = misfit(face);
      for (const auto &[k, side] : face.sides)
        members[k].excess.add(left, -1. / static_cast<double>(face.sides.size()), 0, side * size);
    }
  }

private:
  struct Face
  {
    std::vector<std::pair<unsigned, unsigned>> sides; ///< With their members.
    /// Projects onto the tractions that a support takes. It is empty if the face has none.
    Matrix supported{};
  };

  void list_face(const unsigned k, const unsigned side)
  {
    const Link &link = input.mesh.link(members[k].cell, members[k].face(side));
    // On a periodic mesh, the neighbour may meet the vertex with several corners.
    const auto meets = [&](const SplitMember &other)
    {
      const CellKind kind = input.mesh.kind;
      unsigned i = 0;
      while (kind.face_corner(link.face, i) != members[k].corner)
        ++i;
      return length(link.embedding.corner_in_neighbor(kind, link.neighbor_face, i) -
                    kind.corner(other.corner)) < 0.5;
    };
    for (unsigned other = 0; other < k; ++other)
      if (!link.at_boundary() && members[other].cell == link.neighbor && meets(members[other]))
      {
        blocks[k][side] = blocks[other][members[other].side(link.neighbor_face)];
        faces[blocks[k][side]].sides.emplace_back(k, side);
        return;
      }
    blocks[k][side] = faces.size();
    faces.push_back({{{k, side}}, input.supported_tractions(members[k].cell, link)});
  }

  /// The row of the modes by which the tractions miss the condition on a face.
  Matrix misfit(const Face &face) const
  {
    Matrix sum(1, size);
    for (const auto &[k, side] : face.sides)
      sum.add(members[k].excess.block(0, side * size, 1, size));
    return face.supported.rows() == 0 ? sum : sum - sum * face.supported;
  }

  BlockCholesky factorize() const
  {
    const Matrix identity = Matrix::identity(SplitMember::n_sides * size);
    std::vector<BlockCholesky::Element> elements;
    std::vector<Matrix> restricted(members.size());
    for (std::size_t k = 0; k < members.size(); ++k)
    {
      const Matrix *matrix = &members[k].response;
      double scale = 0.;
      for (unsigned i = 0; i < matrix->rows(); ++i)
        scale += (*matrix)(i, i) / matrix->rows();
      // The multipliers vanish in the directions of a support.
      for (unsigned side = 0; side < SplitMember::n_sides; ++side)
        if (const Matrix &supported = faces[blocks[k][side]].supported; supported.rows() > 0)
        {
          Matrix free = identity;
          free.add(supported, -1., side * size, side * size);
          restricted[k] = free * (free * *matrix).transpose();
          restricted[k].add(supported, scale, side * size, side * size);
          matrix = &restricted[k];
        }
      elements.push_back({blocks[k], matrix, 1.});
      // This shift of the diagonal holds the rigid motions that no support does.
      elements.push_back({blocks[k], &identity, 1e-8 * scale});
    }
    return {static_cast<unsigned>(faces.size()), size, elements};
  }

  const SplitInput &input;
  const dealii::ArrayView<SplitMember> members;
  const unsigned size;         ///< Of the modes of all rows on a face.
  std::vector<Indices> blocks; ///< The faces of each member.
  std::vector<Face> faces;
};

/// Adds the excess of a member to the traces of its cell.
void add_excess(const SplitInput &input, const SplitMember &member, std::vector<CellData> &rows)
{
  const std::size_t m = input.space.face_size();
  const double *excess = member.excess.data();
  for (unsigned side = 0; side < SplitMember::n_sides; ++side)
  {
    const Matrix &transfer = input.from_first_side(member.cell, member.face(side));
    for (CellData &row : rows)
    {
      double *traces = row[member.cell] + member.face(side) * m;
      for (std::size_t i = 0; i < m; ++i)
        traces[i] += std::inner_product(excess, excess + m, &transfer(i, 0), 0.);
      excess += m;
    }
  }
}

/// Solves all patch problems, for the @p forces of solve_members(), and adds their excesses to the
/// traces in the @p rows. Collective.
std::vector<CellData> with_patch_solutions(const SplitInput &input, const Patches &patches,
                                           const std::vector<CellData> *forces,
                                           std::vector<CellData> rows)
{
  const Mesh &mesh = input.mesh;
  const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    std::vector<SplitMember> members;
    std::vector<std::size_t> starts = {0};
    for (std::size_t p = begin; p < end; ++p)
    {
      for (const Patches::Member &member : patches[p])
        for (unsigned corner = 0; corner < mesh.n_corners(); ++corner)
          if (bit(member.hats, corner) == 1)
            members.push_back({member.cell, corner});
      starts.push_back(members.size());
    }
    members = solve_members(input, forces, std::move(members));
    for (std::size_t p = 0; p + 1 < starts.size(); ++p)
      SplitPatch(input, &members[starts[p]], starts[p + 1] - starts[p]).solve();
    for (SplitMember &member : members)
      member.response = {};
    return [&, members = std::move(members)]
    {
      for (const SplitMember &member : members)
        add_excess(input, member, rows);
    };
  };
  mesh.ranks.collectively([&] { for_each_chunk(patches.size(), patches_per_chunk, work); });

  for (CellData &row : rows)
    mesh.export_add(row, [&](unsigned) { return std::pair(0U, input.space.trace_size()); });
  return rows;
}

/// The change of the traces by so many steps of conjugate gradients, with the patch problems as the
/// preconditioner. It balances on each cell. Collective.
std::vector<CellData> change_by_steps(const SplitInput &input, const Patches &patches,
                                      const std::vector<CellData> &rows, const unsigned steps)
{
  const Mesh &mesh = input.mesh;
  const auto precondition = [&](std::vector<CellData> &forces)
  {
    for (CellData &row : forces)
      mesh.import(row);
    return with_patch_solutions(
        input, patches, &forces,
        std::vector(rows.size(), CellData(mesh.n_cells(), input.space.trace_size())));
  };
  const auto apply = [&](const std::vector<CellData> &directions, std::vector<CellData> &images)
  { images = energy_derivative(input, directions, false); };
  std::vector<CellData> descents = energy_derivative(input, rows, true);
  for (CellData &row : descents)
    row.update(-1., 0., row);
  return take_steps(mesh, {precondition, apply, true}, std::move(descents), {steps});
}
} // namespace

std::vector<CellData> equilibrate_on_splits(const FluxReconstruction &reconstruction,
                                            const Body &body,
                                            const std::vector<FluxColumn> &columns,
                                            std::vector<CellData> rows)
{
  const Mesh &mesh = reconstruction.mesh;
  const SplitInput input(body, columns, rows);
  const auto add_traces = [&](const std::vector<CellData> &traces)
  {
    for (std::size_t i = 0; i < rows.size(); ++i)
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        std::transform(traces[i][k], traces[i][k] + input.space.trace_size(), rows[i][k],
                       rows[i][k], std::plus<>());
  };
  rows = with_patch_solutions(input, reconstruction.patches, nullptr, std::move(rows));
  add_traces(input.shares);
  // At degree 1 the patches alone leave about twice the error.
  if (const unsigned steps = std::max(reconstruction.steps, mesh.degree == 1 ? 2U : 0U); steps > 0)
    add_traces(change_by_steps(input, reconstruction.patches, rows, steps));
  return rows;
}
} // namespace hypercircle::internal
