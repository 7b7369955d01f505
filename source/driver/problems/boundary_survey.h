#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_BOUNDARY_SURVEY_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_BOUNDARY_SURVEY_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/parameters/formula.h"
#include "driver/problems/boundary_blocks.h"

namespace hypercircle::driver
{
/// What the boundary data do on the faces of the coarse mesh. It refers to its arguments.
template <int dim>
class BoundarySurvey
{
public:
  BoundarySurvey(const Settings &settings, const CoarseMesh<dim> &mesh);

  /// Refuses an entry that selects faces on which it cannot act.
  void check_entries() const;

  /// The kind of the condition on the faces of an id: Dirichlet, partial Dirichlet, Neumann, Robin,
  /// roller or periodic.
  std::string kind_of(unsigned id) const;
  /// The kind with the values of its data, such as "Robin, coefficient 5, value 100".
  std::string condition_of(unsigned id) const;
  /// Whether the faces of an id are Dirichlet faces that no entry names.
  bool has_default(unsigned id) const;

private:
  using Face = std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned>;

  /// The value that a formula is shown to have on all faces of an id, if it has one.
  std::optional<double> constant_on(const FormulaEntry &formula, unsigned id) const;
  /// Whether that is zero for all formulas of an entry.
  bool vanishes_on(const std::string &entry, unsigned id) const;
  /// Whether the formula would differ on the faces of an id if they lay in no group that it names.
  bool tells_apart(const FormulaEntry &formula, unsigned id) const;
  void check_entry(const std::string &entry, bool acts_on_neumann_faces) const;
  std::string show_values(const std::string &entry, unsigned id) const;

  const Settings &settings;
  const CoarseMesh<dim> &mesh;
  const std::map<unsigned, FaceCondition> conditions;        ///< Those of the blocks.
  std::map<unsigned, std::vector<Face>> faces;               ///< By boundary id.
  std::map<std::string, std::vector<FormulaEntry>> formulas; ///< By entry.
};

/// The table with which a run opens: the cells, each boundary group with its condition, the faces
/// that have the default, each material, and each body with what holds it. Unless it is @p in_full,
/// long lists are cut short.
template <int dim>
std::string describe(const Settings &settings, const CoarseMesh<dim> &mesh, bool in_full);
} // namespace hypercircle::driver

#endif
