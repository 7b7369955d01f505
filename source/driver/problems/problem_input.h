#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_PROBLEM_INPUT_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_PROBLEM_INPUT_H

#include "driver/parameters/formula.h"
#include "driver/parameters/settings.h"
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

/// Reads the subsections Problem and Quantity. An entry of the first goes by its name alone. The
/// data refuse a bad value, by the name of its entry, when they meet it.
template <int dim>
class ProblemInput
{
public:
  using Domain = FormulaEntry::Domain;

  ProblemInput(const Settings &settings, const Groups &groups);

  /// The formulas of an entry, which refuse no value. Each entry is parsed once.
  std::vector<FormulaEntry> formulas(const std::string &entry, Domain domain);

  ScalarField<dim> field(const std::string &entry, Domain domain, Range range);
  /// One for each component. A single 0 stands for all.
  std::vector<ScalarField<dim>> fields(const std::string &entry, unsigned count, Domain domain,
                                       Range range);
  Coefficient<dim> coefficient();
  /// It is zero if the entry is empty.
  VectorDatum<dim> vector(const std::string &entry, Domain domain, Range range);

  /// An entry that lists the numbers of a vector.
  dealii::Tensor<1, dim> direction(const std::string &entry);
  /// Without the energy.
  models::ExactSolution<dim> exact_solution(unsigned n_rows, bool with_pressure = false);
  std::vector<double> numbers(const std::string &entry);
  /// Says that the model uses an entry which is read elsewhere.
  void allow(const std::string &entry) { used.insert(full_name(entry)); }

  /// Refuses an entry that has been set, but not read for this model.
  void check_all_used() const;

  /// Refuses an entry that acts on the Neumann faces, unless it is zero or there are such faces.
  void require_neumann_faces(const std::string &entry, const ScalarField<dim> &value) const
  {
    if (value.constant() != 0. && settings.text("Problem/Neumann ids").empty())
      settings.refuse(entry, "it acts on the Neumann faces. Name them in Problem/Neumann ids.");
  }

  const Settings &settings;

private:
  static std::string full_name(const std::string &entry)
  {
    return entry.find('/') == std::string::npos ? "Problem/" + entry : entry;
  }

  std::string expand(const std::string &text, const std::string &entry) const;

  Groups groups;
  std::map<std::string, std::string> abbreviations;
  std::map<std::pair<std::string, Domain>, std::vector<FormulaEntry>> parsed;
  std::set<std::string> used;
};
} // namespace hypercircle::driver

#endif
