// The local Neumann problems on the inner cells of the three test cases of Horvath and Izsak,
// against a separate implementation.

#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::testing
{
namespace
{
using dealii::Point;

struct Case
{
  unsigned number, degree, n;
  double error;
  std::array<double, 3> effectivities;
};

constexpr std::array<FaceData, 3> face_data = {FaceData::face_average, FaceData::gradient_average,
                                               FaceData::least_squares};

constexpr std::array<Case, 30> cases = {{
    {1, 1, 5, 1.4675563, {0.74401517, 0.67316098, 0.71331181}},
    {1, 1, 10, 1.0413120, {1.0182143, 0.93610815, 0.91018832}},
    {1, 1, 15, 0.76853630, {1.0856261, 0.97970509, 0.96023488}},
    {1, 1, 20, 0.60570576, {1.1111920, 0.99078276, 0.97787970}},
    {1, 1, 40, 0.32564883, {1.1390798, 0.99836277, 0.99460184}},
    {1, 2, 5, 0.37162252, {1.5269621, 1.0717018, 1.2735169}},
    {1, 2, 10, 0.13246806, {1.8965002, 1.3616688, 1.0975270}},
    {1, 2, 15, 0.065194839, {2.0018432, 1.4887401, 1.0455624}},
    {1, 2, 20, 0.038426808, {2.0421506, 1.5413454, 1.0259479}},
    {1, 2, 40, 0.010235462, {2.0826545, 1.5962345, 1.0065201}},
    {2, 1, 5, 0.040870558, {1.3712352, 1.1766071, 0.98876554}},
    {2, 1, 10, 0.035401969, {1.4081173, 1.1240761, 0.99561996}},
    {2, 1, 15, 0.030433835, {1.4173386, 1.1127837, 0.99628831}},
    {2, 1, 20, 0.026985495, {1.4215516, 1.1078838, 0.99650423}},
    {2, 1, 40, 0.019722218, {1.4274467, 1.1013211, 0.99674611}},
    {2, 2, 5, 0.0040358396, {1.8579086, 2.9160266, 1.5379823}},
    {2, 2, 10, 0.0030082872, {1.7795576, 2.7830904, 1.4950550}},
    {2, 2, 15, 0.0024680550, {1.7730017, 2.7712027, 1.4910185}},
    {2, 2, 20, 0.0021397840, {1.7715419, 2.7684725, 1.4900550}},
    {2, 2, 40, 0.0015140933, {1.7706902, 2.7668331, 1.4894413}},
    {3, 1, 5, 5.9521735, {0.84103732, 0.84660182, 0.85997323}},
    {3, 1, 10, 5.1643969, {1.0053041, 0.94052504, 1.0114432}},
    {3, 1, 15, 4.2748847, {0.97211437, 0.88463558, 0.98762502}},
    {3, 1, 20, 3.5828364, {0.99229187, 0.85960053, 0.95829293}},
    {3, 1, 40, 2.1663399, {1.1788404, 0.92474328, 0.90585434}},
    {3, 2, 5, 4.2601387, {1.0905714, 1.1914918, 1.1746867}},
    {3, 2, 10, 3.1643093, {1.4314948, 1.3585163, 1.4175273}},
    {3, 2, 15, 2.1514185, {1.4455671, 1.4181490, 1.5209602}},
    {3, 2, 20, 1.5171783, {1.4588325, 1.3800155, 1.4839703}},
    {3, 2, 40, 0.46595393, {1.7311617, 1.5066308, 1.3855691}},
}};

/// u and -Laplace u.
std::array<double, 2> solution(const unsigned number, const Point<2> &x)
{
  if (number == 1)
  {
    const double u = std::sin(2. * M_PI * x[0]) * std::sin(2. * M_PI * x[1]);
    return {u, 8. * M_PI * M_PI * u};
  }
  if (number == 2)
    return {1. - std::sqrt(x.norm()), std::pow(x.norm(), -1.5) / 4.};
  const double r = x.distance({1.25, -0.25});
  const double t = 60. * (r - M_PI / 3.);
  return {std::atan(t), (7200. * t / (1. + t * t) - 60. / r) / (1. + t * t)};
}

TEST(Effectivity, OfLocalProblemsIsThatOfHorvathAndIzsak)
{
  double worst = 0.;
  for (const Case &c : cases)
  {
    Shared<2> mesh;
    make_simplex_cube(mesh, c.n);
    Diffusion<2> problem;
    problem.reaction = 1.;
    problem.dirichlet_value = [&](const Point<2> &x) { return solution(c.number, x)[0]; };
    problem.source = [&](const Point<2> &x)
    { return solution(c.number, x)[0] + solution(c.number, x)[1]; };
    const Solved<2> solved(
        mesh, problem,
        {c.degree, 1, 1e-13, models::Family::lagrange, c.number == 2 ? 9e-4 : 0.002});
    for (unsigned k = 0; k < face_data.size(); ++k)
    {
      const auto indicators = LocalNeumann<2>(face_data[k]).estimate(solved, problem).indicators;
      double sum = 0.;
      for (const auto &cell : mesh.active_cell_iterators())
        if (const Point<2> x = cell->center();
            std::min({x[0], x[1], 1. - x[0], 1. - x[1]}) * c.n > 1.)
          sum += std::pow(indicators[cell->active_cell_index()], 2);
      const double deviation = std::abs(std::sqrt(sum) / (c.error * c.effectivities[k]) - 1.);
      EXPECT_LT(deviation, 5e-5) << "case " << c.number << ", P" << c.degree << ", n = " << c.n
                                 << ", data " << k;
      worst = std::max(worst, deviation);
    }
  }
  RecordProperty("worst", ::testing::PrintToString(worst));
}
} // namespace
} // namespace hypercircle::testing
