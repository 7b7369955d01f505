#ifndef HYPERCIRCLE_DRIVER_NAMED_QUANTITIES_H
#define HYPERCIRCLE_DRIVER_NAMED_QUANTITIES_H

#include "driver/output/history.h"
#include "driver/parameters/settings.h"

#include <hypercircle/core/estimate.h>

namespace hypercircle::driver
{
/// The blocks of the section Quantities, for the history. Refuses a name that its columns have.
std::vector<History::Named> list_named_quantities(const Settings &settings,
                                                  const std::vector<std::string> &estimators);

/// How far a run has come with the blocks of the section Quantities. It refers to the history.
template <int dim>
class NamedQuantities
{
public:
  explicit NamedQuantities(const History &history) : history(history) {}

  bool has_tolerance() const;
  /// An estimate without a guarantee meets its tolerance too, unless refinement would bring one.
  bool meet_tolerances() const;
  /// Why refinement can do no more for the quantities that need it, or an empty text.
  std::string obstacle() const;

  /// If a guaranteed interval does not meet one of the history, the finding. Otherwise it is empty.
  std::string contradiction() const;

  /// Indicators for all quantities that refinement can improve, and for another @p estimate if
  /// that is above its @p tolerance.
  dealii::Vector<double> indicators(const Estimate<dim> *estimate, double tolerance) const;

  /// What is known of one quantity after all cycles.
  struct Verdict
  {
    Interval interval; ///< Guaranteed intervals of earlier cycles narrow it.
    bool is_guaranteed;
    std::string grounds;   ///< What the guarantee assumes, or why there is none. It may be empty.
    std::string shortfall; ///< Why it misses its tolerance, or empty.
  };
  Verdict verdict(std::size_t k) const;
  /// The same in a sentence or two.
  std::string statement(std::size_t k) const;

  std::vector<Estimate<dim>> estimates; ///< Those of the last cycle.

private:
  /// Without any tolerance, all quantities want refinement.
  bool wants_refinement(std::size_t k) const;
  bool is_at_rounding(std::size_t k) const;
  /// Whether an estimate has hardly narrowed over many cycles, as that of an infinite value does.
  bool has_stalled(std::size_t k) const;

  const History &history;
};
} // namespace hypercircle::driver

#endif
