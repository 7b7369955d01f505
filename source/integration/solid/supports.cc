#include "integration/solid/supports.h"

#include "core/refusal.h"
#include "integration/guarantee/assumptions.h"

#include <sstream>

namespace hypercircle::internal
{
namespace
{
/// The loads on a cell, with the moment about its first corner.
struct CellLoad
{
  Resultant resultant;
  double tolerance =
      0.; ///< What integration and rounding can explain of any force that it stands for.
};

void add_volume_loads(CellRules &rules, const unsigned row, std::vector<CellLoad> &loads)
{
  const Mesh &mesh = rules.mesh;
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        CellValues values = rule.values(mesh, rules.problem);
        LaneVector density(values.size());
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          rules.load(values, density.data());
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            loads[k].tolerance += rules[k].load_absolute_error();
            for (unsigned q = 0; q < values.size(); ++q)
            {
              Coordinates force{};
              force[row] = values.rule.weights[q] * density[q][l];
              loads[k].resultant.add(values.location(q, l).x - mesh.corner(k, 0), force);
              loads[k].tolerance += balance_tolerance(std::abs(force[row]), 0.);
            }
          }
        }
      });
}

void add_face_loads(const Mesh &mesh, const NeumannData &neumann, const unsigned row,
                    std::vector<CellLoad> &loads)
{
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    const Matrix of_nodes = mesh.geometry_space.face_moments(face, neumann.space.degree).dense();
    for (const unsigned k : mesh.boundary_cells)
    {
      loads[k].tolerance +=
          neumann.absolute_error(k, face) + balance_tolerance(neumann.remainder(k, face, {}), 0.);
      // The moment of a curved face may need higher modes than are known.
      if (mesh.geometry_degree_of(k) > neumann.space.degree)
        loads[k].tolerance += neumann.modes(k, face)[neumann.n_modes];
      for (unsigned a = 0; a < of_nodes.columns() && neumann.has_data(k); ++a)
      {
        Coordinates force{};
        for (unsigned i = 0; i < of_nodes.rows(); ++i)
          force[row] += of_nodes(i, a) * neumann.modes(k, face)[i];
        loads[k].resultant.add(mesh.node(k, a) - mesh.corner(k, 0), force);
      }
    }
  }
}
} // namespace

std::string describe_imbalance(const unsigned dim, const Resultant &load)
{
  const auto show =
      [](const Coordinates &v, const unsigned first, const unsigned end, const double noise)
  {
    std::ostringstream text;
    for (unsigned i = first; i < end; ++i)
      text << (i == first ? "" : ", ") << (std::abs(v[i]) > noise ? v[i] : 0.);
    return end > first + 1 ? "(" + text.str() + ")" : text.str();
  };
  return "The supports leave the body free to move, and its loads do not balance: the net force "
         "is " +
         show(load.force, 0, dim, 1e-12 * length(load.force)) +
         ", and the net moment about the origin " +
         show(load.moment, dim == 2 ? 2 : 0, 3, 1e-12 * length(load.moment)) + ".";
}

Supports::Supports(const Mesh &mesh, const Boundary &boundary)
    : mesh(mesh), motions(mesh.n_regions, {mesh.dim()})
{
  const Rule rule = Rule::gauss(mesh.kind.face(), mesh.geometry_degree + 1);
  weights = rule.weights;
  const auto read_faces = [&](const unsigned number, const Condition condition)
  {
    MappedPoints points(mesh, rule.on_face(mesh.kind, number));
    for (const Batch &batch : batches(boundary.cells_with(mesh, condition, number)))
    {
      points.locate(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned k = batch.cells[l];
        Face &face = faces.emplace_back(Face{k, number, mesh.face_area(k, number), {}, {}});
        if (condition == Condition::roller)
          face.normal = mesh.face_frame(k, number)[0];
        for (unsigned q = 0; q < rule.size(); ++q)
        {
          const Coordinates &x = face.points.emplace_back(points.location(q, l).x);
          if (face.normal && std::abs(dot(*face.normal, x - face.points[0])) >
                                 1e-9 * mesh.diameter(k) + 1e-14 * length(x))
            refuse_at("face of a roller is not flat", points.location(q, l));
        }
      }
    }
  };
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned number = 0; number < mesh.kind.n_faces(); ++number)
          for (const Condition condition : {Condition::dirichlet, Condition::roller})
            read_faces(number, condition);
      });

  // Sums n numbers for each region, over the points of its faces.
  const auto integrate = [&](const std::size_t n, const auto &add)
  {
    std::vector<double> sums(n * mesh.n_regions);
    for (const Face &face : faces)
      for (unsigned q = 0; q < weights.size(); ++q)
        add(face, face.points[q], face.area * weights[q], motions[mesh.cells[face.cell].region],
            &sums[n * mesh.cells[face.cell].region]);
    return mesh.ranks.sum(sums);
  };
  // About the supports' own centre and size, the Gram matrix tells best what is free.
  const std::vector<double> first =
      integrate(4,
                [](const Face &, const Coordinates &x, const double weight, const RigidMotions &,
                   double *sums)
                {
                  for (unsigned i = 0; i < 4; ++i)
                    sums[i] += weight * (i < 3 ? x[i] : 1.);
                });
  for (std::size_t r = 0; r < motions.size(); ++r)
    motions[r].centre = quotient(1., first[4 * r + 3]) *
                        Coordinates{first[4 * r], first[4 * r + 1], first[4 * r + 2]};
  const std::vector<double> second = integrate(
      1, [](const Face &, const Coordinates &x, const double weight, const RigidMotions &own,
            double *sum) { *sum += weight * dot(x - own.centre, x - own.centre); });
  for (std::size_t r = 0; r < motions.size(); ++r)
    motions[r].radius =
        second[r] > 0. ? std::sqrt(second[r] / first[4 * r + 3]) : length(mesh.extent);

  const std::size_t n = motions[0].size();
  const std::vector<double> products =
      integrate(n * n,
                [&](const Face &face, const Coordinates &x, const double weight,
                    const RigidMotions &own, double *sums)
                {
                  for (std::size_t i = 0; i < n * n; ++i)
                    sums[i] += weight * dot(face.held(own.value(i / n, x)), own.value(i % n, x));
                });
  grams.reserve(motions.size());
  for (std::size_t r = 0; r < motions.size(); ++r)
  {
    Matrix gram(n, n);
    std::copy_n(&products[r * n * n], n * n, gram.data());
    grams.emplace_back(gram);
  }
}

void Supports::check_balance(const std::vector<std::shared_ptr<ColumnData>> &rows,
                             const double unit) const
{
  if (std::all_of(grams.begin(), grams.end(),
                  [](const PseudoInverse &gram) { return gram.kernel.columns() == 0; }))
    return;
  std::vector<CellLoad> loads(mesh.n_owned);
  for (unsigned i = 0; i < rows.size(); ++i)
  {
    add_volume_loads(rows[i]->rules, i, loads);
    add_face_loads(mesh, rows[i]->neumann, i, loads);
  }
  for (unsigned r = 0; r < mesh.n_regions; ++r)
    for (unsigned j = 0; j < grams[r].kernel.columns(); ++j)
    {
      struct
      {
        Resultant net;
        double work, tolerance;
      } sums{};
      for (unsigned k = 0; k < mesh.n_owned; ++k)
      {
        if (mesh.cells[k].region != r)
          continue;
        const Coordinates x = mesh.corner(k, 0);
        sums.net.add(x, unit * loads[k].resultant.force);
        sums.net.moment = sums.net.moment + unit * loads[k].resultant.moment;
        for (unsigned i = 0; i < motions[r].size(); ++i)
        {
          const double share = grams[r].kernel(i, j);
          sums.work += share * motions[r].work(i, loads[k].resultant, x);
          sums.tolerance +=
              loads[k].tolerance * (std::abs(share) + 1e-6) *
              (length(motions[r].value(i, x)) + mesh.diameter(k) * length(motions[r].spin(i)));
        }
      }
      sums = mesh.ranks.sum_members(sums);
      if (std::abs(sums.work) > sums.tolerance)
        refuse(describe_imbalance(mesh.dim(), sums.net));
    }
}

std::string Supports::check_rollers(const std::vector<const FEField *> &rows) const
{
  const std::vector<Indices> face_nodes = rows[0]->spaces[mesh.degree].face_nodes();
  bool leaves = false;
  for (const Face &face : faces)
    for (unsigned i = 0; face.normal && i < face_nodes[face.number].size(); ++i)
    {
      double across = 0.;
      for (unsigned d = 0; d < rows.size(); ++d)
        across += (*face.normal)[d] * rows[d]->values[face.cell][face_nodes[face.number][i]];
      leaves = leaves || std::abs(across) > 1e-11 * rows[0]->largest_value;
    }
  return mesh.ranks.any(leaves) ? "the solution has a normal component on a roller; distribute its "
                                  "constraints, and see that the Dirichlet value agrees"
                                : "";
}
} // namespace hypercircle::internal
