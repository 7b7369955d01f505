#ifndef HYPERCIRCLE_DRIVER_OUTPUT_REPORT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_REPORT_H

#include "driver/output/history.h"

namespace hypercircle::driver
{
/// A picture as SVG, with a text that explains it.
struct Figure
{
  std::string svg, caption;
};

/// What report.html tells of a run. Any text but the pictures may be the user's.
struct Report
{
  struct Quantity
  {
    History::Named asked;
    Row::Enclosure found;
    std::string grounds;   ///< What the guarantee assumes, or why there is none.
    std::string shortfall; ///< Why it misses its tolerance.
  };

  /// One page that loads nothing and runs nothing.
  std::string as_html(const History &history) const;

  std::string title;
  std::string problem;    ///< The mesh and its conditions, as the run has understood them.
  std::string conclusion; ///< Why the run stopped, and what it knows of the error.
  std::string input;
  std::vector<Quantity> quantities{};
  std::vector<Figure> figures{}, convergence{};
};
} // namespace hypercircle::driver

#endif
