#include "equations/elasticity/stress_conditions.h"

#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
/// The conditions of the patches in the lanes, factored. They are combinations of functionals: the
/// first moments of a member's traces about the vertex, and then the probes on the rollers.
class StressConditions::Multipliers
{
public:
  HYPERCIRCLE_VECTORIZED void reinit(const StressConditions &patch, const std::vector<Batch> &cells)
  {
    dim = patch.mesh.dim();
    n_nodes = patch.n_nodes;
    n_members = cells.size();
    n_probes = patch.responses.rows();
    n_functionals = n_members * dim + (n_probes - n_members * n_nodes);
    arms.resize(n_members * dim * n_nodes);
    values.resize(patch.mesh.geometry_space.size());
    for (std::size_t k = 0; k < n_members; ++k)
    {
      const unsigned degree = patch.mesh.geometry_degree_of(cells[k]);
      for (std::size_t j = 0; j < dim; ++j)
      {
        Lanes *out = &arms[(k * dim + j) * n_nodes];
        const bool fits = degree == patch.arm_space.degree;
        patch.mesh.gather_nodes(cells[k], degree, j, fits ? out : values.data());
        if (!fits)
          patch.to_arms[degree == 1 ? 0 : 1].apply(values.data(), out);
      }
    }
    const std::vector<std::array<Lanes, 3>> shifts = patch.shifts(cells);
    for (std::size_t j = 0; j < dim; ++j)
    {
      const Lanes origin = arms[(patch.vertex.first * dim + j) * n_nodes +
                                patch.arm_space.corner_node(patch.vertex.second)];
      for (std::size_t i = 0; i < n_members * n_nodes; ++i)
        arms[(i / n_nodes * dim + j) * n_nodes + i % n_nodes] -= origin - shifts[i / n_nodes][j];
    }
    list_conditions(patch, cells);
    factorize(patch.responses);
  }

  /// Takes the probes of all rows to the forces on them that undo what they miss.
  HYPERCIRCLE_VECTORIZED void solve(Lanes *probes)
  {
    work.resize(dim * n_functionals);
    for (std::size_t i = 0; i < dim; ++i)
      to_functionals(probes + i * n_probes, &work[i * n_functionals]);
    values.assign(conditions.size(), 0.);
    for (std::size_t c = 0; c < conditions.size(); ++c)
      for (std::size_t i = 0; i < dim; ++i)
        values[c] -=
            conditions[c].factors[i] * work[i * n_functionals + conditions[c].functionals[i]];
    solve_lanes(conditions.size(), matrix.data(), values.data());

    std::fill(work.begin(), work.end(), Lanes(0.));
    for (std::size_t c = 0; c < conditions.size(); ++c)
      for (std::size_t i = 0; i < dim; ++i)
        work[i * n_functionals + conditions[c].functionals[i]] +=
            conditions[c].factors[i] * values[c];
    for (std::size_t i = 0; i < dim; ++i, probes += n_probes)
    {
      const Lanes *forces = &work[i * n_functionals];
      std::fill_n(probes, n_members * n_nodes, Lanes(0.));
      for (std::size_t f = 0; f < n_members * dim; ++f)
        for (std::size_t a = 0; a < n_nodes; ++a)
          probes[f / dim * n_nodes + a] += arms[f * n_nodes + a] * forces[f];
      std::copy(forces + n_members * dim, forces + n_functionals, probes + n_members * n_nodes);
    }
  }

private:
  /// One functional of each row, times a factor.
  struct Combination
  {
    std::array<Lanes, 3> factors = {0., 0., 0.};
    std::array<std::size_t, 3> functionals{};
  };

  void to_functionals(const Lanes *probes, Lanes *out) const
  {
    for (std::size_t f = 0; f < n_members * dim; ++f)
      out[f] = dot(&arms[f * n_nodes], probes + f / dim * n_nodes, n_nodes);
    std::copy(probes + n_members * n_nodes, probes + n_probes, out + n_members * dim);
  }

  void list_conditions(const StressConditions &patch, const std::vector<Batch> &cells)
  {
    conditions.clear();
    for (std::size_t k = 0; k < n_members; ++k)
      for (std::size_t i = 0; i < dim; ++i)
        for (std::size_t j = 0; j < i; ++j)
        {
          Combination &moment = conditions.emplace_back();
          moment.factors[i] = 1.;
          moment.factors[j] = -1.;
          moment.functionals[i] = k * dim + j;
          moment.functionals[j] = k * dim + i;
        }
    std::size_t f = n_members * dim;
    for (const Roller &roller : patch.rollers)
    {
      const auto tangents = patch.tangents(cells, roller);
      for (std::size_t mode = 0; mode < patch.system.m; ++mode, ++f)
        for (std::size_t t = 0; t + 1 < dim; ++t)
          conditions.push_back({tangents[t], {f, f, f}});
    }
  }

  void factorize(const Matrix &responses)
  {
    // The response of each functional to each other.
    work.resize(n_functionals * n_functionals);
    values.resize(n_probes);
    for (std::size_t f = 0; f < n_functionals; ++f)
    {
      if (f < n_members * dim)
        multiply(responses.block(0, f / dim * n_nodes, n_probes, n_nodes), &arms[f * n_nodes],
                 values.data());
      else
        std::copy_n(&responses(n_probes - (n_functionals - f), 0), n_probes, values.begin());
      to_functionals(values.data(), &work[f * n_functionals]);
    }

    const std::size_t n = conditions.size();
    matrix.assign(n * n, 0.);
    for (std::size_t c = 0; c < n; ++c)
    {
      const Combination &a = conditions[c];
      for (std::size_t e = 0; e <= c; ++e)
        for (std::size_t i = 0; i < dim; ++i)
          matrix[c * n + e] +=
              a.factors[i] * conditions[e].factors[i] *
              work[a.functionals[i] * n_functionals + conditions[e].functionals[i]];
      // Where a patch can move, some follow from the others. What they miss is measured afterwards.
      // A condition without a direction has only zeros.
      matrix[c * n + c] = (1. + 1e-12) * matrix[c * n + c] + 1e-300;
    }
    factorize_lanes(n, matrix.data());
  }

  std::size_t dim = 0, n_nodes = 0, n_members = 0, n_probes = 0, n_functionals = 0;
  LaneVector arms, matrix, work, values;
  std::vector<Combination> conditions;
};

StressConditions::StressConditions(const Mesh &mesh, std::map<unsigned, unsigned> held_axes,
                                   const PatchLayout &layout, const PatchSystem &system,
                                   CellOperators &operators)
    : mesh(mesh), held_axes(std::move(held_axes)), system(system),
      face_space(operators.space.face_scalars),
      arm_space(Space::nodal(mesh.kind,
                             std::min(mesh.geometry_degree, std::max(mesh.mapping_degree, 2U)))),
      to_arms{arm_space.from(mesh.geometry_space_of(1)), arm_space.from(mesh.geometry_space)},
      n_nodes(arm_space.size()), n_traces(system.n_sides * system.m), probes(n_nodes, n_traces)
{
  for (unsigned k = 0; k < layout.members.size(); ++k)
  {
    for (unsigned corner = 0; corner < mesh.n_corners(); ++corner)
      if (layout.members[k].shape.value(mesh.kind, corner) == 1.)
        vertex = {k, corner};
    for (const unsigned face : system.members[k].solver->faces)
      probes.add(operators.node_moments(arm_space, face)->transposed_view(), 1., 0,
                 system.side(k, face) * system.m);
  }
  std::set<unsigned> reached = {vertex.first};
  for (std::size_t ring = 0; ring < layout.members.size() && mesh.has_periodic_faces; ++ring)
    for (const PatchLayout::Face &face : layout.faces)
      if (face.is_inner() && reached.count(face.member) != reached.count(face.other_member))
      {
        walk.emplace_back(face, reached.count(face.member) > 0);
        reached.insert({face.member, face.other_member});
      }
  for (const PatchLayout::Face &face : layout.faces)
    if (face.type == PatchLayout::FaceType::roller)
      rollers.push_back(
          {face.member, face.face, system.side(face.member, face.face),
           operators.face(layout.members[face.member].shape.on_face(mesh.kind, face.face))});

  const std::size_t n = layout.members.size() * n_nodes + rollers.size() * system.m;
  responses = Matrix(n, n);
  free_sides = index_range(0, system.n_sides);
  for (const PatchSystem::Constraint &constraint : system.constraints)
    free_sides.erase(std::find(free_sides.begin(), free_sides.end(), constraint.side));
  fields = Matrix(free_sides.size() * system.m, n);
  LaneVector values(n);
  LaneVector traces(n_traces);
  for (const Batch &batch : batches(index_range(0, n)))
  {
    std::fill(values.begin(), values.end(), Lanes(0.));
    for (unsigned l = 0; l < batch.size; ++l)
      values[batch.cells[l]][l] = 1.;
    respond(values.data(), traces.data());
    probe(traces.data(), values.data());
    for (unsigned l = 0; l < batch.size; ++l)
    {
      for (std::size_t i = 0; i < n; ++i)
        responses(batch.cells[l], i) = values[i][l];
      for (std::size_t i = 0; i < fields.rows(); ++i)
        fields(i, batch.cells[l]) = traces[free_sides[i / system.m] * system.m + i % system.m][l];
    }
  }
}

std::vector<std::array<Lanes, 3>> StressConditions::shifts(const std::vector<Batch> &cells) const
{
  std::vector<std::array<Lanes, 3>> result(cells.size(), {0., 0., 0.});
  for (const auto &[face, is_forward] : walk)
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const unsigned cell = cells[face.member].cells[l];
      const Coordinates shift = mesh.shift(cell, mesh.link(cell, face.face));
      for (unsigned d = 0; d < 3; ++d)
        if (is_forward)
          result[face.other_member][d][l] = result[face.member][d][l] + shift[d];
        else
          result[face.member][d][l] = result[face.other_member][d][l] - shift[d];
    }
  return result;
}

void StressConditions::probe(const Lanes *traces, Lanes *values) const
{
  for (const PatchSystem::Member &member : system.members)
  {
    const std::size_t first = member.first_side * system.m;
    multiply(probes.block(0, first, n_nodes, member.solver->stiffness.rows()), traces + first,
             values);
    values += n_nodes;
  }
  for (const Roller &roller : rollers)
    values = std::copy_n(traces + roller.side * system.m, system.m, values);
}

void StressConditions::respond(const Lanes *values, Lanes *traces) const
{
  LaneVector forces(n_traces);
  for (const PatchSystem::Member &member : system.members)
  {
    const std::size_t first = member.first_side * system.m;
    multiply(probes.block(0, first, n_nodes, member.solver->stiffness.rows()).transpose(), values,
             &forces[first]);
    values += n_nodes;
  }
  for (const Roller &roller : rollers)
    for (std::size_t i = 0; i < system.m; ++i)
      forces[roller.side * system.m + i] += *values++;
  system.respond(forces.data(), traces, Write::assign);
  system.project(nullptr, traces);
}

unsigned StressConditions::axes_of(const unsigned cell, const unsigned face) const
{
  const auto axes = held_axes.find(mesh.link(cell, face).id);
  return axes == held_axes.end() ? 0 : axes->second;
}

std::array<std::array<Lanes, 3>, 2> StressConditions::tangents(const std::vector<Batch> &cells,
                                                               const Roller &roller) const
{
  std::array<std::array<Lanes, 3>, 2> result{};
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const unsigned cell = cells[roller.member].cells[l];
    const unsigned axes = axes_of(cell, roller.face);
    SmallMatrix<double> frame =
        axes == 0 ? mesh.face_frame(cell, roller.face) : SmallMatrix<double>{};
    for (unsigned d = 0, row = 1; axes != 0 && d < mesh.dim(); ++d)
      if (bit(axes, d) == 0)
        frame[row++][d] = 1.;
    for (unsigned i = 0; i < 6; ++i)
      result[i / 3][i % 3][l] = frame[1 + i / 3][i % 3];
  }
  return result;
}

void StressConditions::drop_normal_part(const Batch &batch, const unsigned face,
                                        LaneVector &traction) const
{
  const std::size_t dim = mesh.dim();
  const Rule rule = face_space.gauss(face_space.degree + 2);
  const std::size_t n = rule.size();
  MappedPoints points(mesh, rule.on_face(mesh.kind, face));
  points.reinit(batch);
  LaneVector values(dim * n);
  const TensorProduct to_values = face_space.values(rule);
  for (std::size_t d = 0; d < dim; ++d)
    to_values.apply(&traction[d * system.m], &values[d * n]);
  std::array<unsigned, n_lanes> axes{};
  for (unsigned l = 0; l < n_lanes; ++l)
    axes[l] = axes_of(batch.cells[l], face);
  for (unsigned q = 0; q < n; ++q)
  {
    std::array<Lanes, 3> normal = {0., 0., 0.};
    Lanes across = 0.;
    for (unsigned d = 0; d < dim; ++d)
      across += values[d * n + q] * (normal[d] = points.normal(q, face, d));
    across = across / dot(normal.data(), normal.data(), 3);
    for (unsigned l = 0; l < n_lanes; ++l)
      for (unsigned d = 0; d < dim; ++d)
        values[d * n + q][l] -=
            axes[l] == 0 ? across[l] * normal[d][l] : bit(axes[l], d) * values[d * n + q][l];
  }
  const TensorProduct to_modes = face_space.integrals(rule);
  for (std::size_t d = 0; d < dim; ++d)
    to_modes.apply(&values[d * n], &traction[d * system.m]);
}

void StressConditions::share_out(const std::vector<Batch> &cells, const Lanes *data,
                                 const Lanes *tau, Lanes *shares) const
{
  const std::size_t m = system.m;
  const std::size_t dim = mesh.dim();
  std::fill_n(shares, dim * n_traces, Lanes(0.));
  LaneVector part(dim * m);
  for (std::size_t row = 0; row < dim; ++row)
    for (const PatchSystem::Constraint &constraint : system.constraints)
    {
      const bool is_inner = constraint.other_side != PatchSystem::no_side;
      Lanes *own = shares + row * n_traces;
      // A transfer gives the share of one subface in a flux, so its transpose is too small for a
      // mean.
      const double factor = Embedding{static_cast<std::uint8_t>(constraint.code)}.hanging()
                                ? mesh.kind.face().n_children()
                                : 1.;
      for (std::size_t i = 0; i < m; ++i)
      {
        own[constraint.side * m + i] = (is_inner ? 0.5 : 1.) * *data++;
        part[i] = factor * own[constraint.side * m + i];
      }
      if (constraint.transfer != nullptr)
        multiply(constraint.transfer->transposed_view(), part.data(),
                 own + constraint.other_side * m, Write::add);
      else if (is_inner)
        std::copy_n(part.begin(), m, own + constraint.other_side * m);
    }

  for (const Roller &roller : rollers)
  {
    for (std::size_t row = 0; row < dim; ++row)
      multiply(roller.product->of_trace, tau + row * n_traces + roller.side * m, &part[row * m]);
    if (mesh.geometry_degree_of(cells[roller.member]) > 1)
    {
      drop_normal_part(cells[roller.member], roller.face, part);
      for (std::size_t i = 0; i < dim * m; ++i)
        shares[i / m * n_traces + roller.side * m + i % m] += part[i];
      continue;
    }
    const auto along = tangents(cells, roller);
    for (std::size_t t = 0; t + 1 < dim; ++t)
      for (std::size_t i = 0; i < dim * dim * m; ++i)
        shares[i / m / dim * n_traces + roller.side * m + i % m] +=
            along[t][i / m / dim] * along[t][i / m % dim] * part[i % (dim * m)];
  }
}

void StressConditions::impose(const std::vector<Batch> &cells, const Lanes *shares,
                              Lanes *traces) const
{
  thread_local Multipliers multipliers;
  thread_local LaneVector values, wanted;
  const std::size_t n = responses.rows();
  values.resize(mesh.dim() * n);
  wanted.resize(n);
  for (std::size_t row = 0; row < mesh.dim(); ++row)
  {
    probe(traces + row * n_traces, &values[row * n]);
    if (shares == nullptr)
      continue;
    probe(shares + row * n_traces, wanted.data());
    std::transform(&values[row * n], &values[row * n] + n, wanted.begin(), &values[row * n],
                   std::minus<>());
  }
  multipliers.reinit(*this, cells);
  multipliers.solve(values.data());
  for (std::size_t row = 0; row < mesh.dim(); ++row)
    for (std::size_t i = 0; i < free_sides.size(); ++i)
      multiply(fields.block(i * system.m, 0, system.m, n), &values[row * n],
               traces + row * n_traces + free_sides[i] * system.m, Write::add);
}
} // namespace hypercircle::internal
