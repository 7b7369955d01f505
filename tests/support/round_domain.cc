#include "support/round_domain.h"

#include "core/compatibility.h"
#include "driver/meshes/simplices/simplex_conversion.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/integration/shape_map.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

namespace hypercircle::testing
{
using namespace dealii;

template <int dim>
RoundDomain<dim>::RoundDomain(Random &random, const Choices &choices, MPI_Comm communicator)
{
  radius = std::pow(10., random.between(-2., 2.));
  for (unsigned d = 0; d < dim; ++d)
    centre[d] = radius * random.between(-3., 3.);
  Triangulation<dim> coarse;
  make_coarse_mesh(random, choices.is_thin_ring, coarse);
  const bool curves_inside = inner_radius > 0. && random.chance(0.5);
  label(curves_inside, coarse);
  constants = {{"R", radius},     {"Ri", inner_radius}, {"Rm", interface_radius}, {"H", height},
               {"cx", centre[0]}, {"cy", centre[1]},    {"cz", centre[dim - 1]}};

  const unsigned n_global = random.below(coarse.n_cells() > 12 ? 4 - dim : 8 - 2 * dim);
  const unsigned n_local = choices.is_thin_ring ? 0 : random.below(5 - dim);
  const std::uint64_t seed = random.below(1000);
  if (choices.has_simplices)
  {
    internal::SimplexMesh simplices =
        internal::to_simplices(coarse, dim == 2 ? internal::Cut::crossed : internal::Cut::diagonal);
    for (unsigned step = 0; step < n_global + n_local; ++step)
    {
      std::vector<bool> marked(simplices.cells.size());
      std::generate(marked.begin(), marked.end(),
                    [&] { return step < n_global || random.chance(0.1); });
      internal::SimplexMesh finer = simplices;
      finer.refine(marked, internal::split_on_manifolds(coarse));
      if (std::all_of(finer.cells.begin(), finer.cells.end(),
                      [&](const auto &cell) { return finer.determinant(cell) > 0.; }))
        simplices = std::move(finer);
    }
    mesh = std::make_unique<Shared<dim>>(communicator, false);
    to_triangulation(simplices, coarse, *mesh);
    internal::curve_inner_edges(*mesh);
  }
  else
  {
    mesh = std::make_unique<Forest<dim>>(communicator);
    mesh->copy_triangulation(coarse);
    mesh->refine_global(n_global);
    for (unsigned step = 0; step < n_local; ++step)
      refine_randomly(*mesh, seed + step, 0.2);
  }
  description += std::string(interface_radius > 0. ? ", interface" : "") +
                 (curves_inside ? ", curved inside" : "") +
                 (choices.has_simplices ? ", simplices" : "") + ", refined " +
                 std::to_string(n_global) + " + " + std::to_string(n_local);
}

template <int dim>
void RoundDomain<dim>::make_coarse_mesh(Random &random, const bool is_thin_ring,
                                        Triangulation<dim> &coarse)
{
  is_cylinder = dim == 3 && random.chance(0.5);
  bool is_hollow = random.chance(0.6);
  inner_radius = is_hollow ? radius * random.between(0.3, 0.7) : 0.;
  interface_radius = is_hollow && random.chance(0.4) ? (inner_radius + radius) / 2. : 0.;
  height = radius;
  if (is_thin_ring)
    std::tie(is_cylinder, is_hollow, inner_radius, interface_radius, height) =
        std::tuple(true, true, 0.91 * radius, 0., 0.09 * radius);
  description = std::string(is_thin_ring ? "thin "
                            : is_hollow  ? "hollow "
                                         : "full ") +
                (is_cylinder ? "cylinder" : "ball");

  const auto make_round = [&](auto &round)
  {
    using Origin = std::decay_t<decltype(round.begin()->center())>;
    if (!is_hollow && random.chance(0.5))
      GridGenerator::hyper_ball(round, Origin(), radius);
    else if (!is_hollow)
      GridGenerator::hyper_ball_balanced(round, Origin(), radius);
    else
    {
      std::decay_t<decltype(round)> shell;
      const unsigned n_cells = is_thin_ring ? 64 : Origin::dimension == 2 ? 6 + random.below(8) : 6;
      GridGenerator::hyper_shell(shell, Origin(), inner_radius, radius, n_cells);
      shell.refine_global(interface_radius > 0. ? 1 : 0);
      GridGenerator::flatten_triangulation(shell, round);
    }
    round.reset_all_manifolds();
    round.set_all_manifold_ids(numbers::flat_manifold_id);
  };
  if constexpr (dim == 3)
    if (is_cylinder)
    {
      Triangulation<2> section;
      make_round(section);
      GridGenerator::extrude_triangulation(section, 2, height, coarse);
    }
  if (!is_cylinder)
    make_round(coarse);
  GridTools::shift(centre, coarse);
}

template <int dim>
void RoundDomain<dim>::label(const bool curves_inside, Triangulation<dim> &coarse) const
{
  coarse.set_all_manifold_ids(curves_inside ? 1 : numbers::flat_manifold_id);
  for (const auto &cell : coarse.active_cell_iterators())
  {
    double least = radius;
    for (const unsigned i : cell->vertex_indices())
      least = std::min(least, ray(cell->vertex(i)).norm());
    cell->set_material_id(interface_radius > 0. && least > 0.999 * interface_radius ? 1 : 0);
    for (const auto &face : cell->face_iterators())
    {
      const double r = ray(face->vertex(0)).norm();
      bool is_round = true;
      for (const unsigned i : face->vertex_indices())
        is_round = is_round && std::abs(ray(face->vertex(i)).norm() - r) < 1e-9 * radius;
      const bool is_cap = is_cylinder && face->vertex(0)[dim - 1] == face->vertex(3)[dim - 1];
      if (face->at_boundary())
        face->set_boundary_id(is_cap ? 2 : r > 0.999 * radius ? 0 : 1);
      if (is_round && !is_cap &&
          (face->at_boundary() || std::abs(r - interface_radius) < 1e-9 * radius))
        face->set_all_manifold_ids(1);
    }
  }
  if constexpr (dim == 3)
    if (is_cylinder)
      return coarse.set_manifold(1, CylindricalManifold<3>(Point<3>::unit_vector(2), centre));
  coarse.set_manifold(1, SphericalManifold<dim>(centre));
}

template <int dim>
Tensor<1, dim> RoundDomain<dim>::ray(const Point<dim> &x) const
{
  Tensor<1, dim> result = x - centre;
  if (is_cylinder)
    result[dim - 1] = 0.;
  return result;
}

template <int dim>
std::set<types::boundary_id> RoundDomain<dim>::boundary_ids() const
{
  std::set<types::boundary_id> ids = {0};
  if (inner_radius > 0.)
    ids.insert(1);
  if (is_cylinder)
    ids.insert(2);
  return ids;
}

template <int dim>
std::array<std::string, dim> RoundDomain<dim>::ray_text() const
{
  std::array<std::string, dim> text = {"(x - cx)", "(y - cy)"};
  if (dim == 3)
    text[dim - 1] = is_cylinder ? "0" : "(z - cz)";
  return text;
}

template <int dim>
std::array<std::string, dim> RoundDomain<dim>::normal_text() const
{
  std::array<std::string, dim> text = ray_text();
  for (std::string &component : text)
    component.append(inner_radius > 0.
                         ? " * if(boundary == 0, 1 / R, if(boundary == 1, -1 / Ri, 0))"
                         : " * (boundary == 0) / R");
  if (is_cylinder)
    text[dim - 1] = "(boundary == 2) * nz";
  return text;
}

template <int dim>
std::string RoundDomain<dim>::level_text() const
{
  std::string squared = "0";
  for (const std::string &component : ray_text())
    squared += " + " + component + "^2";
  const std::string level = "((" + squared + ") / R^2 - ";
  return "(" + level + "1)" + (inner_radius > 0. ? " * " + level + "(Ri / R)^2)" : "") +
         (is_cylinder ? " * (z - cz) * (z - cz - H) / R^2)" : ")");
}

template <int dim>
double RoundDomain<dim>::on_shell(const double r, const double sign, const unsigned id,
                                  const Integrand &integrand) const
{
  constexpr unsigned n_angles = 48;
  const QGauss<1> line(dim == 2 ? 1 : 24);
  double sum = 0.;
  for (unsigned i = 0; i < n_angles; ++i)
    for (unsigned q = 0; q < line.size(); ++q)
    {
      const double t = line.point(q)[0];
      const bool is_sphere = dim == 3 && !is_cylinder;
      const double across = is_sphere ? 2. * std::sqrt(t * (1. - t)) : 1.;
      Tensor<1, dim> outward;
      outward[dim - 1] = is_sphere ? 2. * t - 1. : 0.;
      outward[0] = across * std::cos(2. * M_PI * i / n_angles);
      outward[1] = across * std::sin(2. * M_PI * i / n_angles);
      Location<dim> x{centre + r * outward, interface_radius > 0. && r > interface_radius ? 1U : 0U,
                      id, sign * outward};
      x[dim - 1] += is_cylinder ? t * height : 0.;
      sum += 2. * M_PI * r / n_angles * line.weight(q) *
             (is_sphere     ? 2. * r
              : is_cylinder ? height
                            : 1.) *
             integrand(x);
    }
  return sum;
}

template <int dim>
double RoundDomain<dim>::integral(const Integrand &integrand) const
{
  const QGauss<1> line(16);
  const double middle = (inner_radius + radius) / 2.;
  double sum = 0.;
  for (const double start : {inner_radius, middle})
    for (unsigned q = 0; q < line.size(); ++q)
      sum += (radius - middle) * line.weight(q) *
             on_shell(start + (radius - middle) * line.point(q)[0], 0., 0, integrand);
  return sum;
}

template <int dim>
double RoundDomain<dim>::boundary_integral(const std::set<types::boundary_id> &ids,
                                           const Integrand &integrand) const
{
  const auto on_caps = [&](Location<dim> x)
  {
    double sum = 0.;
    x.boundary = 2;
    for (const double side : {0., 1.})
    {
      x[dim - 1] = centre[dim - 1] + side * height;
      x.normal[dim - 1] = 2. * side - 1.;
      sum += integrand(x) / height;
    }
    return sum;
  };
  return (ids.count(0) > 0 ? on_shell(radius, 1., 0, integrand) : 0.) +
         (ids.count(1) > 0 ? on_shell(inner_radius, -1., 1, integrand) : 0.) +
         (ids.count(2) > 0 ? integral(on_caps) : 0.);
}

template <int dim>
double integrate_on_true_cells(const Solution<dim> &solution,
                               const std::function<double(const TruePoint<dim> &)> &in_cells,
                               const std::set<types::boundary_id> &ids,
                               const std::function<double(const TruePoint<dim> &)> &on_faces,
                               const unsigned extra_points)
{
  const DoFHandler<dim> &dof_handler = solution.dof_handler;
  const internal::CellKind kind{
      dim, !dof_handler.get_triangulation().all_reference_cells_are_hyper_cube()};
  MPI_Comm communicator = internal::communicator_of(dof_handler.get_triangulation());
  const auto manifolds = dof_handler.get_triangulation().get_manifold_ids();
  // On a flat mesh the library has no part in the result.
  std::optional<ShapeMap<dim>> map;
  if (Utilities::MPI::max(manifolds.front() != numbers::flat_manifold_id ? 1 : 0, communicator) ==
      1)
    map.emplace(solution);
  const Vector<double> vector = gather_values(solution);

  // By the element and the face. The last face stands for the cell.
  std::map<std::pair<unsigned, unsigned>, FEValues<dim>> tables;
  const auto table_of = [&](const unsigned index, const unsigned face) -> FEValues<dim> &
  {
    const FiniteElement<dim> &fe = dof_handler.get_fe(index);
    const unsigned n = fe.degree + extra_points;
    if (tables.count({index, face}) == 0)
      tables.try_emplace(
          {index, face}, solution.mapping, fe,
          internal::to_quadrature<dim>(
              face == kind.n_faces() ? internal::Rule::gauss(kind, n)
                                     : internal::Rule::gauss(kind.face(), n).on_face(kind, face)),
          update_values | update_gradients | update_quadrature_points | update_jacobians);
    return tables.at({index, face});
  };

  long double sum = 0.;
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (unsigned face = 0; face <= kind.n_faces(); ++face)
    {
      const bool is_face = face < kind.n_faces();
      if (!cell->is_locally_owned() || cell->get_fe().n_dofs_per_cell() == 0 ||
          (is_face && (!cell->at_boundary(face) || cell->has_periodic_neighbor(face) ||
                       ids.count(cell->face(face)->boundary_id()) == 0)))
        continue;
      FEValues<dim> &fe = table_of(cell->active_fe_index(), face);
      fe.reinit(cell);
      const unsigned n_components = cell->get_fe().n_components();
      std::vector values(fe.n_quadrature_points, Vector<double>(n_components));
      std::vector gradients(fe.n_quadrature_points, std::vector<Tensor<1, dim>>(n_components));
      fe.get_function_values(vector, values);
      fe.get_function_gradients(vector, gradients);
      std::vector<typename ShapeMap<dim>::Value> places;
      if (map)
        places = map->values(cell->active_cell_index(), fe.get_quadrature().get_points());
      for (const unsigned q : fe.quadrature_point_indices())
      {
        const Tensor<2, dim> mapped = fe.jacobian(q);
        const Tensor<2, dim> jacobian = map ? places[q].jacobian : mapped;
        const Tensor<2, dim> inverse = invert(jacobian);
        TruePoint<dim> point{
            {map ? places[q].point : fe.quadrature_point(q), cell->material_id(), 0, {}},
            {values[q].begin(), values[q].end()},
            gradients[q]};
        for (Tensor<1, dim> &gradient : point.gradients)
          gradient = map ? gradient * mapped * inverse : gradient;
        const Tensor<1, dim> normal =
            is_face ? internal::to_point<dim>(kind.normal(face)) * inverse : Tensor<1, dim>();
        if (is_face)
        {
          point.x.boundary = cell->face(face)->boundary_id();
          point.x.normal = normal / normal.norm();
        }
        sum += fe.get_quadrature().weight(q) * determinant(jacobian) *
               (is_face ? normal.norm() * on_faces(point) : in_cells(point));
      }
    }
  return Utilities::MPI::sum(static_cast<double>(sum), communicator);
}

template class RoundDomain<2>;
template class RoundDomain<3>;
template double integrate_on_true_cells(const Solution<2> &,
                                        const std::function<double(const TruePoint<2> &)> &,
                                        const std::set<types::boundary_id> &,
                                        const std::function<double(const TruePoint<2> &)> &,
                                        unsigned);
template double integrate_on_true_cells(const Solution<3> &,
                                        const std::function<double(const TruePoint<3> &)> &,
                                        const std::set<types::boundary_id> &,
                                        const std::function<double(const TruePoint<3> &)> &,
                                        unsigned);
} // namespace hypercircle::testing
