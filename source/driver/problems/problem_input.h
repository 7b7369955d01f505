#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_PROBLEM_INPUT_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_PROBLEM_INPUT_H

#include "driver/parameters/formula.h"
#include "driver/parameters/settings.h"
#include "driver/problems/boundary_blocks.h"
#include "driver/solvers/error/true_error.h"

namespace hypercircle::driver
{
/// The values that a formula may take.
enum class Range
{
  unchecked, ///< For data that may be singular at a vertex. They are checked where they are
             ///< integrated.
  finite,
  not_negative,
  positive,
  poisson_ratio,
  affine
};

/// Reads the subsections Problem and Quantity. An entry of the first goes by its name alone, and is
/// put together from the blocks of Materials or Boundaries where those set it. The
/// data refuse a bad value, by the name of its entry, when they meet it.
template <int dim>
class ProblemInput
{
public:
  using Domain = FormulaEntry::Domain;

  ProblemInput(const Settings &settings, const Groups &groups);

  /// The formulas of an entry, which refuse no value. Each entry is parsed once.
  std::vector<FormulaEntry> formulas(const std::string &entry, Domain domain);

  /// Whether an entry of Problem has a text, there or in a material.
  bool has_text(const std::string &entry) const;

  ScalarField<dim> field(const std::string &entry, Domain domain, Range range);
  /// One for each component. A single 0 stands for all.
  std::vector<ScalarField<dim>> fields(const std::string &entry, unsigned count, Domain domain,
                                       Range range);
  /// The product of two finite entries in the cells. Refuses the second without the first.
  ScalarField<dim> product(const std::string &first, const std::string &second);
  Coefficient<dim> coefficient();
  /// It is zero if the entry is empty.
  VectorDatum<dim> vector(const std::string &entry, Domain domain, Range range);

  /// An entry that lists the numbers of a vector.
  dealii::Tensor<1, dim> direction(const std::string &entry);
  /// Problem/Mean gradient, for a solution with so many rows. Refuses one that has no effect along
  /// these @p periodic_directions.
  dealii::Tensor<2, dim> mean_gradient(unsigned n_rows,
                                       const std::set<unsigned> &periodic_directions);
  /// The components that the blocks of Boundaries hold, where they leave others free.
  std::map<unsigned, std::array<std::optional<double>, dim>> held_components();
  /// Without the energy.
  models::ExactSolution<dim> exact_solution(unsigned n_rows, bool with_pressure = false);
  std::vector<double> numbers(const std::string &entry);
  /// Says that the model uses an entry which is read elsewhere.
  void allow(const std::string &entry) { used.insert(full_name(entry)); }

  /// Refuses an entry, by the block that sets it if there is one.
  [[noreturn]] void refuse_entry(const std::string &entry, const std::string &message) const;
  /// Refuses an entry that has been set, but not read for this model.
  void check_all_used() const;

  /// Refuses an entry that acts on the Neumann faces, unless it is zero or there are such faces.
  void require_neumann_faces(const std::string &entry, const ScalarField<dim> &value) const
  {
    if (value.constant() != 0. && settings.text("Problem/Neumann ids").empty() &&
        !settings.has_section("Boundaries"))
      settings.refuse(entry, "it acts on the Neumann faces. Name them in Problem/Neumann ids.");
  }

  const Settings &settings;

private:
  static std::string full_name(const std::string &entry)
  {
    return entry.find('/') == std::string::npos ? "Problem/" + entry : entry;
  }

  /// The formulas of an entry on some of the cells or faces, and the place that set them.
  struct Piece
  {
    std::vector<FormulaEntry> formulas;
    std::string origin;
  };

  /// Writes the abbreviations out. Messages start with @p origin.
  std::string expand(const std::string &text, const std::string &origin) const;
  Piece parse(const std::string &text, Domain domain, const std::string &origin) const;
  /// The pieces of an entry of Problem for each material, or none unless a block sets it.
  std::map<unsigned, Piece> of_materials(const std::string &entry) const;
  /// The pieces of an entry of Problem for each boundary id, from the blocks.
  std::map<unsigned, Piece> of_boundaries(const std::string &entry) const;
  /// The formulas that select among pieces. Refuses pieces whose numbers of formulas do not fit.
  std::vector<FormulaEntry> join_pieces(const FormulaEntry &selector,
                                        const std::map<unsigned, Piece> &pieces,
                                        bool is_tensor) const;

  Groups groups;
  std::map<unsigned, const Settings::Block *> materials; ///< By their numbers.
  std::map<unsigned, FaceCondition> conditions;          ///< By boundary id.
  std::map<std::string, std::string> abbreviations;
  std::map<std::pair<std::string, Domain>, std::vector<FormulaEntry>> parsed;
  std::set<std::string> used;
  bool takes_free_components = false;
};
} // namespace hypercircle::driver

#endif
