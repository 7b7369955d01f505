#include "equations/elasticity/supports.h"

#include "core/refusal.h"
#include "extraction/mesh/mesh_reader.h"
#include "integration/rules/assumptions.h"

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

void add_volume_loads(const CellRules &rules, const unsigned row, std::vector<CellLoad> &loads)
{
  const Mesh &mesh = rules.mesh;
  rules.revisit(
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
            loads[k].tolerance += rules[k].load_moment_error;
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
          neumann.moment_error(k, face) + balance_tolerance(neumann.remainder(k, face, {}), 0.);
      // The moment of a curved face may need higher modes than are known.
      if (mesh.geometry_degree_of(k) > neumann.space.degree)
        loads[k].tolerance += neumann.modes(k, face)[neumann.n_modes] + neumann.error(k, face);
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

double roller_value(const Problem &row, const unsigned id)
{
  PlainLocation location;
  location.boundary = id;
  return evaluate(roller_value(row), location);
}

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

// The finer rule holds the square of (N . r) N for the normal N of a quadric and a rigid motion r,
// and that of N times the traction of any equilibrated stress.
Supports::Supports(const Mesh &mesh, const Boundary &boundary)
    : mesh(mesh), boundary(boundary),
      flat_rule(Rule::gauss(mesh.kind.face(), mesh.geometry_degree + 1)),
      curved_rule(
          Rule::gauss(mesh.kind.face(), mesh.geometry_degree + 1 +
                                            std::max(2 * mesh.geometry_degree, mesh.degree + 4))),
      motions(mesh.n_regions, {mesh.dim()})
{
  read_faces(Condition::roller, {});
  const std::set<unsigned> curved_ids = find_curved_rollers();
  faces.clear();
  for (const Condition condition : {Condition::dirichlet, Condition::roller})
    read_faces(condition, curved_ids);
  for (const unsigned id : curved_ids)
    fit_quadric(id);
  read_periodic_faces();
  find_held_motions();
  if (is_joined_by_periodic_faces(mesh))
  {
    is_too_coarse = false;
    failure = "parts of the body are joined by periodic faces alone; choose a cell of the period "
              "in which it is one piece";
  }
}

void Supports::read_faces(const Condition condition, const std::set<unsigned> &curved_ids)
{
  const auto read = [&](const unsigned number, const Indices &cells, const bool are_curved)
  {
    MappedPoints points(mesh, (are_curved ? curved_rule : flat_rule).on_face(mesh.kind, number));
    for (const Batch &batch : batches(cells))
    {
      are_curved ? points.reinit(batch) : points.locate(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned k = batch.cells[l];
        Face &face = faces.emplace_back(Face{k, number, mesh.face_area(k, number)});
        if (condition == Condition::roller && !are_curved)
          face.directions = boundary.held_directions(id_of(face), mesh.face_frame(k, number)[0]);
        for (unsigned q = 0; q < points.size(); ++q)
        {
          face.points.push_back(points.location(q, l).x);
          if (double area = 0.; are_curved)
            face.normals.push_back(points.boundary_location(q, l, number, area).normal);
        }
      }
    }
  };
  mesh.ranks.collectively(
      [&]
      {
        for (unsigned number = 0; number < mesh.kind.n_faces(); ++number)
        {
          std::map<bool, Indices> cells;
          for (const unsigned k : boundary.cells_with(mesh, condition, number))
            cells[curved_ids.count(mesh.link(k, number).id) > 0].push_back(k);
          for (const auto &[are_curved, some] : cells)
            read(number, some, are_curved);
        }
      });
}

void Supports::read_periodic_faces()
{
  for (unsigned number = 0; number < mesh.kind.n_faces() && mesh.has_periodic_faces; ++number)
  {
    Indices cells;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      if (mesh.link(k, number).periodic && !mesh.link(k, number).at_boundary())
        cells.push_back(k);
    MappedPoints points(mesh, flat_rule.on_face(mesh.kind, number));
    for (const Batch &batch : batches(cells))
    {
      points.locate(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        // The tractions of the two sides must cancel, so both take the area of the coarser one.
        const unsigned k = batch.cells[l];
        const Link &link = mesh.link(k, number);
        Face &face = faces.emplace_back(Face{
            k, number,
            link.across == Across::coarser
                ? mesh.face_area(link.neighbor, link.neighbor_face) / mesh.kind.face().n_children()
                : mesh.face_area(k, number)});
        face.period = mesh.shift(k, link);
        for (unsigned q = 0; q < points.size(); ++q)
          face.points.push_back(points.location(q, l).x);
      }
    }
  }
}

std::set<unsigned> Supports::find_curved_rollers() const
{
  std::set<unsigned> ids;
  for (const Face &face : faces)
  {
    const Coordinates corner = mesh.corner(face.cell, mesh.kind.face_corner(face.number, 0));
    for (const Coordinates &x : face.points)
      if (boundary.held_axes.count(id_of(face)) == 0 &&
          std::abs(dot(face.directions[0], x - corner)) >
              1e-9 * mesh.diameter(face.cell) + 1e-14 * length(x))
        ids.insert(id_of(face));
  }
  return mesh.ranks.unite(ids);
}

void Supports::fit_quadric(const unsigned id)
{
  const std::vector<Indices> face_nodes = mesh.geometry_space.face_nodes();
  std::vector<Face *> own;
  std::vector<Coordinates> nodes;
  for (Face &face : faces)
    if (face.is_curved() && id_of(face) == id)
      for (const unsigned node : face_nodes[own.emplace_back(&face)->number])
        nodes.push_back(mesh.node(face.cell, node));
  const auto shift_of = [&](const Face *face)
  {
    const ShapeRemainder *remainder = mesh.shape.remainder(face->cell);
    return remainder == nullptr ? 0. : length(remainder->faces[face->number].shift);
  };

  // Some quadric passes through any few nodes.
  const bool are_few =
      mesh.ranks.sum(static_cast<double>(nodes.size())) < (mesh.dim() + 1.) * (mesh.dim() + 2.);
  const std::optional<Quadric> quadric =
      are_few ? std::nullopt : Quadric::through(mesh.dim(), nodes, mesh.ranks);
  const auto leaves_quadric = [&](const Face *face)
  {
    return std::any_of(face->points.begin(), face->points.end(),
                       [&](const Coordinates &x) { return !quadric->holds(x, shift_of(face)); });
  };
  if (!quadric || mesh.ranks.any(std::any_of(own.begin(), own.end(), leaves_quadric)))
  {
    is_too_coarse = are_few && (is_too_coarse || failure.empty());
    failure = are_few ? "a curved roller has too few faces to show its shape; refinement mends that"
                      : "the faces of a curved roller do not lie on one circle, ellipse, sphere, "
                        "cylinder or cone";
    return;
  }
  quadrics.emplace(id, *quadric);
  for (Face *face : own)
  {
    std::transform(face->points.begin(), face->points.end(), face->normals.begin(),
                   [&](const Coordinates &x) { return quadric->normal(x); });
    face->shift = shift_of(face);
    face->normal_error = quadric->curvature() * face->shift;
  }
}

void Supports::find_held_motions()
{
  // Sums n numbers for each region, over the points of its faces.
  const auto integrate = [&](const std::size_t n, const auto &add)
  {
    std::vector<double> sums(n * mesh.n_regions);
    for (const Face &face : faces)
      for (unsigned q = 0; q < face.points.size(); ++q)
        add(face, q, face.area * rule_of(face).weights[q], motions[mesh.cells[face.cell].region],
            &sums[n * mesh.cells[face.cell].region]);
    return mesh.ranks.sum(sums);
  };
  // About the supports' own centre and size, the Gram matrix tells best what is free.
  const std::vector<double> first =
      integrate(4,
                [](const Face &face, const unsigned q, const double weight, const RigidMotions &,
                   double *sums)
                {
                  for (unsigned i = 0; i < 4; ++i)
                    sums[i] += weight * (i < 3 ? face.points[q][i] : 1.);
                });
  for (std::size_t r = 0; r < motions.size(); ++r)
    motions[r].centre = quotient(1., first[4 * r + 3]) *
                        Coordinates{first[4 * r], first[4 * r + 1], first[4 * r + 2]};
  const std::vector<double> second = integrate(
      1, [](const Face &face, const unsigned q, const double weight, const RigidMotions &own,
            double *sum)
      { *sum += weight * dot(face.points[q] - own.centre, face.points[q] - own.centre); });
  for (std::size_t r = 0; r < motions.size(); ++r)
    motions[r].radius =
        second[r] > 0. ? std::sqrt(second[r] / first[4 * r + 3]) : length(mesh.extent);

  const std::size_t n = motions[0].size();
  const std::vector<double> products =
      integrate(n * n,
                [&](const Face &face, const unsigned q, const double weight,
                    const RigidMotions &own, double *sums)
                {
                  for (std::size_t i = 0; i < n * n; ++i)
                    sums[i] +=
                        weight * dot(face.held(q, own, i / n), own.value(i % n, face.points[q]));
                });
  grams.reserve(motions.size());
  for (std::size_t r = 0; r < motions.size(); ++r)
  {
    Matrix gram(n, n);
    std::copy_n(&products[r * n * n], n * n, gram.data());
    grams.emplace_back(gram);
  }

  // At least the sum of each row of what the true faces add to the Gram matrix.
  uncertainties = integrate(1,
                            [&](const Face &face, const unsigned q, const double weight,
                                const RigidMotions &own, double *sum)
                            {
                              for (unsigned i = 0; i < n && face.shift > 0.; ++i)
                              {
                                const double speed = length(own.value(i, face.points[q]));
                                *sum += 2. * own.size() * weight * speed *
                                        (face.normal_error * speed + face.shift / own.radius);
                              }
                            });
  for (std::size_t r = 0; r < motions.size(); ++r)
  {
    double greatest_row = 0.;
    for (std::size_t i = 0; i < n; ++i)
      greatest_row = std::max(greatest_row, std::accumulate(&grams[r].inverse(i, 0),
                                                            &grams[r].inverse(i, 0) + n, 0.,
                                                            [](const double sum, const double entry)
                                                            { return sum + std::abs(entry); }));
    const double share = std::min(greatest_row * uncertainties[r], 0.5);
    uncertainties[r] = share / (1. - share);
    if (share == 0.5 && failure.empty())
    {
      is_too_coarse = true;
      failure = "the cells on a curved roller are too coarse to show how it holds the body; "
                "refinement mends that";
    }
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

std::string Supports::check_rollers(const std::vector<std::shared_ptr<ColumnData>> &rows) const
{
  const FEField &first = rows[0]->rules.solution;
  const std::vector<Indices> face_nodes = first.spaces[mesh.degree].face_nodes();
  bool leaves = false;
  for (const Face &face : faces)
    for (const Coordinates &direction : face.directions)
      for (const unsigned node : face_nodes[face.number])
      {
        double across = 0.;
        for (unsigned d = 0; d < rows.size(); ++d)
          across += direction[d] * (rows[d]->rules.solution.values[face.cell][node] -
                                    roller_value(rows[d]->rules.problem, id_of(face)));
        leaves = leaves || std::abs(across) > 1e-11 * first.largest_value;
      }
  return mesh.ranks.any(leaves)
             ? "the solution has a normal component on a roller, or misses a held component; "
               "distribute its constraints, and see that the supports agree where they meet"
             : "";
}
} // namespace hypercircle::internal
