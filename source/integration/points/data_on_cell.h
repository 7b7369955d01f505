#ifndef HYPERCIRCLE_INTEGRATION_POINTS_DATA_ON_CELL_H
#define HYPERCIRCLE_INTEGRATION_POINTS_DATA_ON_CELL_H

#include <array>

namespace hypercircle::internal
{
/// The places of a, c and f in arrays.
enum VolumeDatum : unsigned
{
  coefficient_datum,
  reaction_datum,
  source_datum,
  n_volume_data
};

/**
 * What is known of a, c and f on a cell beyond the points of its Gauss rule. doc/data.md derives
 * it. Primes and norms are those of the reference cell, as in CellValues. All zeros say nothing.
 */
struct DataOnCell
{
  /// Where one is set, it holds the values at the points, as in DataProjection if the datum is
  /// projected. Where c is, the source stands for all of f - c u_h.
  std::array<const double *, n_volume_data> values;
  std::array<bool, n_volume_data> is_projected;

  /// Of a's eigenvalues and of c, on the whole cell.
  double least_coefficient;
  double least_reaction;
  /// By how much they can exceed their value at any point.
  double coefficient_width;
  double reaction_width;

  /// f' - c' u_h differs from its interpolant by a part of the norm load_rest, to which the
  /// polynomials of one degree more than the cell's are orthogonal, and by one of the norm
  /// load_error, whose mean is at most load_mean_error.
  double load_rest;
  double load_error;
  double load_mean_error;
  /// At least the first moments of the latter about a point of the cell, over the size of the cell.
  double load_moment_error;

  /// Unless a is projected: the norm of a^(-1/2) times what interpolation leaves of a grad u_h, and
  /// the share by which the rule can fall short of a squared norm with the weight a or 1 / a.
  double flux_error;
  double weight_error;
  /// Unless c is projected: the rule falls short of (c' v, v) by at most this times (v, v).
  double reaction_error;

  /// If the rules have a test function v: by how much the rule can miss (f', v), and the two terms
  /// of the energy product of u_h and v unless their datum is projected. The last is the flux_error
  /// of v.
  double tested_source_error;
  double tested_form_error;
  double test_flux_error;
};
} // namespace hypercircle::internal

#endif
