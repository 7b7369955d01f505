#include "equilibration/patch_problem.h"

#include "core/disjoint_sets.h"
#include "patch/degree_maps.h"
#include "reference/block_cholesky.h"

#include <utility>

namespace hypercircle::internal
{
namespace
{
/// The data of all patches, and the way to them from each degree.
struct PatchData
{
  PatchData(const Mesh &mesh, const Residuals &residuals, const NeumannData &neumann,
            const Degrees &degrees, const ByDegree<CellOperators> &operators)
      : mesh(mesh), residuals(residuals), neumann(neumann),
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
              return neumann.space.places_of(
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
  const Residuals &residuals;
  const NeumannData &neumann;
  DegreeMaps traces, moments;
  ByDegree<Indices> neumann_modes;
  ByDegree<Indices> first_degrees; ///< The lowest degree that has each mode of a face.
};

/// A slot is one face of one member where the hat does not vanish. Vectors are stored by slots.
class FluxPatch : public PatchOperator
{
public:
  FluxPatch(const PatchLayout &layout, const PatchData &input, CellOperators &operators)
      : input(input), degree(layout.degree), m(operators.space.face_size())
  {
    for (const PatchLayout::Member &member : layout.members)
    {
      members.push_back({operators.member(member.norm, member.shape), member.scale, n_slots});
      n_slots += members.back().solver->faces.size();
    }
    for (const PatchLayout::Face &face : layout.faces)
    {
      const HatShape shape = layout.members[face.member].shape;
      if (face.across == Across::dirichlet || shape.vanishes_on(operators.space.kind, face.face))
        continue;
      const bool is_inner = face.is_inner();
      constraints.push_back({face.member, is_inner ? face.other_member : face.member, face.face,
                             slot(face.member, face.face),
                             is_inner ? slot(face.other_member, face.other_face) : no_slot,
                             is_inner && face.embedding.code != 0
                                 ? &operators.transfers[face.embedding.code]
                                 : nullptr,
                             operators.face(shape.on_face(operators.space.kind, face.face))});
    }
    find_floating_parts(layout, operators.norms);
    assemble();
  }

  void apply(const std::vector<Batch> &cells, Contributions &result) const override
  {
    thread_local LaneVector storage;
    const std::size_t n = constraints.size() * m;
    const unsigned n_moments = members[0].solver->load.columns();
    storage.resize(2 * (n_slots * m + n) + n_moments);
    Lanes *traces = storage.data();
    Lanes *by_slot = traces + n_slots * m;
    Lanes *data = by_slot + n_slots * m;
    Lanes *multipliers = data + n;
    Lanes *work = multipliers + n;

    // The traces without multipliers, and those of tau.
    for (unsigned k = 0; k < members.size(); ++k)
    {
      const Member &member = members[k];
      input.moments.gather(input.residuals.moments, cells[k], 0, degree, n_moments, work);
      multiply(member.solver->load, work, traces + member.first_slot * m);
      Lanes *out = by_slot + member.first_slot * m;
      for (const unsigned face : member.solver->faces)
        input.traces.gather(input.residuals.traces, cells[k], face, degree, m,
                            std::exchange(out, out + m));
    }
    for (unsigned j = 0; j < constraints.size(); ++j)
    {
      const Constraint &constraint = constraints[j];
      jump(constraint, by_slot, work);
      multiply(constraint.product->of_trace, work, data + j * m);
      if (constraint.other_slot == no_slot)
      {
        input.neumann.gather(cells[constraint.member], constraint.face, input.neumann_modes[degree],
                             work);
        multiply(constraint.product->of_data, work, data + j * m, Write::subtract);
      }
      if (degree > input.mesh.degrees[0])
        truncate(cells[constraint.member], cells[constraint.other_member], data + j * m);
    }

    for (const FloatingPart &part : floating_parts)
      remove_defect(part, data, traces);
    for (unsigned j = 0; j < constraints.size(); ++j)
    {
      jump(constraints[j], traces, multipliers + j * m);
      for (std::size_t i = j * m; i < (j + 1) * m; ++i)
        multipliers[i] -= data[i];
    }
    system.solve(multipliers);
    correct(multipliers, by_slot, traces);

    // One side of each face is set from the other, so the constraints hold whatever the solve lost.
    for (unsigned j = 0; j < constraints.size(); ++j)
    {
      Lanes *own = traces + constraints[j].slot * m;
      std::copy_n(data + j * m, m, own);
      transfer(constraints[j], traces, own, Write::subtract);
    }
    for (unsigned k = 0; k < members.size(); ++k)
      for (const unsigned face : members[k].solver->faces)
        input.traces.add(cells[k], face, degree, m, std::exchange(traces, traces + m), result);
  }

  std::size_t bytes() const override
  {
    // The members' solvers are shared, but this keeps them alive after their own cache has let go.
    std::size_t sum = system.bytes() + constraints.size() * sizeof(Constraint);
    for (const Member &member : members)
      sum += sizeof(Member) + member.solver->bytes() / member.solver.use_count();
    return sum;
  }

private:
  static constexpr unsigned no_slot = std::numeric_limits<unsigned>::max();

  struct Member
  {
    std::shared_ptr<const MemberSolver> solver;
    double scale;
    unsigned first_slot;
  };

  /// The traces of slot, plus those transferred from other_slot, equal the data.
  struct Constraint
  {
    unsigned member;
    unsigned other_member;
    unsigned face;
    unsigned slot;
    unsigned other_slot;    ///< There is none on a Neumann face.
    const Matrix *transfer; ///< Null for the identity.
    std::shared_ptr<const FaceProduct> product;
  };

  /// Connected members with no Dirichlet face and no reaction. Their problem is solvable only
  /// under Galerkin orthogonality.
  struct FloatingPart
  {
    Indices members;
    Indices constraints;
    double scale = 0.; ///< The sum over the members.
  };

  unsigned slot(const unsigned member, const unsigned face) const
  {
    const Indices &faces = members[member].solver->faces;
    return members[member].first_slot +
           (std::find(faces.begin(), faces.end(), face) - faces.begin());
  }

  void find_floating_parts(const PatchLayout &layout, const NormTable &norms)
  {
    const std::size_t ground = members.size();
    DisjointSets sets(ground + 1);
    for (const PatchLayout::Face &face : layout.faces)
      if (face.across != Across::neumann)
        sets.union_set(face.member,
                       static_cast<unsigned>(face.is_inner() ? face.other_member : ground));
    for (std::size_t k = 0; k < members.size(); ++k)
      if (norms.norms[layout.members[k].norm].reaction > 0.)
        sets.union_set(k, ground);

    std::map<std::size_t, FloatingPart> parts;
    for (unsigned k = 0; k < members.size(); ++k)
    {
      parts[sets.find_set(k)].members.push_back(k);
      parts[sets.find_set(k)].scale += members[k].scale;
    }
    for (unsigned j = 0; j < constraints.size(); ++j)
      parts[sets.find_set(constraints[j].member)].constraints.push_back(j);
    parts.erase(sets.find_set(ground));
    for (auto &entry : parts)
      floating_parts.push_back(std::move(entry.second));
  }

  void assemble()
  {
    system = BlockCholesky(constraints.size(), m);
    std::vector<std::vector<std::pair<unsigned, const Matrix *>>> uses(n_slots);
    for (unsigned j = 0; j < constraints.size(); ++j)
    {
      uses[constraints[j].slot].emplace_back(j, nullptr);
      if (constraints[j].other_slot != no_slot)
        uses[constraints[j].other_slot].emplace_back(j, constraints[j].transfer);
    }
    for (const Member &member : members)
      for (unsigned a = 0; a < member.solver->faces.size(); ++a)
        for (unsigned b = 0; b < member.solver->faces.size(); ++b)
          for (const auto &[i, left] : uses[member.first_slot + a])
            for (const auto &[j, right] : uses[member.first_slot + b])
              if (j <= i)
                add_block(i, j, left, member.solver->stiffness.block(a * m, b * m, m, m), right,
                          member.scale);

    // Constant multipliers change nothing on a floating part. Pin them where it is stiffest.
    for (const FloatingPart &part : floating_parts)
    {
      const unsigned j = *std::max_element(
          part.constraints.begin(), part.constraints.end(),
          [&](const unsigned a, const unsigned b)
          { return members[constraints[a].member].scale < members[constraints[b].member].scale; });
      Matrix pin(m, m);
      pin(0, 0) = part.scale;
      system.add(j, j, pin, 1.);
    }
    system.factorize();
  }

  void add_block(const unsigned i, const unsigned j, const Matrix *left, const MatrixView &block,
                 const Matrix *right, const double scale)
  {
    Matrix product(m, m);
    product.add(block);
    if (left != nullptr)
      product = *left * product;
    if (right != nullptr)
      product = product * right->transpose();
    system.add(i, j, product, scale);
  }

  /// Adds or subtracts the other side's traces, as seen from the constraint's face.
  void transfer(const Constraint &constraint, const Lanes *traces, Lanes *out,
                const Write write) const
  {
    if (constraint.other_slot == no_slot)
      return;
    const Lanes *other = traces + constraint.other_slot * m;
    if (constraint.transfer != nullptr)
      multiply(*constraint.transfer, other, out, write);
    else
      for (unsigned i = 0; i < m; ++i)
        out[i] += (write == Write::add ? 1. : -1.) * other[i];
  }

  void jump(const Constraint &constraint, const Lanes *traces, Lanes *out) const
  {
    std::copy_n(traces + constraint.slot * m, m, out);
    transfer(constraint, traces, out, Write::add);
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

  /// Takes what does not balance out of the divergence, mostly where the coefficient is large. It
  /// comes to light again when the flux is measured.
  void remove_defect(const FloatingPart &part, const Lanes *data, Lanes *traces) const
  {
    Lanes defect = 0.;
    for (const unsigned j : part.constraints)
      defect -= data[j * m];
    for (const unsigned k : part.members)
      for (unsigned a = 0; a < members[k].solver->faces.size(); ++a)
        defect += traces[(members[k].first_slot + a) * m];
    for (const unsigned k : part.members)
    {
      const Lanes share = defect * (members[k].scale / part.scale);
      multiply(members[k].solver->unit_load, &share, traces + members[k].first_slot * m,
               Write::subtract);
    }
  }

  /// Adds the effect of the multipliers to the traces.
  void correct(const Lanes *multipliers, Lanes *by_slot, Lanes *traces) const
  {
    std::fill_n(by_slot, n_slots * m, Lanes(0.));
    for (const Constraint &constraint : constraints)
    {
      std::copy_n(multipliers, m, by_slot + constraint.slot * m);
      if (constraint.transfer != nullptr)
        multiply(constraint.transfer->transposed_view(), multipliers,
                 by_slot + constraint.other_slot * m, Write::add);
      else if (constraint.other_slot != no_slot)
        std::copy_n(multipliers, m, by_slot + constraint.other_slot * m);
      multipliers += m;
    }
    for (const Member &member : members)
    {
      Lanes *own = by_slot + member.first_slot * m;
      for (unsigned i = 0; member.scale != 1. && i < member.solver->stiffness.rows(); ++i)
        own[i] *= member.scale;
      multiply(member.solver->stiffness, own, traces + member.first_slot * m, Write::subtract);
    }
  }

  const PatchData &input;
  const unsigned degree;
  const std::size_t m; ///< The number of modes on a face.
  unsigned n_slots = 0;
  std::vector<Member> members;
  std::vector<Constraint> constraints;
  std::vector<FloatingPart> floating_parts;
  BlockCholesky system;
};
} // namespace

CellData equilibrate_traces(const Mesh &mesh, const Patches &patches, const Residuals &residuals,
                            const NeumannData &neumann, const Degrees &degrees,
                            ByDegree<CellOperators> &operators)
{
  const PatchData input(mesh, residuals, neumann, degrees, operators);
  return solve_patches(
      mesh, patches, operators[mesh.degree].norms,
      mesh.make_data(mesh.n_cells(), degrees,
                     [&](const unsigned k) { return operators[k].space.trace_size(); }),
      [&](const PatchLayout &layout)
      { return std::make_unique<FluxPatch>(layout, input, operators[layout.degree]); });
}
} // namespace hypercircle::internal
