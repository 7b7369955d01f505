#ifndef HYPERCIRCLE_DRIVER_OUTPUT_HISTORY_H
#define HYPERCIRCLE_DRIVER_OUTPUT_HISTORY_H

#include <hypercircle/core/interval.h>

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/// The figures of one cycle.
struct Row
{
  struct Result
  {
    double value = 0.;
    bool guaranteed = false;
    double seconds = 0.;
  };

  /// For a block of the section Quantities.
  struct Enclosure
  {
    double half_width() const { return (interval.high - interval.low) / 2.; }

    Interval interval;
    bool guaranteed = false;
  };

  unsigned cycle = 0;
  std::uint64_t cells = 0;
  std::uint64_t dofs = 0;
  double energy = 0.;
  std::optional<double> error;
  double assemble_seconds = 0.;
  double solve_seconds = 0.;
  unsigned solver_iterations = 0;
  std::vector<Result> results;
  std::optional<Interval> quantity{};
  std::vector<Enclosure> named{};
  double named_seconds = 0.;              ///< For all of those.
  std::uint64_t time_steps = 0;           ///< It is zero unless the run is one in time.
  std::optional<double> velocity_error{}; ///< As in Measures.
};

/// Rounded outwards, to the second digit of the width.
std::string show_interval(const Interval &interval);

/// The figures of all cycles, for the terminal and for history.csv.
struct History
{
  /// A block of the section Quantities.
  struct Named
  {
    std::string name, description;
    double tolerance;
  };

  std::string table_head() const;
  std::string table_line(const Row &row) const;
  std::string as_csv() const;
  /// Undoes as_csv(), to the last digit. There are none if the text does not fit.
  static std::vector<Row> rows_from_csv(const std::string &text, std::size_t n_estimators,
                                        bool has_quantity, std::size_t n_named);

  bool has_quantity() const { return quantity_estimator.has_value(); }
  bool has_time_steps() const { return !rows.empty() && rows[0].time_steps > 0; }
  bool has_velocity_error() const { return !rows.empty() && rows[0].velocity_error; }

  /// Whether the error is known which the k-th estimator is for.
  bool knows_error(const std::size_t k) const
  {
    return quantity_estimator == k ? exact_quantity.has_value() : has_error;
  }
  std::optional<double> effectivity(const Row &row, std::size_t k) const;

  std::vector<std::string> estimators;
  std::optional<std::size_t> quantity_estimator; ///< The one whose interval the rows hold.
  std::set<std::size_t> velocity_estimators; ///< For a flow, these estimate the velocity's error.
  bool has_error = false;
  std::optional<double> exact_quantity;
  std::vector<Named> named;
  std::vector<Row> rows;
};
} // namespace hypercircle::driver

#endif
