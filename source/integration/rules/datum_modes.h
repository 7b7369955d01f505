#ifndef HYPERCIRCLE_INTEGRATION_RULES_DATUM_MODES_H
#define HYPERCIRCLE_INTEGRATION_RULES_DATUM_MODES_H

#include "integration/enclosure/chart.h"

#include <set>

namespace hypercircle::internal
{
/// A datum on some owned cells, or on one face of each.
struct DatumOnCells
{
  Datum datum;
  Indices cells;
  std::optional<unsigned> face;
  bool is_density = true; ///< On a face, the datum counts per reference area.
  bool is_flux = false;   ///< Only the L2 norm of what is left open counts, and not its mean.
  double tolerance = 1.;  ///< As RuleDemands::load_tolerance, where some Gauss rule meets it.

  /// If the datum reads PlainLocation::solution, this writes it, as for ChartPolynomials. Its
  /// degree may exceed that of the cell.
  std::function<void(MappedPoints &, Lanes *)> solution;
  unsigned component = 0;
  unsigned extra_degree = 0;
  /// If that function depends on the map of a cell: by how much it can differ on the true cell.
  std::function<double(unsigned cell)> solution_drift;

  /// Where the modes of a cell are added. After them come the L2 norm of what they leave, and
  /// three bounds on what the integration leaves open: on its L2 norm, on its mean, and on the mean
  /// of its product with a polynomial of the degree of the modes and of a size up to 1.
  std::function<double *(unsigned cell)> target;
  /// If it is set, it is told the least and the greatest value.
  std::function<void(unsigned cell, double, double)> range;
};

/// So many entries follow the modes.
constexpr unsigned n_error_entries = 4;

struct ModeFindings
{
  std::set<unsigned> projected; ///< The cells on which no Gauss rule resolves a datum.
  std::string failure;          ///< Why the errors are no bounds, or empty.
};

/// Takes each datum to its modes up to degree_of(cell), by a Gauss rule or else by its projection.
/// The list is the same on all ranks, but for the cells. Collective.
ModeFindings add_modes(const Mesh &mesh, const std::vector<DatumOnCells> &data,
                       const std::function<unsigned(unsigned cell)> &degree_of);
} // namespace hypercircle::internal

#endif
