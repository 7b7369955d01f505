#include "support/scenario.h"

#include "support/round_domain.h"

#include "core/compatibility.h"
#include "driver/solvers/discretization/assemblers.h"

#include "driver/meshes/simplices/simplex_conversion.h"

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <bitset>

namespace hypercircle::testing
{
using namespace dealii;

namespace
{
template <int dim>
struct Jet
{
  double value = 0.;
  Tensor<1, dim> gradient;
  Tensor<2, dim> hessian;
};

template <int dim>
class Waves
{
public:
  /// If @p periodic, the period along the last axis is 1.
  Waves(Random &random, const unsigned count, const bool periodic)
  {
    for (unsigned i = 0; i < count; ++i)
    {
      Tensor<1, dim> k;
      for (unsigned d = 0; d < dim; ++d)
        k[d] = random.between(-3., 3.);
      if (periodic)
        k[dim - 1] = i % 2 == 1 ? 2. * M_PI : 0.;
      waves.emplace_back(k, random.between(0., 6.));
    }
  }

  Jet<dim> operator()(const Point<dim> &x) const
  {
    Jet<dim> jet;
    for (const auto &[k, phase] : waves)
    {
      const double sine = std::sin(k * x + phase);
      jet.value += sine;
      jet.gradient += std::cos(k * x + phase) * k;
      jet.hessian -= sine * outer_product(k, k);
    }
    return jet;
  }

private:
  std::vector<std::pair<Tensor<1, dim>, double>> waves;
};

template <int dim>
void generate(Triangulation<dim> &mesh, const Recipe &recipe, Random &random)
{
  const Domain domain = recipe.domain;
  if (domain == Domain::l_shape)
    GridGenerator::hyper_L(mesh, 0., 1.);
  else if (domain == Domain::ball)
    GridGenerator::hyper_ball(mesh, Point<dim>(), 0.7);
  else if (domain == Domain::shell)
    GridGenerator::hyper_shell(mesh, Point<dim>(), 0.4, 0.8, dim == 2 ? 8 : 6);
  else if (domain == Domain::misoriented)
  {
    const unsigned bits = random.below(16);
    if constexpr (dim == 2)
      GridGenerator::non_standard_orientation_mesh(mesh, bits % 4);
    else
      GridGenerator::non_standard_orientation_mesh(mesh, (bits & 1U) != 0, (bits & 2U) != 0,
                                                   (bits & 4U) != 0, (bits & 8U) != 0);
  }
  else
  {
    std::vector<unsigned> counts(dim);
    Point<dim> corner;
    for (unsigned d = 0; d < dim; ++d)
    {
      counts[d] = recipe.few_cells ? 1 + random.below(2) : 2 + random.below(dim == 2 ? 3 : 1);
      corner[d] = 1.;
    }
    if (domain == Domain::two_materials)
      counts[0] += counts[0] % 2;
    else
      corner[0] = random.between(0.4, 1.5);
    GridGenerator::subdivided_hyper_rectangle(mesh, counts, Point<dim>(), corner, true);
  }
}

/// Moves the inner vertices, and leaves the plane x = 1/2 in place.
template <int dim>
void distort(Triangulation<dim> &mesh, const double share, Random &random)
{
  std::set<unsigned> done;
  double shortest = 1.;
  for (const auto &face : mesh.active_face_iterators())
    for (const unsigned i : face->vertex_indices())
    {
      shortest = std::min(shortest, face->minimum_vertex_distance());
      if (face->at_boundary())
        done.insert(face->vertex_index(i));
    }
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned i : cell->vertex_indices())
      if (done.insert(cell->vertex_index(i)).second)
        for (unsigned d = cell->vertex(i)[0] == 0.5 ? 1 : 0; d < dim; ++d)
          cell->vertex(i)[d] += share * shortest * random.between(-1., 1.);
}

/// The cells are cut, refined and numbered at random, so that faces meet in every orientation.
template <int dim>
void make_simplices(const Recipe &recipe, const Triangulation<dim> &cubes, Random &random,
                    Triangulation<dim> &mesh)
{
  using internal::Cut;
  internal::SimplexMesh list =
      internal::to_simplices(cubes, dim == 2 && random.chance(0.3) ? Cut::crossed : Cut::diagonal);
  for (unsigned step = 0; step < recipe.random_refinements && recipe.cells == Cells::simplices;
       ++step)
  {
    std::vector<bool> marked;
    while (marked.size() < list.cells.size())
      marked.push_back(random.chance(dim == 2 ? 0.3 : 0.04));
    list.refine(
        marked,
        [](const auto &a, const auto &b, unsigned) {
          return internal::Coordinates{(a[0] + b[0]) / 2., (a[1] + b[1]) / 2., (a[2] + b[2]) / 2.};
        });
  }
  for (auto &cell : list.cells)
    for (unsigned turn = 0; turn < 4; ++turn)
    {
      const unsigned i = 1 + random.below(dim);
      std::swap(cell.vertices[0], cell.vertices[i]);
      std::swap(cell.faces[0], cell.faces[i]);
    }
  internal::to_triangulation(list, cubes, mesh);
  mesh.set_all_manifold_ids(recipe.mapping_degree > 1 ? 0 : numbers::flat_manifold_id);
  for (unsigned step = 0;
       step < recipe.random_refinements && recipe.cells == Cells::hanging_triangles; ++step)
    refine_randomly(mesh, recipe.seed + step, 0.3);
}

template <int dim>
std::unique_ptr<Triangulation<dim>> make_triangulation(const Recipe &recipe, MPI_Comm communicator)
{
  if (recipe.cells == Cells::cubes)
    return std::make_unique<Forest<dim>>(communicator);
  // deal.II cannot make the constraints of hanging triangles beside artificial cells.
  return std::make_unique<Shared<dim>>(communicator, recipe.cells == Cells::simplices);
}
} // namespace

Recipe Recipe::random_simplices(const unsigned dim, const std::uint64_t seed)
{
  Recipe recipe = random(dim, seed);
  recipe.cells = dim == 2 && seed % 2 == 0 ? Cells::hanging_triangles : Cells::simplices;
  recipe.degree = 1 + recipe.degree % 2;
  if (recipe.domain == Domain::periodic_box || recipe.domain == Domain::misoriented)
    recipe.domain = Domain::box;
  // Only the ring has one manifold for all cells, which MappingFE needs.
  recipe.mapping_degree =
      dim == 2 && recipe.domain == Domain::shell && recipe.cells == Cells::simplices ? 2 : 1;
  if (dim == 3)
    recipe.distortion /= 2.;
  return recipe;
}

Recipe Recipe::random_hp(const unsigned dim, const std::uint64_t seed)
{
  Recipe recipe = random(dim, seed);
  Random random(seed);
  recipe.degree = 1 + random.below(2);
  recipe.max_degree = recipe.degree + 1 + random.below(dim == 2 ? 6 : 2);
  // The solver has neither for several degrees.
  if (recipe.domain == Domain::periodic_box || recipe.domain == Domain::misoriented)
    recipe.domain = Domain::box;
  return recipe;
}

Recipe Recipe::random(const unsigned dim, const std::uint64_t seed)
{
  Random random(~seed);
  Recipe recipe;
  recipe.seed = seed;
  recipe.domain = static_cast<Domain>(random.below(7));
  recipe.boundary = static_cast<Boundary>(random.below(3));
  recipe.degree = 1 + random.below(random.chance(0.15) ? 16 / dim - dim % 2 : 6 - dim);
  // On such meshes deal.II's own FE_Q of higher degree is not continuous.
  if (recipe.domain == Domain::misoriented)
    recipe.degree = std::min(recipe.degree, 2U);
  if (recipe.domain == Domain::ball || recipe.domain == Domain::shell)
    recipe.mapping_degree = 1 + random.below(5 - dim);
  else if (random.chance(0.5))
    recipe.distortion = random.between(0., 0.2);
  recipe.random_refinements = random.below(dim == 2 ? 4 : recipe.degree == 1 ? 3 : 2);
  recipe.variable_coefficient = random.chance(0.4);
  recipe.tensor_coefficient = random.chance(0.4);
  if (random.chance(0.4))
    recipe.reaction = std::pow(10., random.between(-2., 6.));
  return recipe;
}

std::ostream &operator<<(std::ostream &out, const Recipe &recipe)
{
  return out << "seed " << recipe.seed << ", domain " << static_cast<int>(recipe.domain)
             << ", boundary " << static_cast<int>(recipe.boundary) << ", degree " << recipe.degree
             << " to " << recipe.max_degree << ", mapping " << recipe.mapping_degree
             << ", distortion " << recipe.distortion << ", refinements "
             << recipe.random_refinements << ", variable " << recipe.variable_coefficient
             << ", tensor " << recipe.tensor_coefficient << ", reaction " << recipe.reaction
             << ", cells " << static_cast<int>(recipe.cells);
}

template <int dim>
Scenario<dim>::Scenario(const Recipe &recipe, MPI_Comm communicator)
    : storage(make_triangulation<dim>(recipe, communicator)), discretization{recipe.degree,
                                                                             recipe.mapping_degree,
                                                                             1e-12}
{
  discretization.max_degree = recipe.max_degree;
  Random random(recipe.seed);
  make_mesh(recipe, random);
  make_problem(recipe, random);
}

template <int dim>
void Scenario<dim>::make_mesh(const Recipe &recipe, Random &random)
{
  Triangulation<dim> coarse;
  generate(coarse, recipe, random);
  distort(coarse, recipe.distortion, random);
  constexpr unsigned neumann_id = 10;
  const bool periodic = recipe.domain == Domain::periodic_box;
  // The boundary conditions on both sides of a periodic face must agree.
  const std::bitset<4> sides(random.below(16));
  for (const auto &cell : coarse.active_cell_iterators())
  {
    cell->set_material_id(recipe.domain == Domain::two_materials && cell->center()[0] > 0.5);
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary() && !(periodic && face->boundary_id() >= 2 * (dim - 1)) &&
          (recipe.boundary == Boundary::neumann ||
           (recipe.boundary == Boundary::mixed &&
            (periodic ? sides[face->boundary_id()] : random.chance(0.5)))))
      {
        face->set_boundary_id(neumann_id);
        problem.neumann_ids = {neumann_id};
      }
  }
  if (recipe.cells != Cells::cubes)
  {
    make_simplices(recipe, coarse, random, mesh);
    return;
  }
  mesh.copy_triangulation(coarse);
  if (periodic)
    make_periodic(mesh, dim - 1);
  // deal.II cannot refine misoriented quadrilaterals.
  if (dim == 2 && recipe.domain == Domain::misoriented)
    return;
  for (unsigned step = 0; step < recipe.random_refinements; ++step)
    refine_randomly(mesh, recipe.seed + step, dim == 2 ? 0.35 : 0.2);
}

template <int dim>
void Scenario<dim>::make_problem(const Recipe &recipe, Random &random)
{
  const bool periodic = recipe.domain == Domain::periodic_box;
  const bool layered = recipe.domain == Domain::two_materials;
  const Waves<dim> waves(random, 3, periodic);
  const Waves<dim> exponent(random, recipe.variable_coefficient && !layered ? 1 : 0, periodic);
  const double contrast = layered ? std::pow(10., random.between(0., 4.)) : 1.;
  const bool is_tensor = recipe.tensor_coefficient && !layered;
  Tensor<2, dim> root;
  for (unsigned i = 0; i < dim * dim; ++i)
    root[i / dim][i % dim] = is_tensor ? random.between(-1., 1.) : 0.;
  const Tensor<2, dim> shape = root * transpose(root) + 0.5 * unit_symmetric_tensor<dim>();

  // Beyond the interface the waves are stretched, so that the normal flux is continuous.
  const auto u = [=](const Location<dim> &x)
  {
    const double slope = x.material == 1 ? 1. / contrast : 1.;
    Point<dim> stretched = x;
    stretched[0] = 0.5 + slope * (x[0] - 0.5);
    Jet<dim> jet = waves(stretched);
    jet.gradient[0] *= slope;
    jet.hessian[0][0] *= slope * slope; // The mixed derivatives meet zeros of the coefficient.
    return jet;
  };
  const auto scale = [=](const Location<dim> &x)
  { return (x.material == 1 ? contrast : 1.) * std::exp(exponent(x).value); };

  value = [=](const Location<dim> &x) { return u(x).value; };
  gradient = [=](const Location<dim> &x) { return u(x).gradient; };
  if (is_tensor)
    problem.coefficient = [=](const Location<dim> &x) { return scale(x) * shape; };
  else
    problem.coefficient = [=](const Location<dim> &x) { return scale(x) * shape[0][0]; };
  if (recipe.reaction > 0. && recipe.variable_coefficient)
    problem.reaction = [c = recipe.reaction](const Point<dim> &x)
    { return c * (1. + x[0] * x[0]); };
  else
    problem.reaction = recipe.reaction;
  problem.source = [=, reaction = problem.reaction](const Location<dim> &x)
  {
    const Jet<dim> jet = u(x);
    return reaction(x) * jet.value - scale(x) * (scalar_product(shape, jet.hessian) +
                                                 exponent(x).gradient * shape * jet.gradient);
  };
  problem.dirichlet_value = value;
  normal_flux = [=](const Location<dim> &x)
  { return scale(x) * (x.normal * shape * u(x).gradient); };
  vouch_for(normal_flux);
  set_neumann_value(problem, normal_flux);
  problem = vouched(problem);
}

template <int dim>
double Scenario<dim>::exact(const Quantity<dim> &quantity, const ScalarField<dim> &function) const
{
  std::set<types::boundary_id> ids = problem.neumann_ids;
  ids.insert(quantity.flux_ids.begin(), quantity.flux_ids.end());
  const auto on_faces = [&](const TruePoint<dim> &point)
  {
    const Location<dim> &x = point.x;
    return problem.neumann_ids.count(x.boundary) > 0
               ? quantity.boundary_weight(x) * function(x)
               : x.normal * problem.coefficient(x) * gradient(x);
  };
  return integrate_on_true_cells<dim>(
      Interpolant<dim>(mesh, 1, 0., discretization.mapping_degree),
      [&](const TruePoint<dim> &point) { return quantity.weight(point.x) * function(point.x); },
      ids, on_faces, dim == 2 ? 19 : 12);
}

template <int dim>
void Scenario<dim>::set_boundary_ids(const std::function<unsigned(const Point<dim> &)> &id_at)
{
  for (const auto &cell : mesh.cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
        face->set_boundary_id(id_at(face->center()));
}

template <int dim>
std::set<types::boundary_id> Scenario<dim>::dirichlet_ids() const
{
  std::set<types::boundary_id> ids;
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face) &&
          problem.neumann_ids.count(cell->face(face)->boundary_id()) == 0)
        ids.insert(cell->face(face)->boundary_id());
  return ids;
}

template class Scenario<2>;
template class Scenario<3>;
} // namespace hypercircle::testing
