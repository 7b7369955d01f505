#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_CROUZEIX_RAVIART_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_CROUZEIX_RAVIART_H

#include "core/compatibility.h"

#include <deal.II/fe/fe_simplex_p.h>

namespace hypercircle::models
{
/// The linear functions on triangles that are continuous at the midpoints of the edges.
class CrouzeixRaviart : public dealii::FE_SimplexPoly<2>
{
public:
  CrouzeixRaviart()
      : dealii::FE_SimplexPoly<2>(
            dealii::BarycentricPolynomials<2>({of_edge(0), of_edge(1), of_edge(2)}),
            {{0, 1, 0}, dealii::ReferenceCells::Triangle, 1, 1, L2},
            HYPERCIRCLE_NOT_ADDITIVE{{0.5, 0.}, {0.5, 0.5}, {0., 0.5}}, {{dealii::Point<1>(0.5)}},
            dealii::FullMatrix<double>())
  {
  }

  std::string get_name() const override { return "FE_CrouzeixRaviart<2>"; }
  std::unique_ptr<dealii::FiniteElement<2>> clone() const override
  {
    return std::make_unique<CrouzeixRaviart>();
  }

private:
  static dealii::BarycentricPolynomial<2> of_edge(const unsigned edge)
  {
    return dealii::BarycentricPolynomial<2>::monomial((edge + 2) % 3) * -2. + 1.;
  }
};
} // namespace hypercircle::models

#endif
