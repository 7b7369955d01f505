// Times the library's matrix kernel beside Eigen and the system's BLAS, in the portable build.

#include "algebra/matrix.h"

#include <deal.II/lac/lapack_full_matrix.h>

#include <chrono>
#include <cstdio>
#include <functional>

namespace
{
using namespace hypercircle::internal;

constexpr unsigned n_columns = 128;

double microseconds_per_column(const std::function<void()> &product)
{
  double best = 1e30;
  for (unsigned i = 0; i < 200; ++i)
  {
    const auto start = std::chrono::steady_clock::now();
    product();
    best = std::min(
        best, std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
                  .count());
  }
  return best / n_columns;
}

void print_row(const unsigned m, const unsigned n)
{
  Matrix a(m, n);
  Matrix x(n, n_columns);
  std::fill_n(a.data(), m * n, 0.5);
  std::fill_n(x.data(), n * n_columns, 0.25);
  const LaneVector in(std::size_t{n} * n_columns / n_lanes, 0.25);
  LaneVector out(std::size_t{m} * n_columns / n_lanes);
  dealii::LAPACKFullMatrix<double> blas_a(m, n);
  dealii::LAPACKFullMatrix<double> blas_x(n, n_columns);
  dealii::LAPACKFullMatrix<double> blas_y(m, n_columns);
  std::fill_n(&blas_a(0, 0), m * n, 0.5);
  std::fill_n(&blas_x(0, 0), n * n_columns, 0.25);

  std::printf("| %u x %u | %.3f | %.3f | %.3f |\n", m, n,
              microseconds_per_column(
                  [&]
                  { multiply(a, in.data(), out.data(), Write::assign, 1, n_columns / n_lanes); }),
              microseconds_per_column([&] { const Matrix y = a * x; }),
              microseconds_per_column([&] { blas_a.mmult(blas_y, blas_x); }));
}
} // namespace

int main()
{
  std::printf("| Operator | Own kernel | Eigen | BLAS |\n|---|---|---|---|\n");
  print_row(6, 16);
  print_row(27, 64);
  print_row(108, 324);
}
