#include "patch/patch_layout.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"

#include <utility>

namespace hypercircle::internal
{
namespace
{
// A key holds the number of members and the flags, three words for each member, one for each face,
// and the degree.
constexpr std::int64_t iterated_flag = 1;
constexpr std::int64_t reaction_flag = 2;

[[noreturn]] void refuse_broken_hat()
{
  refuse("The hanging and periodic vertices of this mesh admit no continuous hat functions. Create "
         "the triangulation with limit_level_difference_at_vertices.");
}

std::int64_t pack(const PatchLayout::Face &face)
{
  return static_cast<std::int64_t>(face.type) | face.face << 4U | face.other_face << 8U |
         face.embedding.code << 12U | std::int64_t{face.member} << 20U |
         std::int64_t{face.other_member} << 40U;
}

PatchLayout::Face unpack(const std::int64_t word)
{
  const auto field = [&](const unsigned first, const unsigned size)
  { return static_cast<unsigned>(word >> first) & ((1U << size) - 1); };
  return {static_cast<PatchLayout::FaceType>(field(0, 4)),
          field(20, 20),
          field(4, 4),
          field(40, 20),
          field(8, 4),
          {static_cast<std::uint8_t>(field(12, 8))}};
}

PatchLayout::FaceType type_of(const Link &link, const Condition condition)
{
  using Type = PatchLayout::FaceType;
  if (!link.at_boundary())
    return link.across == Across::same ? Type::regular : Type::hanging;
  return condition == Condition::neumann  ? Type::neumann
         : condition == Condition::roller ? Type::roller
                                          : Type::dirichlet;
}

/// Takes hats on a square or a cube to their images.
class HatImages
{
public:
  HatImages(const CellKind kind, const CubeSymmetry &symmetry) : width(HatShape::width(kind))
  {
    for (unsigned corner = 0; corner < kind.n_corners(); ++corner)
      shifts[corner] = width * symmetry.image_of_corner(corner);
  }

  std::uint64_t operator()(const std::int64_t key) const
  {
    std::uint64_t image = 0;
    const unsigned *shift = shifts.data();
    for (auto rest = static_cast<std::uint64_t>(key); rest != 0; rest >>= width)
      image |= (rest & ((std::uint64_t{1} << width) - 1)) << *shift++;
    return image;
  }

private:
  unsigned width;
  std::array<unsigned, 8> shifts{};
};

PatchLayout::Face image_of(const CubeSymmetry &symmetry, PatchLayout::Face face)
{
  face.face = symmetry.image_of_face(face.face);
  if (face.is_inner())
    face.other_face = face.face ^ 1U;
  if (face.embedding.hanging())
    face.embedding.code =
        8U | symmetry.on_face(face.face).image_of_corner(face.embedding.code >> 4U) << 4U;
  return face;
}

/// The symmetry that makes a hash of the members least, in whatever order they stand. It leaves the
/// norms as they are.
CubeSymmetry choose_symmetry(const CellKind kind, const Key &key, const bool may_turn)
{
  CubeSymmetry best;
  CubeSymmetry symmetry;
  std::uint64_t least = ~std::uint64_t{0};
  do
    for (unsigned flips = 0; flips < kind.n_corners(); ++flips)
    {
      symmetry.flips = flips;
      const HatImages image_of_hat(kind, symmetry);
      std::uint64_t sum = 0;
      for (auto word = key.begin() + 2; word != key.begin() + 2 + 3 * key[0]; word += 3)
      {
        std::uint64_t hash = image_of_hat(word[0]);
        for (const std::int64_t term : {word[1], word[2]})
          hash = ((hash ^ (hash >> 31U)) + term) * 0x9e3779b97f4a7c15U;
        sum += hash ^ (hash >> 29U);
      }
      if (sum < least)
        std::tie(least, best) = std::pair(sum, symmetry);
    }
  while (may_turn &&
         std::next_permutation(symmetry.axes.begin(), symmetry.axes.begin() + kind.dim));
  return best;
}

/// The members in the order of a walk across their faces, from that with the greatest shape.
Indices walk(const std::vector<std::uint64_t> &shapes, const std::vector<PatchLayout::Face> &faces)
{
  const unsigned n = shapes.size();
  std::vector<std::array<unsigned, 3>> steps; // From a member, across a subface, to another.
  for (const PatchLayout::Face &face : faces)
    if (face.is_inner())
    {
      steps.push_back({face.member, 4 * face.face, face.other_member});
      steps.push_back(
          {face.other_member, 4 * face.other_face + (face.embedding.code >> 4U), face.member});
    }
  std::sort(steps.begin(), steps.end());

  Indices order;
  std::vector<std::uint64_t> left = shapes; // Zero for those that have been met.
  const auto meet = [&](const unsigned member)
  {
    if (std::exchange(left[member], 0) != 0)
      order.push_back(member);
  };
  for (unsigned k = 0; k < n; ++k)
  {
    if (k == order.size())
      meet(std::max_element(left.begin(), left.end()) - left.begin());
    for (auto step = std::lower_bound(steps.begin(), steps.end(), std::array{order[k], 0U, 0U});
         step != steps.end() && (*step)[0] == order[k]; ++step)
      meet((*step)[2]);
  }
  return order;
}
} // namespace

std::vector<Indices> floating_members(const PatchLayout &layout, const NormTable &norms)
{
  const std::size_t fixed = layout.members.size();
  DisjointSets sets(fixed + 1);
  for (const PatchLayout::Face &face : layout.faces)
    if (face.type != PatchLayout::FaceType::neumann)
      sets.union_set(face.member,
                     static_cast<unsigned>(face.is_inner() ? face.other_member : fixed));
  for (std::size_t k = 0; k < layout.members.size(); ++k)
    if (norms.norms[layout.members[k].norm].reaction > 0.)
      sets.union_set(k, fixed);

  std::vector<Indices> groups(fixed + 1);
  for (unsigned k = 0; k < fixed; ++k)
    if (const std::size_t root = sets.find_set(k); root != sets.find_set(fixed))
      groups[root].push_back(k);
  groups.erase(std::remove(groups.begin(), groups.end(), Indices()), groups.end());
  return groups;
}

LayoutCoder::LayoutCoder(const Mesh &mesh, const Boundary &boundary, const NormTable &norms,
                         const Iteration iteration)
    : mesh(mesh), boundary(boundary), norms(norms), iteration(iteration)
{
  const unsigned width = HatShape::width(mesh.kind);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for (unsigned i = 0; i < mesh.kind.face().n_corners(); ++i)
      face_digits[face] |= ((std::uint64_t{1} << width) - 1)
                           << (width * mesh.kind.face_corner(face, i));
}

void LayoutCoder::encode(const dealii::ArrayView<const Patches::Member> &patch,
                         const unsigned degree, Key &key) const
{
  // Rounding the ratios to the greatest factor depends neither on units nor on the members' order.
  std::int64_t greatest = norms.log_scale[patch[0].cell];
  bool all_keep_digits = true;
  bool reacts = false;
  std::size_t n_links = 0;
  // A preconditioner may give all regular members with a reaction the greatest of them.
  std::pair<double, unsigned> shared = {0., 0};
  const auto shares = [&](const unsigned cell)
  { return iteration == Iteration::preconditioned && norms.regular_reactions[cell] > 0.; };
  for (const Patches::Member &member : patch)
  {
    if (const unsigned norm = norms.index[member.cell]; shares(member.cell))
      shared = std::max(shared, {norms.norms[norm].reaction, norm});
    greatest = std::max(greatest, norms.log_scale[member.cell]);
    n_links += mesh.links_of(member.cell).size();
    all_keep_digits = all_keep_digits && norms.keeps_digits[member.cell] == 1;
    reacts = reacts || norms.norms[norms.index[member.cell]].reaction > 0.;
  }
  const bool is_iterated = !all_keep_digits && iteration != Iteration::none;
  const bool has_norms = !is_iterated || iteration != Iteration::plain;
  const unsigned n = patch.size();
  key.resize(3 + 3 * patch.size() + n_links);
  std::int64_t *word = key.data();
  *word++ = n;
  *word++ = (is_iterated ? iterated_flag : 0) | (reacts ? reaction_flag : 0);
  for (const Patches::Member &member : patch)
  {
    const std::int64_t ratio = has_norms ? norms.log_scale[member.cell] - greatest : 0;
    *word++ = member.shape.key();
    *word++ = shares(member.cell) ? shared.second : has_norms ? norms.index[member.cell] : 0;
    *word++ = all_keep_digits || ratio == 0 ? ratio : RoundedNorm::round_log(ratio, is_iterated);
  }

  for (unsigned m = 0; m < n; ++m)
    for (const Link &link : mesh.links_of(patch[m].cell))
    {
      const Condition condition = boundary.in_patches(patch[m].cell, link);
      if (condition != Condition::neumann && (patch[m].shape.bits & face_digits[link.face]) == 0)
        continue;
      unsigned other = 0;
      while (!link.at_boundary() && patch[other].cell != link.neighbor)
        if (++other == n)
          refuse_broken_hat();
      const bool listed_by_other =
          link.across == Across::finer ||
          (link.across == Across::same &&
           std::make_pair(other, link.neighbor_face) < std::make_pair(m, link.face));
      if (!listed_by_other)
        *word++ = pack(
            {type_of(link, condition), m, link.face, other, link.neighbor_face, link.embedding});
    }
  *word++ = degree;
  key.resize(word - key.data());
}

PatchLayout LayoutCoder::decode(const Key &key) const
{
  const CellKind kind = mesh.kind;
  PatchLayout layout;
  layout.is_iterated = (key[1] & iterated_flag) != 0;
  layout.has_reaction = (key[1] & reaction_flag) != 0;
  auto word = key.begin() + 2;
  for (; word != key.begin() + 2 + 3 * key[0]; word += 3)
    layout.members.push_back({{static_cast<std::uint64_t>(word[0])},
                              static_cast<unsigned>(word[1]),
                              RoundedNorm::factor(word[2])});
  std::transform(word, key.end() - 1, std::back_inserter(layout.faces), unpack);
  layout.degree = key.back();

  for (const PatchLayout::Face &face : layout.faces)
    for (unsigned i = 0; face.is_inner() && i < kind.face().n_corners(); ++i)
      if (layout.members[face.member].shape.value(kind, kind.face_corner(face.face, i)) !=
          layout.members[face.other_member].shape.value(
              kind, face.embedding.corner_in_neighbor(kind, face.other_face, i)))
        refuse_broken_hat();
  return layout;
}

LayoutCoder::Image LayoutCoder::standard_image(const Key &key) const
{
  if (mesh.kind.is_simplex || ((key[1] & iterated_flag) != 0 && iteration == Iteration::plain))
    return {};
  const unsigned n = key[0];
  const auto member = [&](const std::ptrdiff_t m) { return key.begin() + 2 + 3 * m; };
  bool is_isotropic = true;
  for (unsigned m = 0; m < n; ++m)
  {
    const SmallMatrix<double> &g = norms.norms[member(m)[1]].metric;
    if (g[1][0] != 0. || g[2][0] != 0. || g[2][1] != 0.)
      return {};
    is_isotropic = is_isotropic && g[1][1] == g[0][0] && (mesh.dim() == 2 || g[2][2] == g[0][0]);
  }
  std::vector<PatchLayout::Face> faces;
  std::transform(member(n), key.end() - 1, std::back_inserter(faces), unpack);
  for (const PatchLayout::Face &face : faces)
    if (face.type == PatchLayout::FaceType::neumann ||
        (face.is_inner() && (face.embedding.code % 8 != 0 || face.other_face != (face.face ^ 1U))))
      return {};

  Image image{{key[0], key[1]}, choose_symmetry(mesh.kind, key, is_isotropic), is_isotropic, {}};
  std::vector<std::uint64_t> shapes(n);
  const HatImages image_of_hat(mesh.kind, image.symmetry);
  for (unsigned m = 0; m < n; ++m)
    shapes[m] = image_of_hat(*member(m));
  for (PatchLayout::Face &face : faces)
    face = image_of(image.symmetry, face);
  image.order = walk(shapes, faces);

  Indices place(n);
  for (unsigned k = 0; k < n; ++k)
  {
    const unsigned m = image.order[k];
    place[m] = k;
    image.key.insert(image.key.end(), {HatShape{shapes[m]}.key(), member(m)[1], member(m)[2]});
  }
  for (PatchLayout::Face face : faces)
  {
    face.member = place[face.member];
    face.other_member = face.is_inner() ? place[face.other_member] : 0;
    if (face.type == PatchLayout::FaceType::regular && face.face % 2 == 1)
    {
      std::swap(face.member, face.other_member);
      std::swap(face.face, face.other_face);
    }
    image.key.push_back(pack(face));
  }
  std::sort(image.key.end() - static_cast<std::ptrdiff_t>(faces.size()), image.key.end());
  image.key.push_back(key.back());
  return image;
}
} // namespace hypercircle::internal
