#ifndef HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_MIXED_CELL_H
#define HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_MIXED_CELL_H

#include "driver/models/diffusion/diffusion_cell.h"

namespace hypercircle::models
{
/**
 * The lowest-order Raviart-Thomas method on a simplex, hybridised. The unknowns are the values of u
 * on the faces, numbered as those of Crouzeix and Raviart. The outflows q and the cell value u obey
 *
 *     A q = u - lambda,    sum of q + C u = F,
 *
 * with A the mass matrix for the weight 1 / a, and C and F the integrals of c and f.
 */
template <int dim>
class MixedCell : public DiffusionCell<dim>
{
public:
  using DiffusionCell<dim>::DiffusionCell;

  /// Takes the values on the faces of the cell that was assembled last. Returns the flux -a grad u
  /// at a point, followed by u.
  std::array<double, dim + 1> recover(const dealii::Vector<double> &lambda,
                                      const dealii::Point<dim> &x) const
  {
    std::array<double, dim + 1> result{};
    result[dim] = (source + shares * lambda) / total;
    for (unsigned i = 0; i <= dim; ++i)
    {
      double outflow = 0.;
      for (unsigned j = 0; j <= dim; ++j)
        outflow += inverse(i, j) * (result[dim] - lambda[j]);
      for (unsigned d = 0; d < dim; ++d)
        result[d] += outflow * field(i, x)[d];
    }
    return result;
  }

private:
  /// The field with the outflow 1 through this face, and none through the others.
  dealii::Tensor<1, dim> field(const unsigned face, const dealii::Point<dim> &x) const
  {
    return (x - opposite[face]) / (dim * measure);
  }

  void add_volume(CellSystem &system) override
  {
    const auto cell = this->values.get_cell();
    measure =
        std::reduce(this->values.get_JxW_values().begin(), this->values.get_JxW_values().end());
    for (unsigned face = 0; face <= dim; ++face)
      opposite[face] = cell->vertex(internal::CellKind{dim, true}.opposite_corner(face));

    inverse = 0.;
    source = 0.;
    for (const unsigned q : this->values.quadrature_point_indices())
    {
      const Location<dim> x = this->location(q);
      const double weight = this->values.JxW(q);
      const dealii::Tensor<2, dim> inverse_coefficient =
          invert(this->problem.coefficient(x)) * weight;
      for (unsigned i = 0; i <= dim; ++i)
        for (unsigned j = 0; j <= dim; ++j)
          inverse(i, j) += field(i, x) * inverse_coefficient * field(j, x);
      const double f = this->problem.source(x) * weight;
      source += f;
      system.data_size += std::abs(f);
      system.reaction += this->problem.reaction(x) * weight;
    }
    inverse.gauss_jordan();

    dealii::Vector<double> ones(dim + 1);
    inverse.vmult(shares, ones = 1.);
    total = shares * ones + system.reaction;
    system.matrix.outer_product(shares, shares);
    system.matrix *= -1. / total;
    system.matrix.add(1., inverse);
    system.row_sums = shares;
    system.row_sums *= system.reaction / total;
    system.load.equ(source / total, shares);
    system.volumes.equ(measure / total, shares);
  }

  double face_shape(const unsigned face, const unsigned i, unsigned /*q*/) const override
  {
    return i == face ? 1. : 0.;
  }

  std::array<dealii::Point<dim>, dim + 1> opposite;
  double measure = 0.;
  dealii::FullMatrix<double> inverse = dealii::FullMatrix<double>(dim + 1);
  dealii::Vector<double> shares = dealii::Vector<double>(dim + 1); ///< The row sums of the inverse.
  double total = 0.;
  double source = 0.;
};
} // namespace hypercircle::models

#endif
