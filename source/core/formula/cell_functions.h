#ifndef HYPERCIRCLE_CORE_FORMULA_CELL_FUNCTIONS_H
#define HYPERCIRCLE_CORE_FORMULA_CELL_FUNCTIONS_H

#include <array>
#include <memory>
#include <optional>

namespace hypercircle::internal
{
class Expression;

/// A point of a locally owned cell.
struct CellPoint
{
  unsigned active_cell;
  unsigned material;
  std::array<double, 3> x;
  std::array<double, 3> unit; ///< On the reference cell.
};

/// A family of functions that a formula can read, each of which is a polynomial on every reference
/// cell. Examples are the values of by_cell() and the components of a finite element function.
class CellFunctions
{
public:
  virtual ~CellFunctions() = default;

  /// The number of functions.
  virtual unsigned size() const = 0;

  /// Writes the values of all functions. Refuses a point at which they are not known.
  virtual void evaluate(const CellPoint &point, double *values) const = 0;

  /// The highest degree of the functions on a cell, in any direction.
  virtual unsigned degree(unsigned /*active_cell*/) const { return 0; }

  /// Refuses a mesh that has this number of active cells, if the family was made for another.
  virtual void check_mesh(unsigned /*n_active_cells*/) const {}

  /// Whether a function has no jumps between cells.
  virtual bool is_continuous(unsigned /*index*/) const { return false; }

  /// Adds the derivative of a continuous function along a coordinate to a formula, and returns it.
  virtual std::optional<unsigned> derivative(unsigned /*index*/, unsigned /*direction*/,
                                             Expression & /*formula*/) const
  {
    return {};
  }

  /// Whether the functions give gradients that differ between a polynomial cell and the true one.
  /// They are then n numerators, n constants and a denominator: each component is a constant plus
  /// a quotient.
  virtual bool depends_on_shape() const { return false; }
};

using SharedCellFunctions = std::shared_ptr<const CellFunctions>;
} // namespace hypercircle::internal

#endif
