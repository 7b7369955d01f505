// The algebra on the reference cell.

#include "reference/block_cholesky.h"
#include "reference/hdiv_space.h"
#include "support/random.h"

#include <gtest/gtest.h>

namespace hypercircle::internal
{
namespace
{
Matrix random_matrix(testing::Random &random, const unsigned rows, const unsigned columns)
{
  Matrix matrix(rows, columns);
  std::generate_n(matrix.data(), rows * columns, [&] { return random.between(-1., 1.); });
  return matrix;
}

/// Each column becomes a lane.
LaneVector to_lanes(const Matrix &matrix)
{
  LaneVector lanes(matrix.rows());
  for (unsigned i = 0; i < matrix.rows(); ++i)
    std::copy_n(&matrix(i, 0), n_lanes, lanes[i].values.begin());
  return lanes;
}

double distance(const LaneVector &lanes, const Matrix &matrix)
{
  double sum = 0.;
  for (unsigned i = 0; i < matrix.rows(); ++i)
    for (unsigned l = 0; l < n_lanes; ++l)
      sum += std::abs(lanes[i][l] - matrix(i, l));
  return sum;
}

TEST(Reference, TheKernelMultipliesAtEverySize)
{
  testing::Random random(1);
  for (unsigned rows = 1; rows < 15; ++rows)
    for (const unsigned columns : {1U, 2U, 7U})
    {
      const Matrix a = random_matrix(random, rows, columns);
      const Matrix x = random_matrix(random, columns, n_lanes);
      LaneVector out(rows);
      multiply(a, to_lanes(x).data(), out.data());
      EXPECT_LT(distance(out, a * x), 1e-13);
      multiply(a.transpose().transposed_view(), to_lanes(x).data(), out.data(), Write::subtract);
      EXPECT_LT(distance(out, Matrix(rows, n_lanes)), 1e-13);
    }
}

TEST(Reference, SumFactorisationEqualsTheKroneckerProduct)
{
  testing::Random random(2);
  const std::vector<Matrix> factors = {random_matrix(random, 2, 3), random_matrix(random, 5, 2),
                                       random_matrix(random, 3, 4)};
  const Matrix x = random_matrix(random, 24, n_lanes);
  LaneVector out(30);
  TensorProduct(factors).apply(to_lanes(x).data(), out.data());
  EXPECT_LT(distance(out, kronecker(factors[2], kronecker(factors[1], factors[0])) * x), 1e-12);
}

TEST(Reference, BlockCholeskySolves)
{
  testing::Random random(3);
  constexpr unsigned n = 9;
  constexpr unsigned m = 3;
  BlockCholesky sparse(n, m);
  Matrix dense(n * m, n * m);
  for (unsigned i = 0; i < n; ++i)
  {
    sparse.add(i, i, Matrix::identity(m), 20.);
    dense.add(Matrix::identity(m), 20., i * m, i * m);
    for (unsigned j = 0; j < i; ++j)
      if (random.chance(0.3))
      {
        const Matrix block = random_matrix(random, m, m);
        sparse.add(i, j, block, 1.);
        dense.add(block, 1., i * m, j * m);
        dense.add(block.transposed_view(), 1., j * m, i * m);
      }
  }
  sparse.factorize();
  const Matrix x = random_matrix(random, n * m, n_lanes);
  LaneVector solution = to_lanes(dense * x);
  sparse.solve(solution.data());
  EXPECT_LT(distance(solution, x), 1e-12);
}

TEST(Reference, LegendrePolynomialsAreOrthonormal)
{
  const LineRule rule = LineRule::gauss(13);
  const Basis basis = Basis::legendre(12);
  const Matrix defect = basis.integrals(rule) * basis.values(rule.points) - Matrix::identity(13);
  for (unsigned i = 0; i < 13 * 13; ++i)
    EXPECT_NEAR(defect.data()[i], 0., 1e-13);
}

TEST(Reference, FluxSpacesHaveTheirTextbookDimensions)
{
  for (unsigned k = 1; k <= 5; ++k)
  {
    EXPECT_EQ(HdivSpace::raviart_thomas(2, k).size(), 2 * (k + 1) * (k + 2));
    EXPECT_EQ(HdivSpace::raviart_thomas(3, k).size(), 3 * (k + 1) * (k + 1) * (k + 2));
    EXPECT_EQ(HdivSpace::brezzi_douglas_marini(2, k).subspace.columns(), (k + 1) * (k + 2) + 2);
    EXPECT_EQ(HdivSpace::brezzi_douglas_marini(3, k).subspace.columns(),
              (k + 1) * (k + 2) * (k + 3) / 2 + 3 * (k + 1));
  }
}

TEST(Reference, FluxSpacesObeyTheDivergenceTheorem)
{
  testing::Random random(4);
  for (unsigned dim = 2; dim <= 3; ++dim)
  {
    const HdivSpace space = HdivSpace::raviart_thomas(dim, 3);
    const LaneVector field = to_lanes(random_matrix(random, space.size(), n_lanes));
    LaneVector traces(space.trace_size());
    LaneVector divergence(power(4, dim));
    space.traces(field.data(), traces.data());
    space.divergence(field.data(), divergence.data());
    for (unsigned face = 0; face < 2 * dim; ++face)
      divergence[0] -= traces[std::size_t{face} * space.face_size()];
    EXPECT_LT(distance(divergence, Matrix(1, n_lanes)), 1e-12);
  }
}
} // namespace
} // namespace hypercircle::internal
