// The algebra on the reference cell.

#include "algebra/block_cholesky.h"
#include "reference/bernstein.h"
#include "reference/hdiv_space.h"
#include "support/random.h"

#include <gtest/gtest.h>

#include <numeric>

#include <list>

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
  std::list<Matrix> matrices;
  std::vector<BlockCholesky::Element> elements;
  Matrix dense(n * m, n * m);
  for (unsigned i = 0; i < n; ++i)
  {
    // The blocks of an element come in any order, and may repeat.
    const Indices blocks = {(5 * i + 2) % n, i, i * i % n};
    const Matrix root = random_matrix(random, 3 * m, 3 * m);
    Matrix &matrix = matrices.emplace_back(root * root.transpose());
    matrix.add(Matrix::identity(3 * m));
    elements.push_back({blocks, &matrix, i + 1.});
    for (unsigned r = 0; r < 3 * m; ++r)
      for (unsigned c = 0; c < 3 * m; ++c)
        dense(blocks[r / m] * m + r % m, blocks[c / m] * m + c % m) += (i + 1.) * matrix(r, c);
  }
  const BlockCholesky sparse(n, m, elements);
  const Matrix x = random_matrix(random, n * m, n_lanes);
  LaneVector solution = to_lanes(dense * x);
  sparse.solve(solution.data());
  EXPECT_LT(distance(solution, x), 1e-12);
}

constexpr std::array<CellKind, 4> kinds = {{{2, false}, {3, false}, {2, true}, {3, true}}};

TEST(Reference, ModesAreOrthonormal)
{
  for (const CellKind kind : kinds)
  {
    const Space space = Space::modal(kind, kind.dim == 2 ? 12 : 6);
    const Rule rule = space.gauss(space.degree + 1);
    const Matrix defect =
        (space.integrals(rule) * space.values(rule)).dense() - Matrix::identity(space.size());
    EXPECT_LT(std::inner_product(defect.data(),
                                 defect.data() + space.size() * std::size_t{space.size()},
                                 defect.data(), 0.),
              1e-24);
  }
}

TEST(Reference, SimplexRulesAreExactFarBeyondThoseOfDealII)
{
  for (const unsigned dim : {2, 3})
    for (const unsigned n : {1, 2, 5, 12, 30})
    {
      // The mean of x^a y^b is dim! a! b! / (a + b + dim)!.
      const Rule rule = Rule::gauss({dim, true}, n);
      double sum = 0.;
      for (unsigned q = 0; q < rule.size(); ++q)
        sum += rule.weights[q] * std::pow(rule.point(q)[0], n) *
               std::pow(rule.point(q)[dim - 1], n - 1);
      EXPECT_NEAR(sum * std::tgamma(2. * n + dim) /
                      (std::tgamma(dim + 1.) * std::tgamma(n + 1.) * std::tgamma(n)),
                  1., 1e-12);
    }
}

TEST(Reference, FluxSpacesHaveTheirTextbookDimensions)
{
  for (unsigned k = 1; k <= 5; ++k)
  {
    const auto dimension = [](const HdivSpace &space)
    { return space.is_subspace() ? space.subspace.columns() : space.size(); };
    const std::array<unsigned, 4> rt = {2 * (k + 1) * (k + 2), 3 * (k + 1) * (k + 1) * (k + 2),
                                        (k + 1) * (k + 3), (k + 1) * (k + 2) * (k + 4) / 2};
    const unsigned complete = (k + 1) * (k + 2);
    const std::array<unsigned, 4> bdm = {complete + 2, complete * (k + 3) / 2 + 3 * (k + 1),
                                         complete, complete * (k + 3) / 2};
    for (unsigned i = 0; i < kinds.size(); ++i)
    {
      EXPECT_EQ(dimension(HdivSpace::raviart_thomas(kinds[i], k)), rt[i]);
      EXPECT_EQ(dimension(HdivSpace::brezzi_douglas_marini(kinds[i], k)), bdm[i]);
    }
  }
}

TEST(Reference, FluxSpacesObeyTheDivergenceTheorem)
{
  testing::Random random(4);
  for (const CellKind kind : kinds)
  {
    const HdivSpace space = HdivSpace::raviart_thomas(kind, 3);
    const LaneVector field = to_lanes(random_matrix(random, space.size(), n_lanes));
    LaneVector traces(space.trace_size());
    LaneVector divergence(space.scalars.size());
    space.traces(field.data(), traces.data());
    space.divergence(field.data(), divergence.data());
    for (unsigned face = 0; face < kind.n_faces(); ++face)
      divergence[0] -= traces[std::size_t{face} * space.face_size()];
    EXPECT_LT(distance(divergence, Matrix(1, n_lanes)), 1e-11);
  }
}

TEST(Reference, TracesAndInteriorModesGiveAField)
{
  testing::Random random(6);
  for (const CellKind kind : kinds)
    for (const HdivSpace &space :
         {HdivSpace::raviart_thomas(kind, 0), HdivSpace::raviart_thomas(kind, 3),
          HdivSpace::brezzi_douglas_marini(kind, 2)})
    {
      const Matrix modes = random_matrix(random, space.size(), n_lanes);
      LaneVector traces(space.trace_size());
      space.traces(to_lanes(modes).data(), traces.data());
      const Matrix first = modes.select_columns({0});
      for (unsigned i = 0; i < traces.size(); ++i)
        EXPECT_NEAR(space.trace(first.data(), i), traces[i][0], 1e-12);

      LaneVector field(space.size(), 1e3);
      for (const unsigned i : space.interior_modes)
        field[i] = to_lanes(modes)[i];
      space.fit_to_traces(traces.data(), field.data());
      EXPECT_LT(distance(field, modes), 1e-12);
    }
}

TEST(Reference, TheConstantsHoldForPolynomials)
{
  // Power iteration for the greatest quotient of a form and |grad v|^2.
  const auto greatest_root = [](const Matrix &stiffness, const Matrix &form)
  {
    const Matrix step = solve_positive(stiffness, form);
    testing::Random random(5);
    Matrix x = random_matrix(random, step.rows(), 1);
    for (unsigned i = 0; i < 100; ++i)
      x = step * x;
    return std::sqrt((x.transpose() * form * x)(0, 0) / (x.transpose() * stiffness * x)(0, 0));
  };
  for (const CellKind kind : kinds)
  {
    const Space space = Space::modal(kind, 5);
    const Indices modes = index_range(1, space.size() - 1);
    const Matrix stiffness = Stiffness(space)(Part().axes, 0.).select(modes, modes);
    const double poincare = greatest_root(stiffness, Matrix::identity(modes.size()));
    EXPECT_LE(poincare, kind.poincare_constant());
    // Only the constant of the tetrahedron is not the least one.
    EXPECT_GE(poincare,
              (kind.is_simplex && kind.dim == 3 ? 0.55 : 0.9999) * kind.poincare_constant());
    for (unsigned face = 0; face < kind.n_faces(); ++face)
    {
      const Matrix moments = space.face_moments(face, 5).dense();
      const Matrix trace = moments.select(index_range(1, moments.rows() - 1), modes);
      EXPECT_LE(greatest_root(stiffness, trace.transpose() * trace), kind.trace_constant());
    }
  }
}

TEST(Tetrahedra, SumFactorisationGivesTheValuesOfTheBasis)
{
  constexpr CellKind kind{3, true};
  for (const Space &space : {Space::modal(kind, 4), Space::nodal(kind, 3)})
    for (const Rule &rule : {Rule::gauss(kind, 6), Rule::gauss(kind, 5).on_pieces()})
    {
      const auto largest = [](const Matrix &a)
      {
        return std::abs(*std::max_element(a.data(), &a(a.rows() - 1, a.columns() - 1) + 1,
                                          [](const double x, const double y)
                                          { return x * x < y * y; }));
      };
      const Rule scattered = Rule::at(kind, rule.points());
      for (unsigned d = 0; d <= no_derivative; ++d)
        EXPECT_LT(largest(space.values(rule, d).dense() - space.values(scattered, d).dense()),
                  1e-11);
      const TensorProduct plain = space.values(scattered);
      EXPECT_LT(largest((space.integrals(rule) * plain).dense() -
                        (plain.weighted({rule.weights}).transpose() * plain).dense()),
                1e-13);
    }
}

TEST(Tetrahedra, BisectionBoundsAPolynomialFromBelow)
{
  // (x - y + 2 z - 0.3)^2 has the least value 0. Its Bernstein coefficients are the products of the
  // values at two corners.
  const std::array<double, 4> corners = {-0.3, 0.7, -1.3, 1.7};
  std::vector<double> coefficients;
  for (const auto &[i, j, k] : exponents(3, 2))
    coefficients.push_back(std::pow(corners[0], 2 - i - j - k) * std::pow(corners[1], i) *
                           std::pow(corners[2], j) * std::pow(corners[3], k));
  for (const double enough : {-0.2, 1.})
  {
    const double least = least_on_simplex({3, true}, 2, coefficients, enough);
    EXPECT_LE(least, 0.);
    EXPECT_GE(least, -0.2);
  }
}
} // namespace
} // namespace hypercircle::internal
