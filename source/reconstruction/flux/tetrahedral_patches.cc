#include "reconstruction/flux/tetrahedral_patches.h"

#include "algebra/conjugate_gradients.h"
#include "algebra/lane_list.h"
#include "algebra/packed_matrix.h"

namespace hypercircle::internal
{
namespace
{
/// The iteration ends when a step would take less than about this share from the energy.
constexpr double tolerated_gain = 0.004;

constexpr unsigned no_member = std::numeric_limits<unsigned>::max();

/// Puts the matrices for the hats of all corners side by side.
Matrix for_corners(const CellKind kind, const std::function<Matrix(HatShape)> &make)
{
  Matrix result;
  for (unsigned corner = 0; corner < kind.n_corners(); ++corner)
  {
    const Matrix block = make(HatShape::of_corner(kind, corner));
    if (corner == 0)
      result = Matrix(block.rows(), kind.n_corners() * block.columns());
    result.add(block, 1., 0, corner * block.columns());
  }
  return result;
}
} // namespace

/// The unknown on a face is the trace of its second cell, as its first cell sees it. The trace of
/// the first cell is the jump less that.
class TetrahedralPatches::Patch
{
public:
  HYPERCIRCLE_VECTORIZED void reinit(const TetrahedralPatches &given, const PatchLayout &layout,
                                     const Indices &patch_cells, const FluxColumn &first)
  {
    tables = &given;
    members = &layout.members;
    cells = batches(patch_cells);
    m = given.operators.space.face_size();
    floating = floating_members(layout, given.operators.norms);
    list_faces(layout);
    condense_members(first);
    factorize_faces();
    factorize_balances();
  }

  HYPERCIRCLE_VECTORIZED void solve(const FluxColumn &column, const CellData &rows,
                                    Contributions &result)
  {
    read_jumps(column, rows);
    read_loads(column);
    balance();
    iterate();
    for (std::size_t b = 0; b < cells.size(); ++b)
      result.add(cells[b], 0, tables->n_traces, fields.batch(b));
  }

private:
  /// A face of the patch. The second cell of a boundary face is no_member.
  struct Face
  {
    std::array<unsigned, 2> members, first_traces;
    bool is_neumann;
  };

  unsigned n_members() const { return members->size(); }
  unsigned cell_of(const unsigned k) const { return cells[k / n_lanes].cells[k % n_lanes]; }

  void list_faces(const PatchLayout &layout)
  {
    const CellKind kind = tables->operators.space.kind;
    faces.clear();
    transfers.assign(layout.faces.size(), m * m);
    face_hats.assign(layout.faces.size(), 3);
    for (const PatchLayout::Face &face : layout.faces)
    {
      const HatShape shape = layout.members[face.member].shape;
      if (!face.is_inner() && shape.vanishes_on(kind, face.face))
        continue;
      const unsigned f = faces.size();
      faces.push_back({{face.member, face.is_inner() ? face.other_member : no_member},
                       {face.face * m, face.other_face * m},
                       face.type == PatchLayout::FaceType::neumann});
      for (unsigned i = 0; i < 3 && !face.is_supported(); ++i)
        face_hats(f, i) = shape.value(kind, kind.face_corner(face.face, i));
      for (unsigned i = 0; i < m * m && face.is_inner(); ++i)
        transfers(f, i) = tables->operators.transfers[face.embedding.code].data()[i];
    }
  }

  /// Finds the energy of each cell as a function of its traces and of the target of its divergence.
  /// The energy leaves out the penalty for the mean divergence, which depends on `softness`.
  void condense_members(const FluxColumn &first)
  {
    const std::size_t n_kept = tables->n_kept;
    energies.resize(cells.size() * tables->masses.rows());
    softness.assign(n_members(), 1);
    double unit = 0.; // It brings the entries near one.
    for (unsigned k = 0; k < n_members(); ++k)
      unit = std::max(unit, first.weights[cell_of(k)][6]);
    for (std::size_t b = 0; b < cells.size(); ++b)
    {
      std::array<Lanes, 7> weight;
      first.weights.gather(cells[b], weight.data());
      for (Lanes &entry : weight)
        entry *= unit;
      Lanes *a = energy(b);
      multiply(tables->masses, weight.data(), a);
      eliminate(a, n_kept, tables->n_fields, 1., 0.);
      const Lanes soft = *softness.batch(b) =
          quotient(Lanes(1. / unit), tables->operators.norms.penalties(cells[b]));
      if (!is_zero(soft))
        eliminate(a, tables->n_traces + 1, n_kept, soft, 1.);
    }
  }

  /// Minimises the energy @p a over changes x of the coordinates from @p first to @p end, which
  /// cost x^2 times @p penalty over @p soft.
  void eliminate(Lanes *a, const unsigned first, const unsigned end, const Lanes &soft,
                 const double penalty)
  {
    const std::size_t rank = end - first;
    if (rank == 0)
      return;
    work.resize(std::max(work.size(), (rank + tables->n_kept) * rank));
    Lanes *factor = work.data();
    Lanes *columns = factor + rank * rank;
    for (unsigned i = 0; i < rank; ++i)
      for (unsigned j = 0; j <= i; ++j)
        factor[i * rank + j] =
            soft * a[packed_index(first + i, first + j)] + (i == j ? penalty : 0.);
    factorize_lanes(rank, factor);
    const Lanes root = sqrt(soft);
    for (unsigned i = 0; i < tables->n_kept; ++i)
      for (unsigned k = 0; k < rank; ++k)
        columns[i * rank + k] =
            (root * a[packed_index(i, first + k)] - dot(factor + k * rank, columns + i * rank, k)) *
            factor[k * rank + k];
    if (rank == 3) // It is that of degree 2, and a known number unrolls the products.
      subtract_products(tables->n_kept, 3, columns, a);
    else
      subtract_products(tables->n_kept, rank, columns, a);
  }

  Lanes *energy(const std::size_t b) { return &energies[b * tables->masses.rows()]; }

  /// The block of a Neumann face is zero, so solve_lanes() leaves its unknowns out.
  void factorize_faces()
  {
    blocks.assign(faces.size(), m * m);
    others.assign(faces.size(), m * m);
    for (unsigned f = 0; f < faces.size(); ++f)
      for (unsigned s = 0; s < 2 && faces[f].members[s] != no_member && !faces[f].is_neumann; ++s)
      {
        const unsigned k = faces[f].members[s];
        const unsigned first = faces[f].first_traces[s];
        const Lanes *a = energy(k / n_lanes);
        Lanes *target = (s == 0 ? blocks : others).batch(f / n_lanes);
        for (unsigned i = 0; i < m; ++i, target += m)
        {
          const Lanes *row = a + packed_index(first + i, first);
          for (unsigned j = 0; j <= i; ++j)
            target[j][f % n_lanes] = row[j][k % n_lanes];
        }
      }
    unit_responses.assign(faces.size(), m);
    work.resize(std::max<std::size_t>(work.size(), m));
    for (std::size_t b = 0; b < blocks.n_batches(); ++b)
    {
      const Lanes *t = transfers.batch(b);
      for (std::size_t i = 0; i < m; ++i)
        for (std::size_t j = 0; j < i; ++j)
          others.batch(b)[j * m + i] = others.batch(b)[i * m + j];
      for (std::size_t i = 0; i < m; ++i)
      {
        for (std::size_t j = 0; j < m; ++j)
          work[j] = dot(others.batch(b) + j * m, t + i * m, m);
        for (std::size_t j = 0; j <= i; ++j)
          blocks.batch(b)[i * m + j] += dot(work.data(), t + j * m, m);
      }
      factorize_lanes(m, blocks.batch(b));
      *unit_responses.batch(b) = 1.;
      solve_lanes(m, blocks.batch(b), unit_responses.batch(b));
    }
  }

  /// The balances form a graph Laplacian. One cell of each floating part is pinned.
  void factorize_balances()
  {
    const std::size_t n = n_members();
    balances.assign(n * n, 0.);
    for (unsigned k = 0; k < n; ++k)
      balances[k * n + k] = softness(k);
    for (unsigned f = 0; f < faces.size(); ++f)
    {
      const auto [first, second] = faces[f].members;
      if (first != second)
        balances[first * n + first] += unit_responses(f);
      if (first == second || second == no_member)
        continue;
      balances[second * n + second] += unit_responses(f);
      balances[std::max(first, second) * n + std::min(first, second)] -= unit_responses(f);
    }
    for (const Indices &part : floating)
      balances[part[0] * (n + 1)] *= 2.;
    factorize_lanes(n, balances.data());
  }

  /// Adds to the @p unknowns the least change that takes away what `misses` holds for each cell.
  void remove_misses(LaneList &unknowns)
  {
    solve_lanes(n_members(), balances.data(), misses.data());
    for (unsigned f = 0; f < faces.size(); ++f)
    {
      const auto [first, second] = faces[f].members;
      const double fall = misses[first][0] - (second == no_member ? 0. : misses[second][0]);
      for (unsigned i = 0; i < m; ++i)
        unknowns(f, i) += fall * unit_responses(f, i);
    }
  }

  /// On each face, adds this factor times the first cell's values to those of the second, as the
  /// first sees them.
  void to_faces(LaneList &of_cells, const double factor, LaneList &result)
  {
    result.assign(faces.size(), m);
    others.assign(faces.size(), m);
    for (unsigned f = 0; f < faces.size(); ++f)
    {
      const auto &[sides, first_traces, is_neumann] = faces[f];
      for (unsigned i = 0; i < m; ++i)
        result(f, i) = factor * of_cells(sides[0], first_traces[0] + i);
      for (unsigned i = 0; i < m && sides[1] != no_member; ++i)
        others(f, i) = of_cells(sides[1], first_traces[1] + i);
    }
    for (std::size_t b = 0; b < result.n_batches(); ++b)
      for (std::size_t i = 0; i < m; ++i)
        result.batch(b)[i] += dot(transfers.batch(b) + i * m, others.batch(b), m);
  }

  /// Adds the traces that belong to these unknowns.
  void add_to_cells(LaneList &unknowns, LaneList &of_cells)
  {
    others.assign(faces.size(), m);
    for (std::size_t b = 0; b < others.n_batches(); ++b)
      for (std::size_t i = 0; i < m; ++i)
        for (std::size_t j = 0; j < m; ++j)
          others.batch(b)[j] += transfers.batch(b)[i * m + j] * unknowns.batch(b)[i];
    for (unsigned f = 0; f < faces.size(); ++f)
    {
      const auto &[sides, first_traces, is_neumann] = faces[f];
      for (unsigned i = 0; i < m; ++i)
        of_cells(sides[0], first_traces[0] + i) -= unknowns(f, i);
      for (unsigned i = 0; i < m && sides[1] != no_member; ++i)
        of_cells(sides[1], first_traces[1] + i) += others(f, i);
    }
  }

  /// Multiplies some modes with a hat that has these values at the corners.
  void apply_hat(const Matrix &product, const Lanes *hats, const Lanes *modes, const unsigned n,
                 Lanes *out, const Write write)
  {
    work.resize(std::max<std::size_t>(work.size(), product.columns()));
    for (unsigned i = 0; i < product.columns(); ++i)
      work[i] = hats[i / n] * modes[i % n];
    multiply(product, work.data(), out, write);
  }

  /// Gives the hat times each jump of tau to the cells of its face, and most of it to the cell with
  /// the greater coefficient.
  void read_jumps(const FluxColumn &column, const CellData &rows)
  {
    const unsigned n_traces = tables->n_traces;
    images.assign(n_members(), n_traces);
    for (std::size_t b = 0; b < cells.size(); ++b)
      rows.gather(cells[b], n_traces, n_traces, images.batch(b));
    to_faces(images, 1., residual);

    const Indices &wanted = tables->neumann_modes;
    bool has_data = false;
    others.assign(faces.size(), wanted.size());
    for (unsigned f = 0; f < faces.size(); ++f)
      if (faces[f].is_neumann)
      {
        const double *modes =
            column.neumann.modes(cell_of(faces[f].members[0]), faces[f].first_traces[0] / m);
        for (unsigned i = 0; i < wanted.size(); ++i)
          others(f, i) = modes[wanted[i]];
        has_data = true;
      }
    change.assign(faces.size(), m);
    for (std::size_t b = 0; b < change.n_batches(); ++b)
    {
      apply_hat(tables->of_trace, face_hats.batch(b), residual.batch(b), m, change.batch(b),
                Write::assign);
      if (has_data)
        apply_hat(tables->of_data, face_hats.batch(b), others.batch(b), wanted.size(),
                  change.batch(b), Write::subtract);
    }

    fields.assign(n_members(), tables->n_kept);
    for (unsigned f = 0; f < faces.size(); ++f)
    {
      const auto [first, second] = faces[f].members;
      const double scale = second == no_member ? 0. : (*members)[second].scale;
      const double share = scale / (scale + (*members)[first].scale);
      for (unsigned i = 0; i < m; ++i)
      {
        fields(first, faces[f].first_traces[0] + i) = change(f, i);
        change(f, i) *= share;
      }
    }
    add_to_cells(change, fields);
  }

  void read_loads(const FluxColumn &column)
  {
    const CellKind kind = tables->operators.space.kind;
    const unsigned n = tables->of_moments.columns() / 4;
    others.assign(n_members(), 4 + n);
    for (unsigned k = 0; k < n_members(); ++k)
      for (unsigned corner = 0; corner < 4; ++corner)
        others(k, corner) = (*members)[k].shape.value(kind, corner);
    for (std::size_t b = 0; b < cells.size(); ++b)
    {
      column.moments.gather(cells[b], 0, n, others.batch(b) + 4);
      apply_hat(tables->of_moments, others.batch(b), others.batch(b) + 4, n,
                fields.batch(b) + tables->n_traces, Write::assign);
    }
  }

  Lanes outflow(const Lanes *traces) const
  {
    return traces[0] + traces[m] + traces[2 * m] + traces[3 * m];
  }

  /// Makes the outflow of each cell without a reaction equal its load. As in
  /// PatchSystem::remove_defects(), the loads of a floating part first lose their sum.
  void balance()
  {
    misses.resize(n_members());
    for (unsigned k = 0; k < n_members(); ++k)
      misses[k] = outflow(fields.batch(k / n_lanes))[k % n_lanes] - fields(k, tables->n_traces);
    for (const Indices &part : floating)
    {
      Lanes defect = 0.;
      double scale = 0.;
      for (const unsigned k : part)
      {
        defect += misses[k];
        scale += (*members)[k].scale;
      }
      for (const unsigned k : part)
        misses[k] -= (*members)[k].scale / scale * defect;
    }
    change.assign(faces.size(), m);
    remove_misses(change);
    add_to_cells(change, fields);
  }

  /// Writes half the derivative of the energy with respect to the unknowns, and returns the energy.
  /// The fields have traces, and may have loads.
  double differentiate(LaneList &of_cells, LaneList &result)
  {
    const std::size_t n = of_cells.size;
    images.assign(n_members(), n);
    Lanes sum = 0.;
    for (std::size_t b = 0; b < cells.size(); ++b)
    {
      const Lanes *field = of_cells.batch(b);
      Lanes *image = images.batch(b);
      multiply_symmetric(n, energy(b), field, image);
      sum += dot(field, image, n);
      const Lanes miss = outflow(field) - (n > tables->n_traces ? field[tables->n_traces] : 0.);
      const Lanes force = quotient(miss, *softness.batch(b));
      sum += force * miss;
      for (std::size_t face = 0; face < 4; ++face)
        image[face * m] += force;
    }
    to_faces(images, -1., result);
    return sum_of_lanes(sum);
  }

  void iterate()
  {
    const double start = differentiate(fields, residual);
    const std::size_t n = residual.values.size();
    direction.assign(faces.size(), m);
    solution.assign(faces.size(), m);
    conjugate_gradients<double>(
        faces.size() * m,
        [&](unsigned /*step*/, const double gain)
        {
          change = residual;
          for (std::size_t b = 0; b < change.n_batches(); ++b)
            solve_lanes(m, blocks.batch(b), change.batch(b));
          std::fill(misses.begin(), misses.end(), Lanes(0.));
          for (unsigned f = 0; f < faces.size(); ++f)
          {
            misses[faces[f].members[0]] -= change(f);
            if (faces[f].members[1] != no_member)
              misses[faces[f].members[1]] += change(f);
          }
          remove_misses(change);
          const double product = sum_of_lanes(dot(residual.values.data(), change.values.data(), n));
          return product > tolerated_gain * std::abs(start - gain) + 1e-14 * start ? product : 0.;
        },
        [&](const double beta)
        {
          for (std::size_t i = 0; i < n; ++i)
            direction.values[i] = change.values[i] + beta * direction.values[i];
          traces.assign(n_members(), tables->n_traces);
          add_to_cells(direction, traces);
          return differentiate(traces, change);
        },
        [&](const double alpha)
        {
          for (std::size_t i = 0; i < n; ++i)
          {
            solution.values[i] -= alpha * direction.values[i];
            residual.values[i] -= alpha * change.values[i];
          }
        });
    add_to_cells(solution, fields);
  }

  const TetrahedralPatches *tables = nullptr;
  const std::vector<PatchLayout::Member> *members = nullptr;
  unsigned m = 0; ///< The number of modes on a face.
  std::vector<Batch> cells;
  std::vector<Face> faces;
  std::vector<Indices> floating;

  LaneVector energies;
  /// @name By cell. The softness is the reaction, or zero where the divergence is imposed.
  /// @{
  LaneList softness, fields, traces, images;
  /// @}
  /// @name By face. A unit response is that of its block to a force on the mean of the trace.
  /// @{
  LaneList transfers, face_hats, blocks, unit_responses, residual, direction, change, solution;
  /// @}
  LaneVector balances, misses; ///< All their lanes are equal.
  LaneList others;
  LaneVector work;
};

TetrahedralPatches::TetrahedralPatches(CellOperators &operators, Indices neumann_modes)
    : operators(operators), neumann_modes(std::move(neumann_modes)),
      n_traces(operators.space.trace_size()), n_kept(operators.constraints.rows())
{
  const HdivSpace &space = operators.space;
  const Matrix &bubbles = operators.bubbles(false).dense;
  n_fields = n_kept + bubbles.columns();
  Matrix basis(space.size(), n_fields);
  basis.add(operators.build_cell({{{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}}, 0.})
                .extension.to_dense());
  basis.add(bubbles, 1., 0, n_kept);
  masses = Matrix(packed_index(n_fields, 0), 6);
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j <= i; ++j)
    {
      SmallMatrix<double> weight{};
      weight[i][j] = weight[j][i] = 1.;
      const Matrix mass = basis.transpose() * space.mass(weight, basis);
      for (unsigned r = 0; r < n_fields; ++r)
        for (unsigned c = 0; c <= r; ++c)
          masses(packed_index(r, c), packed_index(i, j)) = mass(r, c);
    }
  of_moments = for_corners(space.kind,
                           [&](const HatShape hat) { return *operators.divergence_product(hat); });
  of_trace = for_corners(space.kind.face(),
                         [&](const HatShape hat) { return operators.face(hat)->of_trace; });
  of_data = for_corners(space.kind.face(),
                        [&](const HatShape hat) { return operators.face(hat)->of_data; });
}

bool TetrahedralPatches::takes(const PatchLayout &layout) const
{
  // The system of the balances is dense, and loses as many digits as the contrast has. The number
  // of steps grows with the spread.
  const auto is_tame = [&](const PatchLayout::Member &member)
  { return member.scale > 1e-3 && operators.norms.spreads[member.norm] < 50.; };
  return layout.is_iterated && layout.members.size() <= 100 &&
         std::all_of(layout.members.begin(), layout.members.end(), is_tame) &&
         std::none_of(layout.faces.begin(), layout.faces.end(),
                      [](const PatchLayout::Face &face)
                      { return face.type == PatchLayout::FaceType::hanging; });
}

void TetrahedralPatches::solve(const PatchLayout &layout, const Indices &cells,
                               const FluxColumn *columns, const std::vector<CellData> &rows,
                               std::vector<Contributions> &results) const
{
  AssertDimension(cells.size(), layout.members.size());
  thread_local Patch patch;
  patch.reinit(*this, layout, cells, columns[0]);
  for (std::size_t i = 0; i < results.size(); ++i)
    patch.solve(columns[i], rows[i], results[i]);
}
} // namespace hypercircle::internal
