#include "equations/elasticity/defect_lifting.h"

#include "equations/elasticity/spring_network.h"
#include "equations/elasticity/support_tractions.h"

namespace hypercircle::internal
{
namespace
{
/// The faces of a mesh as springs. Each has the tractions that look like a rigid motion. At a
/// hanging face they are those of the coarse side, so that they stay polynomials there.
class FaceSprings
{
public:
  /// Collective.
  FaceSprings(const Body &body, const std::vector<CellDefect> &defects)
      : mesh(body.material.mesh), space(body.positions().space),
        boundary(body.supports.boundary), motions{mesh.dim()},
        supports(mesh, boundary, space.face_scalars),
        transfers(mesh.tabulate(
            [&](const Embedding e)
            { return kronecker(Matrix::identity(mesh.dim()), space.face_transfer(e)); })),
        arms(mesh.n_owned, mesh.dim() * space.trace_size()),
        compliances(mesh.n_owned, mesh.kind.n_faces())
  {
    mesh.for_owned_cells([&](const Indices &cells)
                         { measure(body.positions(), defects, body.material, cells); });
    mesh.import(arms);
    mesh.import(compliances);
  }

  /// The tractions of one spring on a cell, in columns.
  struct Side
  {
    unsigned cell, face;
    Matrix tractions;
  };

  /// The sides of the spring on a face of an owned cell. There are none if the face is free, or if
  /// its spring belongs to the neighbour.
  std::vector<Side> sides(const unsigned cell, const unsigned face) const
  {
    const Link &first = mesh.link(cell, face);
    if (boundary.is_neumann(first) || first.across == Across::coarser ||
        (first.across == Across::same && !mesh.is_listed_by(cell, first)))
      return {};
    std::vector<const Link *> links;
    double compliance = compliances[cell][face];
    for (const Link &link : mesh.links_of(cell))
      if (link.face == face && !link.at_boundary())
      {
        links.push_back(&link);
        compliance +=
            compliances[link.neighbor][link.neighbor_face] /
            std::pow(link.across == Across::finer ? mesh.kind.face().n_children() : 1., 2);
      }
    Matrix basis = rigid_traces(cell, face, mesh.face_diameter(cell, face));
    if (boundary.condition(first) == Condition::roller)
      basis = supports.supported(Condition::roller, cell, face) * basis;
    basis = orthogonal_columns(basis, 1. / std::sqrt(compliance));

    std::vector<Side> result = {{cell, face, basis}};
    for (const Link *link : links)
    {
      const Matrix &transfer = transfers[link->embedding.code];
      result.push_back(
          {link->neighbor, link->neighbor_face,
           Matrix(basis.rows(), basis.columns()) -
               (link->across == Across::finer ? transfer : transfer.transpose()) * basis});
    }
    return result;
  }

  /// The modes of the rigid motions of a cell on a face, row by row. The rotations are about its
  /// centre, and have the speed 1 at the distance of a @p radius.
  Matrix rigid_traces(const unsigned cell, const unsigned face, const double radius = 1.) const
  {
    const std::size_t dim = mesh.dim();
    const std::size_t m = space.face_size();
    Matrix result(dim * m, motions.size());
    for (std::size_t mode = 0; mode < m; ++mode)
    {
      Coordinates arm{};
      for (std::size_t d = 0; d < dim; ++d)
        arm[d] = arms[cell][(face * dim + d) * m + mode] / radius;
      for (unsigned i = dim; i < motions.size(); ++i)
        for (std::size_t d = 0; d < dim; ++d)
          result(d * m + mode, i) = cross(motions.spin(i), arm)[d];
    }
    for (std::size_t d = 0; d < dim; ++d)
      result(d * m, d) = 1.;
    return result;
  }

  /// The energy of a unit force on the faces of a cell, in the mean.
  double mean_compliance(const unsigned cell) const
  {
    return std::accumulate(compliances[cell], compliances[cell] + compliances.width(), 0.) /
           compliances.width();
  }

private:
  void measure(PositionModes positions, const std::vector<CellDefect> &defects,
               const Material &material, const Indices &cells)
  {
    const unsigned dim = mesh.dim();
    const unsigned m = space.face_size();
    LaneVector modes(std::size_t{dim} * m);
    for (const Batch &batch : batches(cells))
    {
      positions.reinit(batch);
      LaneMatrix inverse;
      const Lanes volume =
          mesh.kind.volume() * abs(invert(dim, positions.mean_jacobian(), inverse));
      for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      {
        positions.on_face(face, modes.data());
        for (unsigned l = 0; l < batch.size; ++l)
        {
          const unsigned k = batch.cells[l];
          for (std::size_t d = 0; d < dim; ++d)
            modes[d * m][l] -= defects[k].centre[d] - mesh.corner(k, 0)[d];
          // The energies of the tractions of a constant stress then sum to about its own.
          compliances[k][face] = volume[l] * dim / mesh.kind.n_faces() /
                                 (material.weakest[k] * std::pow(mesh.face_area(k, face), 2));
        }
        arms.scatter(batch, dim * m, modes.data(), face * dim * m);
      }
    }
  }

  /// Makes the columns orthogonal, and gives them this @p norm. One that the earlier ones span
  /// becomes zero.
  static Matrix orthogonal_columns(const Matrix &columns, const double norm)
  {
    Matrix rows = columns.transpose();
    const unsigned n = rows.columns();
    const auto product = [&](const unsigned i, const unsigned j)
    { return std::inner_product(&rows(i, 0), &rows(i, 0) + n, &rows(j, 0), 0.); };
    for (unsigned i = 0; i < rows.rows(); ++i)
    {
      for (unsigned j = 0; j < i; ++j)
        rows.add(rows.block(j, 0, 1, n), -product(i, j) / (norm * norm), i);
      const double square = product(i, i);
      const double factor = square > 1e-10 ? norm / std::sqrt(square) : 0.;
      std::for_each(&rows(i, 0), &rows(i, 0) + n, [&](double &entry) { entry *= factor; });
    }
    return rows.transpose();
  }

  const Mesh &mesh;
  const HdivSpace &space;
  const Boundary &boundary;
  const RigidMotions motions;
  const SupportTractions supports;
  const std::vector<Matrix> transfers;
  CellData arms;        ///< The modes of the position on each face, from the centre of the cell.
  CellData compliances; ///< The energy that a unit force on each face causes in the cell.
};

/// Calls work(sides) for all springs of this rank, in a fixed order.
void for_each_spring(const Mesh &mesh, const FaceSprings &springs,
                     const std::function<void(const std::vector<FaceSprings::Side> &)> &work)
{
  const auto on_chunk = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    std::vector<std::vector<FaceSprings::Side>> found;
    for (unsigned cell = begin; cell < end; ++cell)
      for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
        if (auto sides = springs.sides(cell, face); !sides.empty())
          found.push_back(std::move(sides));
    return [&work, found = std::move(found)] { std::for_each(found.begin(), found.end(), work); };
  };
  mesh.ranks.collectively([&] { for_each_chunk(mesh.n_owned, 256, on_chunk); });
}
} // namespace

std::vector<CellDefect> cell_defects(const PositionModes &positions,
                                     const std::vector<ReconstructedFlux> &rows)
{
  const Mesh &mesh = positions.mesh;
  const HdivSpace &space = positions.space;
  const std::size_t dim = mesh.dim();
  std::vector<CellDefect> defects(mesh.n_owned);
  const auto work = [&](const Indices &cells)
  {
    PositionModes own = positions;
    LaneVector arms(space.size());
    LaneVector modes(space.size());
    for (const Batch &batch : batches(cells))
    {
      // Entry (i, j) is the work of the row i on the coordinate j.
      LaneMatrix works{};
      std::array<Lanes, 3> centre = {0., 0., 0.};
      std::array<Lanes, 3> force = centre;
      const auto add_works = [&](const std::size_t i, const std::size_t n)
      {
        for (std::size_t j = 0; j < dim; ++j)
          works[i][j] -= dot(modes.data(), &arms[j * n], n);
      };
      own.reinit(batch);
      own.on_cell(arms.data());
      for (std::size_t j = 0; j < dim; ++j)
        centre[j] = std::exchange(arms[j * space.scalars.size()], 0.);
      for (std::size_t i = 0; i < dim; ++i)
      {
        rows[i].imbalances.gather(batch, 0, space.scalars.size(), modes.data());
        force[i] = 0. - modes[0];
        add_works(i, space.scalars.size());
      }
      for (unsigned d = 0; d < dim; ++d)
      {
        own.derivative(d, arms.data());
        for (std::size_t i = 0; i < dim; ++i)
        {
          rows[i].sigma.gather(batch, d * space.component_size, space.component_size, modes.data());
          add_works(i, space.component_size);
        }
      }
      for (unsigned l = 0; l < batch.size; ++l)
        for (unsigned i = 0; i < 3; ++i)
        {
          CellDefect &defect = defects[batch.cells[l]];
          defect.centre[i] = mesh.corner(batch.cells[l], 0)[i] + centre[i][l];
          defect.load.force[i] = force[i][l];
          defect.load.moment[i] =
              works[(i + 2) % 3][(i + 1) % 3][l] - works[(i + 1) % 3][(i + 2) % 3][l];
        }
    }
  };
  mesh.for_owned_cells(work);
  return defects;
}

std::pair<std::vector<CellData>, LiftedDefects>
lift_defects(const Body &body, const std::vector<ReconstructedFlux> &rows)
{
  const Mesh &mesh = body.material.mesh;
  const HdivSpace &space = body.positions().space;
  const std::vector<CellDefect> defects = cell_defects(body.positions(), rows);
  const FaceSprings springs(body, defects);

  const RigidMotions motions{mesh.dim()};
  LiftedDefects lifted{std::vector<double>(mesh.n_owned)};
  std::vector<Coordinates> centres(mesh.n_owned);
  CellData loads(mesh.n_owned, motions.size());
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const Resultant &load = defects[k].load;
    centres[k] = defects[k].centre;
    lifted.sizes[k] = length(load.force) + length(load.moment) / mesh.diameter(k);
    for (unsigned i = 0; i < motions.size(); ++i)
      loads[k][i] = motions.work(i, load, {});
  }
  const double of_defects = mesh.sum(
      [&](const unsigned k) { return std::pow(lifted.sizes[k], 2) * springs.mean_compliance(k); });
  const double rounding = 1e-26 * mesh.sum(
                                      [&](const unsigned k)
                                      {
                                        double square = 0.;
                                        for (const ReconstructedFlux &row : rows)
                                          square += std::pow(row.cells[k].size, 2);
                                        return square * springs.mean_compliance(k);
                                      });
  if (!(of_defects > rounding))
    return {std::vector<CellData>(), std::move(lifted)};

  const auto strains_of = [&](const FaceSprings::Side &side)
  { return side.tractions.transpose() * springs.rigid_traces(side.cell, side.face); };
  Springs list(motions.size());
  for_each_spring(mesh, springs,
                  [&](const std::vector<FaceSprings::Side> &sides)
                  {
                    for (const FaceSprings::Side &side : sides)
                      list.add_end(side.cell, strains_of(side));
                    list.close();
                  });
  const SpringForces forces =
      spring_forces(body.supports, list, centres, std::move(loads), rounding);
  lifted.norm = std::sqrt(forces.energy);

  const unsigned m = space.face_size();
  std::vector<CellData> traces(rows.size(), CellData(mesh.n_cells(), space.trace_size()));
  const double *force = forces.values.data();
  for_each_spring(mesh, springs,
                  [&](const std::vector<FaceSprings::Side> &sides)
                  {
                    for (const auto &[cell, face, tractions] : sides)
                      for (unsigned i = 0; i < tractions.rows(); ++i)
                        traces[i / m][cell][face * m + i % m] +=
                            std::inner_product(force, force + motions.size(), &tractions(i, 0), 0.);
                    force += motions.size();
                  });
  for (CellData &row : traces)
    mesh.export_add(row);
  return {std::move(traces), std::move(lifted)};
}
} // namespace hypercircle::internal
