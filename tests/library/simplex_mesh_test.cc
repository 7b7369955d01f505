// Conforming refinement of triangles and tetrahedra.

#include "driver/meshes/simplices/nearest_points.h"
#include "support/dimensions.h" // First, since deal.II's macro Assert breaks GoogleMock's headers.

#include "driver/meshes/simplices/simplex_conversion.h"
#include "driver/meshes/simplices/subdomain_triangulation.h"
#include "support/discrete.h"
#include "support/random.h"

#include <hypercircle/adapt/conforming_constraints.h>

#include <deal.II/fe/fe_simplex_p.h>

namespace hypercircle::internal
{
namespace
{
template <int dim>
SimplexMesh cube(const Cut cut)
{
  dealii::Triangulation<dim> cubes;
  testing::make_cube(cubes, 2);
  return to_simplices(cubes, cut);
}

Coordinates halve(const Coordinates &a, const Coordinates &b, unsigned /*manifold*/)
{
  return 0.5 * (a + b);
}

/// The cells fill the unit cube, and each face has a neighbour or the id of its side.
void expect_conforming_cube(const SimplexMesh &mesh)
{
  double volume = 0.;
  std::map<std::set<unsigned>, int> uses;
  for (const SimplexMesh::Cell &cell : mesh.cells)
  {
    ASSERT_GT(mesh.determinant(cell), 0.);
    volume += mesh.determinant(cell) * CellKind{mesh.dim, true}.volume();
    for (unsigned i = 0; i <= mesh.dim; ++i)
    {
      std::set<unsigned> face(cell.vertices.begin(), cell.vertices.begin() + mesh.dim + 1);
      face.erase(cell.vertices[i]);
      const unsigned id = cell.faces[i].boundary;
      uses[face] += id == SimplexMesh::none ? 1 : 2;
      for (const unsigned v : id == SimplexMesh::none ? std::set<unsigned>() : face)
        ASSERT_EQ(mesh.vertices[v][id / 2], id % 2);
    }
  }
  EXPECT_NEAR(volume, 1., 1e-12);
  EXPECT_THAT(uses, ::testing::Each(::testing::Pair(::testing::_, 2)));
}

/// The least volume over that of the cube on the longest edge.
double least_quality(const SimplexMesh &mesh)
{
  double least = 1.;
  for (const SimplexMesh::Cell &cell : mesh.cells)
  {
    double longest = 0.;
    for (unsigned i = 0; i <= mesh.dim; ++i)
      for (unsigned j = 0; j < i; ++j)
        longest = std::max(
            longest, length(mesh.vertices[cell.vertices[i]] - mesh.vertices[cell.vertices[j]]));
    least = std::min(least, mesh.determinant(cell) / std::pow(longest, mesh.dim));
  }
  return least;
}

TEST_2D_3D(SimplexMesh, StaysConformingUnderRandomMarks)
{
  for (const Cut cut : {Cut::diagonal, Cut::crossed})
  {
    SimplexMesh mesh = cube<dim>(cut);
    testing::Random random(dim);
    for (const double share : {0.05, 1., 0.01, 0.002})
    {
      std::vector<bool> marked = {true};
      while (marked.size() < mesh.cells.size())
        marked.push_back(random.chance(share));
      const std::size_t before = mesh.cells.size();
      mesh.refine(marked, halve);
      expect_conforming_cube(mesh);
      EXPECT_GE(mesh.cells.size(), share == 1. ? before << dim : before + 3);
    }
  }
}

/// The unit cube, periodic in its first two directions.
template <int dim>
SimplexMesh periodic_cube()
{
  SimplexMesh mesh = cube<dim>(Cut::crossed);
  mesh.periodic_pairs = {{0, 1, {1., 0., 0.}}, {2, 3, {0., 1., 0.}}};
  return mesh;
}

TEST_2D_3D(Ranks, RefineSimplicesAsOneRankDoes)
{
  for (SimplexMesh alone : {cube<dim>(Cut::diagonal), periodic_cube<dim>()})
  {
    // The edges of the first cell lie on a curve.
    for (unsigned i = 1; i <= dim; ++i)
      alone.edge_manifolds[std::minmax(alone.cells[0].vertices[0], alone.cells[0].vertices[i])] = i;
    DistributedSimplices mesh(alone, Communicator(MPI_COMM_WORLD));
    testing::Random random(dim);
    for (const double share : {0.05, 0.01, dim == 2 ? 1. : 0.002, 0.002})
    {
      std::vector<bool> marked = {true};
      while (marked.size() < alone.cells.size())
        marked.push_back(random.chance(share));
      const auto first = marked.begin() + mesh.cells.first();
      mesh.refine({first, first + mesh.cells.n_own()}, halve);
      alone.refine(marked, halve);
    }
    const SimplexMesh whole = mesh.gather();
    expect_conforming_cube(whole);
    EXPECT_EQ(whole.vertices, alone.vertices);
    EXPECT_EQ(whole.edge_manifolds, alone.edge_manifolds);
    EXPECT_TRUE(std::equal(whole.cells.begin(), whole.cells.end(), alone.cells.begin(),
                           alone.cells.end(),
                           [](const auto &a, const auto &b) { return a.vertices == b.vertices; }));
    EXPECT_NO_THROW(std::ignore = whole.periodic_faces());
  }
}

TEST_2D_3D(Ranks, HoldEqualSharesOfSimplicesAndTheirGhosts)
{
  const Communicator ranks(MPI_COMM_WORLD);
  DistributedSimplices mesh(cube<dim>(Cut::diagonal), ranks);
  for (unsigned step = 0; step < 6 - dim; ++step)
    mesh.refine(std::vector(mesh.cells.n_own(), true), halve);
  const Subdomain subdomain = partition(mesh);
  const double share = 1. * mesh.cells.size / ranks.size();
  EXPECT_NEAR(std::count(subdomain.owners.begin(), subdomain.owners.end(), ranks.rank()), share,
              0.01 * share + 1.);
  EXPECT_LT(subdomain.cells.size(), 1.5 * share);

  std::set<unsigned> own_vertices;
  const SimplexMesh whole = mesh.gather();
  for (std::size_t c = 0; c < subdomain.cells.size(); ++c)
    for (unsigned i = 0; i <= dim && subdomain.owners[c] == ranks.rank(); ++i)
      own_vertices.insert(whole.cells[subdomain.cell_numbers[c]].vertices[i]);
  Indices expected;
  for (unsigned c = 0; c < whole.cells.size(); ++c)
    if (const auto &vertices = whole.cells[c].vertices;
        std::any_of(vertices.begin(), vertices.begin() + dim + 1,
                    [&](const unsigned v) { return own_vertices.count(v) > 0; }))
      expected.push_back(c);
  EXPECT_EQ(subdomain.cell_numbers, expected);
}

TEST_2D_3D(Ranks, RefusePeriodicSimplicesThatLackAGhostNeighbour)
{
  const Communicator ranks(MPI_COMM_WORLD);
  dealii::Triangulation<dim> flat;
  testing::make_cube(flat, 1);
  Subdomain subdomain = partition({periodic_cube<dim>(), ranks});
  const auto constrain = [&]
  {
    const SubdomainTriangulation<dim> mesh(subdomain, flat, 0);
    dealii::DoFHandler<dim> dof_handler(mesh);
    dof_handler.distribute_dofs(dealii::FE_SimplexP<dim>(1));
    dealii::AffineConstraints<double> constraints;
    make_conforming_constraints(dof_handler, constraints);
  };
  EXPECT_NO_THROW(constrain());
  if (ranks.size() == 1)
    return;
  if (ranks.rank() == 0)
    subdomain.joined_faces.clear();
  EXPECT_THROW(constrain(), InvalidInput);
}

TEST_2D_3D(SimplexMesh, KeepsItsShapesTowardsAPoint)
{
  SimplexMesh mesh = cube<dim>(Cut::diagonal);
  const double quality = least_quality(mesh);
  mesh.refine(std::vector(mesh.cells.size(), true), halve);
  std::vector<std::size_t> sizes;
  for (unsigned step = 0; step < 20; ++step)
  {
    std::vector<bool> marked;
    marked.reserve(mesh.cells.size());
    for (const SimplexMesh::Cell &cell : mesh.cells)
      marked.push_back(mesh.holds(cell, {0.3, 0.41, dim == 3 ? 0.77 : 0.}));
    mesh.refine(marked, halve);
    sizes.push_back(mesh.cells.size());
  }
  expect_conforming_cube(mesh);
  EXPECT_GT(least_quality(mesh), 0.25 * quality);
  EXPECT_LT(sizes[19], 3 * sizes[9]);
}

TEST(SimplexMesh, PerturbationKeepsTheDomainAndTheMaterials)
{
  SimplexMesh mesh = cube<2>(Cut::diagonal);
  for (SimplexMesh::Cell &cell : mesh.cells)
    cell.material = &cell == mesh.cells.data() ? 1 : 0;
  for (unsigned step = 0; step < 3; ++step)
    mesh.refine(std::vector(mesh.cells.size(), true), halve);
  const SimplexMesh before = mesh;
  std::mt19937_64 random(1);
  mesh.perturb(0.2, random);
  expect_conforming_cube(mesh);

  double area = 0.;
  for (const SimplexMesh::Cell &cell : mesh.cells)
    area += cell.material * mesh.determinant(cell) / 2.;
  EXPECT_NEAR(area, 1. / 8., 1e-14);
  std::size_t n_moved = 0;
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v)
  {
    EXPECT_LE(length(mesh.vertices[v] - before.vertices[v]), 0.2);
    n_moved += mesh.vertices[v] == before.vertices[v] ? 0 : 1;
  }
  EXPECT_GT(n_moved, mesh.vertices.size() * 9 / 10);
}

TEST(SimplexMesh, NearestPointsAreThoseOfAFullSearch)
{
  std::mt19937_64 random(1);
  std::vector<Coordinates> points(300);
  for (Coordinates &x : points)
    x = {draw_symmetric(random), std::round(2. * draw_symmetric(random)),
         0.1 * draw_symmetric(random)};
  const std::vector<unsigned> own = nearest_points(points, points);
  const std::vector<unsigned> other = nearest_other_points(points);
  for (std::size_t i = 0; i < points.size(); ++i)
  {
    EXPECT_EQ(own[i], i);
    EXPECT_NE(other[i], i);
    for (std::size_t j = 0; j < points.size(); ++j)
      EXPECT_TRUE(j == i || length(points[i] - points[other[i]]) <= length(points[i] - points[j]));
  }
}
} // namespace
} // namespace hypercircle::internal
