#include "reconstruction/flux/patch_system.h"

namespace hypercircle::internal
{
PatchSystem::PatchSystem(const PatchLayout &layout, CellOperators &operators)
    : m(operators.space.face_size())
{
  const CellKind kind = operators.space.kind;
  // Only the fine cells see some multipliers of a hanging face. Beside a coarse cell with a far
  // greater coefficient, rounding would swamp them.
  const bool hangs = std::any_of(layout.faces.begin(), layout.faces.end(),
                                 [](const PatchLayout::Face &face)
                                 { return face.is_inner() && face.embedding.hanging(); });
  const double least_scale = hangs ? 1e-8 : 0.;
  members.reserve(layout.members.size());
  for (const PatchLayout::Member &member : layout.members)
  {
    members.push_back({operators.member(member.norm, member.shape),
                       std::max(member.scale, least_scale), n_sides});
    n_sides += members.back().solver->faces.size();
  }
  constraints.reserve(layout.faces.size());
  for (const PatchLayout::Face &face : layout.faces)
  {
    const HatShape shape = layout.members[face.member].shape;
    if (face.is_supported() || shape.vanishes_on(kind, face.face))
      continue;
    const bool is_inner = face.is_inner();
    const unsigned code = is_inner ? face.embedding.code : 0;
    constraints.push_back({face.member, is_inner ? face.other_member : face.member, face.face,
                           side(face.member, face.face),
                           is_inner ? side(face.other_member, face.other_face) : no_side, code,
                           code == 0 ? nullptr : &operators.transfers[code],
                           operators.face(shape.on_face(kind, face.face))});
  }
  find_floating_parts(layout, operators.norms);
  assemble(layout, operators);
}

unsigned PatchSystem::side(const unsigned member, const unsigned face) const
{
  const Indices &faces = members[member].solver->faces;
  return members[member].first_side + (std::find(faces.begin(), faces.end(), face) - faces.begin());
}

void PatchSystem::find_floating_parts(const PatchLayout &layout, const NormTable &norms)
{
  for (const Indices &group : floating_members(layout, norms))
  {
    FloatingPart &part = floating_parts.emplace_back(FloatingPart{group, {}});
    for (const unsigned k : group)
      part.scale += members[k].scale;
    for (unsigned j = 0; j < constraints.size(); ++j)
      if (std::binary_search(group.begin(), group.end(), constraints[j].member))
        part.constraints.push_back(j);
  }
}

void PatchSystem::assemble(const PatchLayout &layout, CellOperators &operators)
{
  // The side, the code and the number of each constraint, from both of its sides.
  std::vector<std::array<unsigned, 3>> uses;
  uses.reserve(2 * constraints.size());
  for (unsigned j = 0; j < constraints.size(); ++j)
  {
    uses.push_back({constraints[j].side, 0, j});
    if (constraints[j].other_side != no_side)
      uses.push_back({constraints[j].other_side, constraints[j].code, j});
  }
  std::sort(uses.begin(), uses.end());

  std::vector<BlockCholesky::Element> elements;
  std::vector<std::shared_ptr<const Matrix>> matrices;
  std::vector<std::array<unsigned, 2>> views;
  auto use = uses.begin();
  for (unsigned k = 0; k < members.size(); ++k)
  {
    const Member &member = members[k];
    const unsigned n_faces = member.solver->faces.size();
    Indices blocks;
    blocks.reserve(n_faces);
    views.clear();
    bool is_plain = true;
    for (; use != uses.end() && (*use)[0] < member.first_side + n_faces; ++use)
    {
      is_plain = is_plain && (*use)[1] == 0 && (*use)[0] == member.first_side + views.size();
      views.push_back({(*use)[0] - member.first_side, (*use)[1]});
      blocks.push_back((*use)[2]);
    }
    if (!is_plain)
      matrices.push_back(
          operators.seen_through(layout.members[k].norm, layout.members[k].shape, views));
    elements.push_back({std::move(blocks),
                        is_plain ? &member.solver->stiffness : matrices.back().get(),
                        member.scale});
  }

  // Constant multipliers change nothing on a floating part. Pin them where it is stiffest.
  Matrix pin(m, m);
  pin(0, 0) = 1.;
  const auto scale = [&](const unsigned j)
  {
    return std::max(members[constraints[j].member].scale,
                    members[constraints[j].other_member].scale);
  };
  for (const FloatingPart &part : floating_parts)
    elements.push_back({{*std::max_element(part.constraints.begin(), part.constraints.end(),
                                           [&](const unsigned a, const unsigned b)
                                           { return scale(a) < scale(b); })},
                        &pin,
                        part.scale});
  system = BlockCholesky(constraints.size(), m, elements);
}

HYPERCIRCLE_VECTORIZED void PatchSystem::jump(const Constraint &constraint, const Lanes *traces,
                                              Lanes *out) const
{
  const Lanes *own = traces + constraint.side * m;
  const bool is_aligned = constraint.other_side != no_side && constraint.transfer == nullptr;
  for (std::size_t i = 0; i < m; ++i)
    out[i] = is_aligned ? own[i] + traces[constraint.other_side * m + i] : own[i];
  if (constraint.transfer != nullptr)
    multiply(*constraint.transfer, traces + constraint.other_side * m, out, Write::add);
}

HYPERCIRCLE_VECTORIZED void PatchSystem::remove_defects(const Lanes *data, Lanes *traces) const
{
  for (const FloatingPart &part : floating_parts)
  {
    Lanes defect = 0.;
    for (const unsigned j : part.constraints)
      defect -= data[j * m];
    for (const unsigned k : part.members)
      for (unsigned a = 0; a < members[k].solver->faces.size(); ++a)
        defect += traces[(members[k].first_side + a) * m];
    for (const unsigned k : part.members)
    {
      const Lanes share = defect * (members[k].scale / part.scale);
      multiply(members[k].solver->unit_load, &share, traces + members[k].first_side * m,
               Write::subtract);
    }
  }
}

HYPERCIRCLE_VECTORIZED void PatchSystem::respond(Lanes *forces, Lanes *traces,
                                                 const Write write) const
{
  for (const Member &member : members)
  {
    Lanes *own = forces + member.first_side * m;
    for (unsigned i = 0; member.scale != 1. && i < member.solver->stiffness.rows(); ++i)
      own[i] *= member.scale;
    multiply(member.solver->stiffness, own, traces + member.first_side * m, write);
  }
}

HYPERCIRCLE_VECTORIZED void PatchSystem::project(const Lanes *data, Lanes *traces) const
{
  thread_local LaneVector storage;
  storage.resize(std::max(storage.size(), (n_sides + constraints.size()) * m));
  Lanes *forces = storage.data();
  Lanes *multipliers = forces + n_sides * m;
  for (std::size_t j = 0; j < constraints.size(); ++j)
    jump(constraints[j], traces, multipliers + j * m);
  for (std::size_t i = 0; data != nullptr && i < constraints.size() * m; ++i)
    multipliers[i] -= data[i];
  system.solve(multipliers);

  std::fill_n(forces, n_sides * m, Lanes(0.));
  for (const Constraint &constraint : constraints)
  {
    for (std::size_t i = 0; i < m; ++i)
      forces[constraint.side * m + i] = multipliers[i];
    if (constraint.transfer != nullptr)
      multiply(constraint.transfer->transposed_view(), multipliers,
               forces + constraint.other_side * m, Write::add);
    else if (constraint.other_side != no_side)
      for (std::size_t i = 0; i < m; ++i)
        forces[constraint.other_side * m + i] = multipliers[i];
    multipliers += m;
  }
  respond(forces, traces, Write::subtract);
}

HYPERCIRCLE_VECTORIZED void PatchSystem::enforce(const Lanes *data, Lanes *traces) const
{
  for (const Constraint &constraint : constraints)
  {
    Lanes *own = traces + constraint.side * m;
    std::fill_n(own, m, Lanes(0.));
    jump(constraint, traces, own);
    for (std::size_t i = 0; i < m; ++i)
      own[i] = *data++ - own[i];
  }
}

std::size_t PatchSystem::bytes() const
{
  // The members' solvers are shared, but this keeps them alive after their own cache has let go.
  std::size_t sum = system.bytes() + constraints.size() * sizeof(Constraint);
  for (const Member &member : members)
    sum += sizeof(Member) + member.solver->bytes() / member.solver.use_count();
  return sum;
}
} // namespace hypercircle::internal
