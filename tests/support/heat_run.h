#ifndef HYPERCIRCLE_TESTS_SUPPORT_HEAT_RUN_H
#define HYPERCIRCLE_TESTS_SUPPORT_HEAT_RUN_H

#include "driver/solvers/discretization/assemblers.h"
#include "support/discrete.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools.h>

namespace hypercircle::testing
{
/// The solution of a heat problem with its data, as plain functions of a place and a time.
template <int dim>
struct KnownHeat
{
  using Field = std::function<double(const Location<dim> &, double)>;

  HeatProblem<dim> problem; ///< The assembly takes its data that do not depend on the time.
  Field value, source, neumann_value;
  std::function<dealii::Tensor<1, dim>(const dealii::Point<dim> &, double)> gradient;
  std::vector<double> breaks{}; ///< Between these times, six Gauss points resolve the solution.
  unsigned subdivisions = 1;    ///< Those that a cell needs for that.
};

/// A user's program for the heat equation on one rank, with the true error of its solution. Only
/// the map of the true cells comes from the library.
template <int dim>
class HeatRun
{
public:
  using Vector = dealii::Vector<double>;

  HeatRun(dealii::Triangulation<dim> &mesh, const models::Discretization &choices,
          const KnownHeat<dim> &known)
      : known(known), elements(models::make_elements(mesh, choices)),
        mapping(models::make_mapping(mesh, choices.mapping_degree)), dofs(mesh)
  {
    set_up();
    solution = interpolant(
        [&](const dealii::Point<dim> &x) {
          return known.value({x, 0, 0, {}}, 0.);
        });
  }

  Solution<dim> view(const Vector &values) const { return {*mapping, dofs, values}; }
  Solution<dim> view() const { return view(solution); }

  /// One step of the theta scheme, or of BDF2 if theta is 0 and a step came before on this mesh.
  void step(const double tau, const double theta)
  {
    const bool is_bdf2 = theta == 0. && change.size() > 0;
    const double ratio = is_bdf2 ? tau / last_tau : 0.;
    const double implicit = theta == 0. ? 1. : theta;
    Vector old = solution;
    old *= (1. + 2. * ratio) / (1. + ratio) / tau;
    if (is_bdf2)
      old.add(ratio * ratio / (1. + ratio) / tau, change);
    Vector rhs = times(mass, old);
    rhs.add(implicit, load(time + tau), 1. - implicit, load(time));
    rhs.add(implicit - 1., times(stiffness, solution));
    advance_to(time + tau,
               solve((1. + 2. * ratio) / (1. + ratio) / tau, implicit, rhs, time + tau));
  }

  /// Takes the solution at a later time, and adds the error of the step.
  void advance_to(const double end, const Vector &next)
  {
    std::vector<double> ends = {time, end};
    std::copy_if(known.breaks.begin(), known.breaks.end(), std::inserter(ends, ends.end() - 1),
                 [&](const double t) { return time < t && t < end; });
    change = next;
    change -= solution;
    const std::vector<Sample> first = samples(solution);
    const std::vector<Sample> last = samples(next);
    const dealii::QGauss<1> rule(6);
    for (std::size_t i = 1; i < ends.size(); ++i)
      for (unsigned q = 0; q < rule.size(); ++q)
      {
        const double t = ends[i - 1] + rule.point(q)[0] * (ends[i] - ends[i - 1]);
        energy_integral += rule.weight(q) * (ends[i] - ends[i - 1]) *
                           energy_error(first, last, (t - time) / (end - time), t);
      }
    last_tau = end - time;
    time = end;
    solution = next;
  }

  /// The norm that a TimeBound is for.
  double error() const
  {
    const std::vector<Sample> own = samples(solution);
    double sum = energy_integral;
    for (std::size_t i = 0; i < own.size(); ++i)
      sum += points[i].mass * std::pow(known.value(points[i].x, time) - own[i].value, 2);
    return std::sqrt(sum);
  }

  /// The mean of the exact solution over the domain, at the present time.
  double exact_mean() const
  {
    double sum = 0.;
    double volume = 0.;
    for (const TruePoint &point : points)
    {
      sum += point.volume * known.value(point.x, time);
      volume += point.volume;
    }
    return sum / volume;
  }

  /// Changes the mesh, and interpolates the solution at the new nodes.
  void change_mesh(dealii::Triangulation<dim> &mesh, const std::function<void()> &change_cells)
  {
    dealii::Triangulation<dim> old_mesh;
    old_mesh.copy_triangulation(mesh);
    dealii::DoFHandler<dim> old_dofs(old_mesh);
    old_dofs.distribute_dofs(elements);
    const Vector old = solution;
    change_cells();
    set_up();
    solution =
        interpolant([&](const dealii::Point<dim> &x)
                    { return dealii::VectorTools::point_value(*mapping, old_dofs, old, x); });
    change.reinit(0);
  }

  /// The dual solution of a quantity by backward Euler, and its rate, at each of these times.
  std::vector<std::array<Vector, 2>> dual(const Quantity<dim> &quantity,
                                          const std::vector<double> &times_of_run) const
  {
    Vector rhs(dofs.n_dofs());
    Diffusion<dim> unloaded = known.problem;
    unloaded.source = unloaded.neumann_value = unloaded.dirichlet_value = 0.;
    DualProblem<dim>(view(), unloaded, quantity, rule(2)).assemble(conforming, rhs);
    std::vector<std::array<Vector, 2>> levels(times_of_run.size());
    levels.back()[0] = solve(1., 0., rhs, {});
    levels.back()[1] = solve(1., 0., times(stiffness, levels.back()[0]), {});
    for (std::size_t n = levels.size() - 1; n > 0; --n)
    {
      const double tau = times_of_run[n] - times_of_run[n - 1];
      levels[n - 1][1] = levels[n - 1][0] = solve(1., tau, times(mass, levels[n][0]), {});
      levels[n - 1][1].sadd(-1. / tau, 1. / tau, levels[n][0]);
    }
    return levels;
  }

  static Vector times(const dealii::SparseMatrix<double> &matrix, const Vector &u)
  {
    Vector image(u.size());
    matrix.vmult(image, u);
    return image;
  }

  Vector load(const double t) const
  {
    Vector result(dofs.n_dofs());
    integrate(
        [&](const auto &values, const unsigned q, const Location<dim> &x, const bool on_face,
            const auto &indices)
        {
          const double datum = (on_face ? known.neumann_value : known.source)(x, t) * values.JxW(q);
          for (const unsigned i : values.dof_indices())
            result(indices[i]) += datum * values.shape_value(i, q);
        });
    return result;
  }

  /// Solves (m M + s A) u = rhs, with the Dirichlet values of a time or else with zeros.
  Vector solve(const double m, const double s, Vector rhs, const std::optional<double> t) const
  {
    dealii::AffineConstraints<double> constraints;
    dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
    for (const auto id : dofs.get_triangulation().get_boundary_ids())
      if (known.problem.neumann_ids.count(id) == 0)
        dealii::VectorTools::interpolate_boundary_values(
            *mapping, dofs, id,
            dealii::ScalarFunctionFromFunctionObject<dim>(
                [&](const dealii::Point<dim> &x) {
                  return t ? known.value({x, 0, 0, {}}, *t) : 0.;
                }),
            constraints);
    constraints.close();
    dealii::SparseMatrix<double> matrix(pattern);
    matrix.add(m, mass);
    matrix.add(s, stiffness);
    constraints.condense(matrix, rhs);
    dealii::SparseDirectUMFPACK().solve(matrix, rhs);
    constraints.distribute(rhs);
    return rhs;
  }

  double time = 0.;
  Vector solution;
  dealii::SparsityPattern pattern;
  dealii::SparseMatrix<double> mass, stiffness; ///< Without constraints.

private:
  /// A quadrature point of a true cell or Robin face, with its weight in each term of the norm.
  struct TruePoint
  {
    Location<dim> x;
    dealii::Tensor<2, dim> to_gradient;
    double volume, mass, diffusion, reaction;
  };
  struct Sample
  {
    double value;
    dealii::Tensor<1, dim> gradient;
  };

  template <int of_dim = dim>
  dealii::Quadrature<of_dim> rule(const unsigned extra_points) const
  {
    return models::gauss_rule<of_dim>(elements[0].reference_cell().is_simplex(),
                                      elements[0].degree + extra_points);
  }

  Vector interpolant(const std::function<double(const dealii::Point<dim> &)> &function) const
  {
    Vector values(dofs.n_dofs());
    dealii::VectorTools::interpolate(
        *mapping, dofs, dealii::ScalarFunctionFromFunctionObject<dim>(function), values);
    conforming.distribute(values);
    return values;
  }

  /// Visits the Gauss points of the mapped cells and Neumann faces.
  template <typename Visit>
  void integrate(const Visit &visit) const
  {
    const unsigned n = elements[0].degree + 2;
    dealii::FEValues<dim> values = models::make_cell_values(*mapping, elements[0], n);
    dealii::FEFaceValues<dim> on_face = models::make_face_values(*mapping, elements[0], n);
    std::vector<dealii::types::global_dof_index> indices(values.dofs_per_cell);
    for (const auto &cell : dofs.active_cell_iterators())
    {
      values.reinit(cell);
      cell->get_dof_indices(indices);
      for (const unsigned q : values.quadrature_point_indices())
        visit(values, q, models::cell_location(values, q), false, indices);
      for (const unsigned face : cell->face_indices())
        if (cell->at_boundary(face) &&
            known.problem.neumann_ids.count(cell->face(face)->boundary_id()) > 0)
        {
          on_face.reinit(cell, face);
          for (const unsigned q : on_face.quadrature_point_indices())
            visit(on_face, q, models::face_location(on_face, q), true, indices);
        }
    }
  }

  void set_up()
  {
    dofs.distribute_dofs(elements);
    conforming.clear();
    dealii::DoFTools::make_hanging_node_constraints(dofs, conforming);
    conforming.close();
    dealii::DynamicSparsityPattern couplings(dofs.n_dofs());
    dealii::DoFTools::make_sparsity_pattern(dofs, couplings, conforming, true);
    mass.clear();
    stiffness.clear();
    pattern.copy_from(couplings);
    mass.reinit(pattern);
    stiffness.reinit(pattern);
    const HeatProblem<dim> &data = known.problem;
    integrate(
        [&](const auto &values, const unsigned q, const Location<dim> &x, const bool on_face,
            const auto &indices)
        {
          const double rho = on_face ? 0. : data.capacity(x);
          const double c = on_face ? data.robin_coefficient(x) : data.reaction(x);
          const double a = data.coefficient(x)[0][0];
          for (const unsigned i : values.dof_indices())
            for (const unsigned j : values.dof_indices())
            {
              const double product = values.shape_value(i, q) * values.shape_value(j, q);
              const double of_gradients =
                  on_face ? 0. : a * values.shape_grad(i, q) * values.shape_grad(j, q);
              mass.add(indices[i], indices[j], rho * product * values.JxW(q));
              stiffness.add(indices[i], indices[j], (of_gradients + c * product) * values.JxW(q));
            }
        });
    find_true_points();
  }

  /// The points of a cell, and then those of each face.
  void find_true_points()
  {
    const dealii::ReferenceCell kind = elements[0].reference_cell();
    const hypercircle::internal::CellKind shape{dim, kind.is_simplex()};
    const dealii::Quadrature<dim> inside =
        rule(known.subdivisions > 1 ? 3 * known.subdivisions : 4);
    const dealii::Quadrature<dim - 1> outside = rule<dim - 1>(3);
    std::vector<dealii::Point<dim>> units = inside.get_points();
    for (unsigned face = 0; face < kind.n_faces(); ++face)
      for (const dealii::Point<dim - 1> &s : outside.get_points())
        units.push_back(hypercircle::internal::to_point<dim>(
            shape.face_point(face, hypercircle::internal::to_coordinates(s))));
    shapes.assign(units.size(), {});
    for (std::size_t q = 0; q < units.size(); ++q)
      for (unsigned i = 0; i < elements[0].n_dofs_per_cell(); ++i)
        shapes[q].push_back(
            {elements[0].shape_value(i, units[q]), elements[0].shape_grad(i, units[q])});

    const Vector zero(dofs.n_dofs());
    const ShapeMap<dim> map(view(zero));
    const HeatProblem<dim> &data = known.problem;
    const double face_measure = dim == 3 && kind.is_simplex() ? 0.5 : 1.;
    points.clear();
    for (const auto &cell : dofs.active_cell_iterators())
    {
      const auto mapped = map.values(cell->active_cell_index(), units);
      for (std::size_t q = 0; q < units.size(); ++q)
      {
        const dealii::Tensor<2, dim> inverse = transpose(invert(mapped[q].jacobian));
        const double size = determinant(mapped[q].jacobian);
        const Location<dim> x{mapped[q].point, cell->material_id(), 0, {}};
        if (q < inside.size())
        {
          const double w = size * inside.weight(q);
          points.push_back({x, inverse, w, w * data.capacity(x), w * data.coefficient(x)[0][0],
                            w * data.reaction(x)});
          continue;
        }
        const unsigned face = (q - inside.size()) / outside.size();
        const double w =
            size * kind.volume() / face_measure *
            (inverse * hypercircle::internal::to_point<dim>(shape.normal(face))).norm() *
            outside.weight((q - inside.size()) % outside.size());
        const bool is_neumann =
            cell->at_boundary(face) && data.neumann_ids.count(cell->face(face)->boundary_id()) > 0;
        points.push_back({x, inverse, 0., 0., 0., is_neumann ? w * data.robin_coefficient(x) : 0.});
      }
    }
  }

  std::vector<Sample> samples(const Vector &u) const
  {
    std::vector<Sample> result;
    Vector nodes(elements[0].n_dofs_per_cell());
    for (const auto &cell : dofs.active_cell_iterators())
    {
      cell->get_dof_values(u, nodes);
      for (const std::vector<Sample> &at_point : shapes)
      {
        Sample sum{};
        for (unsigned i = 0; i < nodes.size(); ++i)
          sum = {sum.value + nodes[i] * at_point[i].value,
                 sum.gradient + nodes[i] * at_point[i].gradient};
        result.push_back({sum.value, points[result.size()].to_gradient * sum.gradient});
      }
    }
    return result;
  }

  double energy_error(const std::vector<Sample> &first, const std::vector<Sample> &last,
                      const double r, const double t) const
  {
    double sum = 0.;
    for (std::size_t i = 0; i < points.size(); ++i)
    {
      const TruePoint &at = points[i];
      if (at.reaction > 0.)
        sum += at.reaction *
               std::pow(known.value(at.x, t) - (1. - r) * first[i].value - r * last[i].value, 2);
      if (at.diffusion > 0.)
        sum += at.diffusion *
               (known.gradient(at.x, t) - (1. - r) * first[i].gradient - r * last[i].gradient)
                   .norm_square();
    }
    return sum;
  }

  const KnownHeat<dim> &known;
  const dealii::hp::FECollection<dim> elements;
  const std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dofs;
  dealii::AffineConstraints<double> conforming;
  std::vector<TruePoint> points;
  std::vector<std::vector<Sample>> shapes; ///< On the reference cell, for each point.
  Vector change;
  double last_tau = 0.;
  double energy_integral = 0.;
};

/// u = g(t) prod cos(k_d x_d + phi_d), where g has a decaying part, a wave and a pulse.
template <int dim>
struct HeatWave
{
  template <typename Time>
  Time amplitude(const Time &t) const
  {
    return decaying * std::exp(-decay * t) + forced * std::sin(omega * t) + pulse * bell(t);
  }
  template <typename Time>
  Time bell(const Time &t) const
  {
    return std::exp(-(t - peak) * (t - peak) / (width * width));
  }
  template <typename Time>
  Time slope(const Time &t) const
  {
    return -decay * decaying * std::exp(-decay * t) + forced * omega * std::cos(omega * t) -
           pulse * 2. * (t - peak) / (width * width) * bell(t);
  }
  /// The product, or its derivative along one axis.
  template <typename Place>
  NumberOf<Place> shape(const Place &x, const int axis = -1) const
  {
    NumberOf<Place> product = 1.;
    for (int d = 0; d < dim; ++d)
      product *=
          d == axis ? -k[d] * std::sin(k[d] * x[d] + phi[d]) : std::cos(k[d] * x[d] + phi[d]);
    return product;
  }

  /// The problem that it solves.
  KnownHeat<dim> known(const std::set<dealii::types::boundary_id> &neumann_ids = {}) const
  {
    const HeatWave u = *this;
    const auto capacity = [u](const auto &x) -> NumberOf<decltype(x)>
    {
      return x[1] < 0.37 ? u.rho * (1. + u.rho_slope * x[0])
                         : u.rho * (u.rho_jump + u.rho_slope * x[0]);
    };
    const auto value = [u](const auto &x, const auto &t) { return u.amplitude(t) * u.shape(x); };
    const auto source = [u, capacity](const auto &x, const auto &t)
    {
      return (capacity(x) * u.slope(t) + (u.a * u.k.norm_square() + u.c) * u.amplitude(t)) *
             u.shape(x);
    };
    const auto flux = [u](const auto &x, const auto &t)
    {
      auto sum = u.alpha * u.shape(x);
      for (int d = 0; d < dim; ++d)
        sum += u.a * u.shape(x, d) * x.normal[d];
      return sum * u.amplitude(t);
    };
    KnownHeat<dim> result{{},
                          value,
                          source,
                          flux,
                          [u](const dealii::Point<dim> &x, const double t)
                          {
                            dealii::Tensor<1, dim> gradient;
                            for (int d = 0; d < dim; ++d)
                              gradient[d] = u.shape(x, d);
                            return u.amplitude(t) * gradient;
                          }};
    HeatProblem<dim> &problem = result.problem;
    problem.coefficient = a;
    problem.reaction = c;
    problem.capacity = traced<dim>(capacity);
    problem.initial_value = traced<dim>([value](const auto &x) { return value(x, 0.); });
    if (!is_free_mode)
    {
      problem.source = traced_in_time<dim>(source);
      problem.dirichlet_value = traced_in_time<dim>(value);
    }
    problem.neumann_ids = neumann_ids;
    if (!neumann_ids.empty())
    {
      problem.neumann_value = traced_in_time<dim>(flux);
      problem.robin_coefficient = alpha;
    }
    for (int i = -2; i <= 2 && pulse != 0.; ++i)
      result.breaks.push_back(peak + 2. * i * width);
    return result;
  }

  /// The slowest mode of the unit cube, which decays without loads or follows a forced wave.
  static HeatWave mode(const bool is_forced)
  {
    HeatWave u;
    for (int d = 0; d < dim; ++d)
    {
      u.k[d] = M_PI;
      u.phi[d] = -M_PI / 2.;
    }
    u.decay = dim * M_PI * M_PI;
    (is_forced ? u.forced : u.decaying) = 1.;
    u.is_free_mode = !is_forced;
    return u;
  }

  dealii::Tensor<1, dim> k, phi;
  double decaying = 0., decay = 0.;
  double forced = 0., omega = 20.;
  double pulse = 0., peak = 0., width = 1.;
  double a = 1., c = 0., alpha = 0.;
  double rho = 1., rho_slope = 0., rho_jump = 1.;
  bool is_free_mode = false; ///< Whether the source and the Dirichlet value are zero.
};
} // namespace hypercircle::testing

#endif
