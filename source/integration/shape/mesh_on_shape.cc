#include "integration/shape/mesh_on_shape.h"

#include "extraction/fields/dof_values.h"
#include "extraction/to_quadrature.h"
#include "integration/enclosure/enclosure.h"
#include "integration/points/shape_bounds.h"
#include "integration/shape/bent_cells.h"
#include "integration/shape/distortion.h"

namespace hypercircle::internal
{
namespace
{
/// A cell whose distortion may exceed this is too coarse for its curve.
constexpr double greatest_distortion = 0.1;

/// Whether the mapping moves a vertex that does not hang. Collective.
template <int dim>
bool moves_vertices(const Solution<dim> &solution, const Mesh &mapped)
{
  const auto n_moved = [&](const unsigned k)
  {
    const auto cell = cell_of(solution.dof_handler, mapped, k);
    const double tolerance =
        1e-9 * mapped.diameter(k) + position_rounding(length(mapped.corner(k, 0)));
    double count = 0.;
    for (unsigned i = 0; i < mapped.n_corners(); ++i)
      if (bit(mapped.cells[k].hanging, i) == 0 &&
          length(mapped.corner(k, i) - to_coordinates(cell->vertex(i))) > tolerance)
        ++count;
    return count;
  };
  return !mapped.follows_vertices && mapped.sum(n_moved) > 0.;
}

/// Whether a cell is multilinear up to rounding. The matrix takes its corners to its nodes.
bool is_multilinear(const Mesh &mesh, const unsigned cell, const Matrix &from_corners)
{
  if (mesh.geometry_degree == 1 || mesh.cells[cell].affine)
    return true;
  const double rounding = position_rounding(length(mesh.corner(cell, 0)) + mesh.diameter(cell));
  for (unsigned i = 0; i < from_corners.rows(); ++i)
  {
    Coordinates miss{};
    for (unsigned j = 0; j < from_corners.columns(); ++j)
      miss = miss + from_corners(i, j) * (mesh.corner(cell, j) - mesh.node(cell, i));
    if (length(miss) > rounding)
      return false;
  }
  return true;
}

/// A copy of the records with these cells in place of the mapped ones. Collective.
Mesh replace_cells(const Mesh &mapped, const unsigned degree, const Indices &cells,
                   const std::vector<BentCell> &bent)
{
  Mesh mesh = mapped;
  mesh.kept = nullptr;
  mesh.follows_vertices = false;
  mesh.shape.has_straight_cells = degree > 1;
  mesh.set_geometry_degree(degree);

  std::vector<const BentCell *> replacements(mesh.n_owned);
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (bent[i].is_moved || bent[i].remainder)
    {
      replacements[cells[i]] = &bent[i];
      mesh.cells[cells[i]].affine = false;
      mesh.cells[cells[i]].is_moved = bent[i].is_moved;
      if (bent[i].remainder)
        mesh.shape.remainders.emplace(cells[i], *bent[i].remainder);
    }
  const Matrix from_corners = mapped.geometry_space.from(mapped.geometry_space_of(1)).dense();
  for_each_index(mesh.n_owned, light_chunk,
                 [&](const unsigned k)
                 {
                   mesh.cells[k].is_straight = degree > 1 && replacements[k] == nullptr &&
                                               is_multilinear(mapped, k, from_corners);
                 });
  mapped.import(mesh.cells);

  Indices widths(mesh.n_cells());
  for (unsigned k = 0; k < mesh.n_cells(); ++k)
    widths[k] = mesh.dim() * mesh.geometry_space_of(mesh.geometry_degree_of(k)).size();
  mesh.geometry = CellData(widths);
  const TensorProduct raising = mesh.geometry_space.from(mapped.geometry_space);
  mesh.for_owned_cells(
      [&](const Indices &some)
      {
        const unsigned n = mesh.geometry_space_of(mesh.geometry_degree_of(some[0])).size();
        LaneVector given(raising.columns());
        LaneVector raised(raising.rows());
        for (const Batch &batch : batches(mesh.geometry_degree_of(some[0]) == 1 ? Indices() : some))
          for (unsigned d = 0; d < mesh.dim(); ++d)
          {
            mapped.gather_nodes(batch, mapped.geometry_degree, d, given.data());
            raising.apply(given.data(), raised.data());
            mesh.geometry.scatter(batch, n, raised.data(), d * n);
          }
        for (const unsigned k : some)
          if (replacements[k] != nullptr)
            std::copy(replacements[k]->row.begin(), replacements[k]->row.end(), mesh.geometry[k]);
          else if (mesh.geometry_degree_of(k) == 1)
            for (unsigned i = 0; i < n; ++i)
              for (unsigned d = 0; d < mesh.dim(); ++d)
                mesh.geometry[k][d * n + i] = mapped.corner(k, i)[d];
      });
  mesh.import(mesh.geometry);
  return mesh;
}

/// Sets Mesh::outer_box from the Bernstein coefficients of the cells. Collective.
void enclose_domain(Mesh &mesh)
{
  Indices cells = mesh.has_periodic_faces ? index_range(0, mesh.n_owned) : mesh.boundary_cells;
  const TensorProduct to_bernstein = to_bernstein_of(mesh.geometry_space, mesh.geometry_degree);
  LaneVector nodes(to_bernstein.columns());
  LaneVector coefficients(to_bernstein.rows());
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    Lanes least = infinity;
    Lanes greatest = -infinity;
    for (const Batch &batch : batches(cells))
    {
      mesh.gather_nodes(batch, mesh.geometry_degree, d, nodes.data());
      to_bernstein.apply(nodes.data(), coefficients.data());
      for (const Lanes &value : coefficients)
      {
        least = min(least, value);
        greatest = max(greatest, value);
      }
    }
    mesh.outer_box[d] =
        mesh.ranks.max(*std::max_element(greatest.values.begin(), greatest.values.end())) -
        mesh.ranks.min(*std::min_element(least.values.begin(), least.values.end()));
  }
}

/// The mesh on the shape with polynomials of this degree, or null if that is the mapped one.
/// Collective.
template <int dim>
std::shared_ptr<Mesh> follow_shape(const BentCells<dim> &bent, const Mesh &mapped,
                                   const unsigned degree, const bool bounds_remainders)
{
  std::vector<BentCell> cells(bent.cells.size());
  bent.for_each(
      [&](TrueCells<dim> &true_cells, const std::size_t i)
      { cells[i] = bend_cell(true_cells, mapped.kind, bent.cells[i], degree, bounds_remainders); });

  const bool has_moved_cells =
      mapped.ranks.any(std::any_of(cells.begin(), cells.end(), std::mem_fn(&BentCell::is_moved)));
  const bool has_remainders = mapped.ranks.any(std::any_of(
      cells.begin(), cells.end(), [](const BentCell &cell) { return cell.remainder.has_value(); }));
  if (!has_moved_cells && !has_remainders &&
      (mapped.geometry_degree == 1 || !mapped.ranks.any(!cells.empty())))
    return nullptr;

  auto mesh = std::make_shared<Mesh>(replace_cells(mapped, degree, bent.cells, cells));
  if (Indices inverted = bound_distortions(*mesh); mapped.ranks.any(!inverted.empty()))
  {
    *mesh = mapped;
    mesh->kept = nullptr;
    mesh->shape.coarse_cells = std::move(inverted);
    mesh->shape.failure =
        "following the curved shape turns a cell over or flattens it; such cells have "
        "the greatest indicators, and refinement may mend them";
    return mesh;
  }
  enclose_domain(*mesh);

  ShapeFit &shape = mesh->shape;
  shape.has_moved_cells = has_moved_cells;
  shape.has_remainders = has_remainders;
  shape.is_sampled =
      mapped.ranks.any(std::any_of(cells.begin(), cells.end(), std::mem_fn(&BentCell::is_sampled)));
  for (auto &[cell, remainder] : shape.remainders)
    if (!(remainder.distortion <= greatest_distortion))
    {
      remainder.distortion = greatest_distortion;
      shape.coarse_cells.push_back(cell);
    }
  if (mapped.ranks.any(!shape.coarse_cells.empty()))
    shape.failure =
        "some cells are too coarse to follow the curved shape, or their manifold is not "
        "smooth; they have the greatest indicators";
  return mesh;
}

/// ShapeFit::for_face_loads of a mesh on the shape. Collective.
template <int dim>
std::shared_ptr<const Mesh> refine_boundary_cells(BentCells<dim> bent, const Mesh &mapped,
                                                  const Mesh &mesh)
{
  const auto is_inside = [&](const unsigned k)
  {
    const auto links = mesh.links_of(k);
    return std::none_of(links.begin(), links.end(), std::mem_fn(&Link::at_boundary));
  };
  bent.cells.erase(std::remove_if(bent.cells.begin(), bent.cells.end(), is_inside),
                   bent.cells.end());
  std::vector<BentCell> cells(bent.cells.size());
  bent.for_each(
      [&](TrueCells<dim> &true_cells, const std::size_t i)
      { cells[i] = bend_cell(true_cells, mapped.kind, bent.cells[i], max_degree, true); });
  auto refined = std::make_shared<Mesh>(replace_cells(mapped, max_degree, bent.cells, cells));

  // The distortion is a sum of the slopes with weights, which for the two maps differ by less than
  // a factor of 2.
  bool serves = true;
  for (auto &[cell, own] : refined->shape.remainders)
  {
    const ShapeRemainder *other = mesh.shape.remainder(cell);
    if (other == nullptr)
    {
      own = {}; // It is mere rounding.
      continue;
    }
    double ratio = 0.;
    for (unsigned d = 0; d < dim; ++d)
      ratio = std::max(ratio, quotient(own.slopes[d], other->slopes[d]));
    if (!((1. + ratio) * other->distortion < 0.5))
      serves = false;
    own.distortion = 2. * ratio * other->distortion;
  }
  return mesh.ranks.any(!serves) ? nullptr : refined;
}

/// The same, with the degree that the accuracy needs.
template <int dim>
std::shared_ptr<Mesh> follow_shape(const Elements<dim> &elements, const Mesh &mapped,
                                   const ShapeAccuracy &accuracy)
{
  std::optional<BentCells<dim>> bent(std::in_place, elements, mapped, false);
  if (bent->squeezes_a_cell())
    bent.emplace(elements, mapped, true);
  const unsigned degree = bent->choose_degree(accuracy);
  std::shared_ptr<Mesh> mesh = follow_shape(*bent, mapped, degree, accuracy.bounds_remainders);
  if (!mesh || !mesh->shape.has_remainders)
    return mesh;

  // The edges do not tell all of a coarse cell. If such cells are few, a higher degree costs
  // little.
  const auto &remainders = mesh->shape.remainders;
  const bool is_distorted = mapped.ranks.any(
      std::any_of(remainders.begin(), remainders.end(),
                  [](const auto &entry) { return entry.second.distortion > great_distortion; }));
  const bool has_tetrahedra = dim == 3 && mapped.kind.is_simplex;
  const unsigned highest = has_tetrahedra ? 5 : max_degree;
  const bool are_few = mapped.ranks.sum(static_cast<double>(bent->cells.size())) <=
                       (dim == 2 || has_tetrahedra ? 1000. : 100.);
  if (is_distorted && are_few && degree < highest)
    mesh = follow_shape(*bent, mapped, highest, true);
  if (has_tetrahedra && accuracy.refines_face_loads && mesh && mesh->shape.has_remainders &&
      mesh->shape.failure.empty())
    mesh->shape.for_face_loads = refine_boundary_cells(*bent, mapped, *mesh);
  return mesh;
}

/// The meshes on the shape that a SetupCache holds, with what has been built on them.
struct KeptShapes
{
  struct Entry
  {
    Entry() = default;
    Entry(const Entry &) = delete;
    Entry &operator=(const Entry &) = delete;
    ~Entry()
    {
      if (mesh)
        mesh->kept = nullptr; // The fields of an Estimate may still hold it.
    }

    std::shared_ptr<Mesh> mesh;
    KeptObjects objects;
  };

  std::map<unsigned, Entry> by_degree;
};

bool have_same_cells(const Mesh &a, const Mesh &b)
{
  for (unsigned k = 0; k < a.n_owned; ++k)
    if (a.cells[k].is_moved != b.cells[k].is_moved ||
        !std::equal(a.geometry[k], a.geometry[k] + a.geometry.width(k), b.geometry[k],
                    b.geometry[k] + b.geometry.width(k)))
      return false;
  return true;
}
} // namespace

template <int dim>
std::shared_ptr<Mesh> mesh_on_shape(const Elements<dim> &elements, std::shared_ptr<Mesh> mapped,
                                    const ShapeAccuracy &accuracy)
{
  if (!mapped->ranks.any(has_curved_manifold(elements.solution.dof_handler.get_triangulation())) ||
      moves_vertices(elements.solution, *mapped))
    return mapped;
  std::shared_ptr<Mesh> mesh = follow_shape(elements, *mapped, accuracy);
  if (!mesh || mapped->kept == nullptr)
    return mesh ? mesh : mapped;

  // The manifolds may have changed since the last call, so the cells are compared.
  auto &kept = mapped->keep<KeptShapes>([] { return std::make_shared<KeptShapes>(); })->by_degree;
  if (const std::shared_ptr<Mesh> old = kept[mesh->geometry_degree].mesh;
      !mapped->ranks.any(!old || !have_same_cells(*old, *mesh)))
  {
    old->shape = std::move(mesh->shape);
    return old;
  }
  kept.erase(mesh->geometry_degree);
  KeptShapes::Entry &entry = kept[mesh->geometry_degree];
  mesh->kept = &entry.objects;
  return entry.mesh = mesh;
}

void favour_coarse_cells(const Mesh &mesh, std::vector<double> &indicators)
{
  if (mesh.shape.failure.empty())
    return;
  const double greatest = mesh.ranks.max(
      indicators.empty() ? 0. : *std::max_element(indicators.begin(), indicators.end()));
  for (const unsigned cell : mesh.shape.coarse_cells)
    indicators[cell] = greatest;
}

template std::shared_ptr<Mesh> mesh_on_shape(const Elements<2> &, std::shared_ptr<Mesh>,
                                             const ShapeAccuracy &);
template std::shared_ptr<Mesh> mesh_on_shape(const Elements<3> &, std::shared_ptr<Mesh>,
                                             const ShapeAccuracy &);
} // namespace hypercircle::internal
