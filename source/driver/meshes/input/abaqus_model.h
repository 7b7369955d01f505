#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_ABAQUS_MODEL_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_ABAQUS_MODEL_H

#include "driver/meshes/input/raw_mesh.h"

#include <optional>

namespace hypercircle::driver
{
/// The parts and instances of an Abaqus file. Names are in lower case.
struct AbaqusModel
{
  /// A node or an element of a scope.
  struct Member
  {
    std::size_t scope;
    Label label;
  };

  struct Set
  {
    std::vector<Member> members;
    std::size_t position = 0; ///< Of its first definition.
    bool is_block = false;    ///< *Element has made it.
    bool is_internal = false;
  };

  enum Kind
  {
    element,
    node
  };

  /// A data line of *Surface. Without elements it means all of its scope.
  struct Side
  {
    std::string surface, elements, side;
  };

  /// The top level with the assembly, a part, or an instance. Each has labels and names of its own.
  struct Scope
  {
    std::string name;
    bool is_part = false;
    std::unordered_map<Label, dealii::Point<3>> nodes;
    std::vector<RawMesh::Element> elements;
    std::unordered_map<Label, std::size_t> positions;          ///< Of the elements.
    std::array<std::map<std::string, Set>, 2> sets;            ///< Of each kind.
    std::vector<std::pair<std::string, std::string>> sections; ///< A material and an element set.
    std::vector<Side> sides;
  };

  explicit AbaqusModel(RawMesh &mesh) : mesh(mesh) {}

  /// Lets so many more bytes of a file expand.
  void allow_for(std::size_t n_bytes);

  /// Without instances, the parts count as they are.
  bool is_in_mesh(const Scope &scope) const { return !scope.is_part || instances.empty(); }

  /// Where the labels in a scope's sets belong. The top level may leave out the name of the only
  /// instance.
  std::size_t home(std::size_t scope, Kind kind) const;

  /// What a label or the name of a set stands for, perhaps after that of an instance.
  std::vector<Member> members(std::size_t scope, Kind kind, const std::string &field);

  /// Counts nodes, elements and members that the file does not spell out, and refuses too many.
  void expand_by(double count);

  /// Fills the mesh with the nodes, the elements and the groups.
  void finish();

  RawMesh &mesh;
  std::vector<Scope> scopes{1};
  std::map<std::string, std::size_t> parts, instances;
  double budget = 1e6;
};

/// The number that a name such as Surf-3 or EB12 ends in.
std::optional<std::int64_t> final_number(const std::string &name);
} // namespace hypercircle::driver

#endif
