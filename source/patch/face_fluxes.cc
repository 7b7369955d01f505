#include "patch/face_fluxes.h"

#include "patch/patches.h"

namespace hypercircle::internal
{
FaceFluxes::FaceFluxes(const Mesh &mesh, const Problem &problem, Ladder &ladder,
                       const PolynomialFit *fit)
    : space(HdivSpace::raviart_thomas(mesh.kind, mesh.degree)),
      traces(mesh.n_owned, space.trace_size()),
      fluxes(fit == nullptr ? mesh.n_owned : 0, space.size()), coefficients(mesh.n_owned, 1),
      norms(mesh.n_owned), mesh(mesh)
{
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
        const HdivTable table(space, values.rule);
        const ShapeTable fit_table =
            fit == nullptr ? ShapeTable() : ShapeTable(fit->space, values.rule);
        LaneVector field(std::size_t{mesh.dim} * values.size());
        LaneVector extra(std::max<std::size_t>(field.size(), space.trace_size()));
        LaneVector modes(space.size());
        Indices unsettled;
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         values.reinit(batch);
                         values.solution_gradients(field.data());
                         if (fit != nullptr)
                         {
                           fit->correction.gather(batch, modes.data());
                           fit_table.gradients(modes.data(), extra.data());
                           for (unsigned i = 0; i < field.size(); ++i)
                             field[i] += extra[i];
                         }
                         values.apply_metric(field.data(), field.data());
                         table.project(field.data(), modes.data());
                         space.traces(modes.data(), extra.data());
                         traces.scatter(batch, extra.data());
                         if (fit == nullptr)
                           fluxes.scatter(batch, modes.data());
                         coefficients.scatter(batch, &values.least_coefficient);
                         for (unsigned l = 0; l < batch.size; ++l)
                           norms[batch.cells[l]] = RoundedNorm(values, l);
                         rung.note_unresolved(values, unsettled);
                       });
        return unsettled;
      });
}

void FaceFluxes::for_each_jump(const std::function<void(const Jump &)> &visit)
{
  mesh.import(traces);
  mesh.import(coefficients);
  transfers = mesh.tabulate([&](const Embedding e) { return space.face_transfer(e); });
  const std::size_t m = space.face_size();
  std::vector<double> modes(m);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
    {
      if (link.at_boundary())
        continue;
      const bool is_coarse = link.across == Across::finer;
      const double *own = traces[cell] + link.face * m;
      const double *other = traces[link.neighbor] + link.neighbor_face * m;
      for (unsigned i = 0; i < m; ++i)
      {
        modes[i] = (is_coarse ? other : own)[i];
        for (unsigned j = 0; j < m; ++j)
          modes[i] += transfers[link.embedding.code](i, j) * (is_coarse ? own : other)[j];
      }
      visit({cell, link, is_coarse ? link.neighbor : cell,
             is_coarse ? link.neighbor_face : link.face, modes});
    }
}

void FaceFluxes::average_on_faces()
{
  CellData averaged = traces;
  for_each_jump(
      [&](const Jump &jump)
      {
        const Link &link = jump.link;
        const double weight = mesh.cells[jump.cell].material == mesh.cells[link.neighbor].material
                                  ? 0.5
                                  : *coefficients[jump.cell] /
                                        (*coefficients[jump.cell] + *coefficients[link.neighbor]);
        const std::size_t m = jump.modes.size();
        double *out = averaged[jump.cell] + link.face * m;
        // The coarser side takes the projection of the jump.
        for (unsigned i = 0; i < m; ++i)
          if (link.across != Across::finer)
            out[i] -= weight * jump.modes[i];
          else
            for (unsigned j = 0; j < m; ++j)
              out[j] -= weight * jump.modes[i] * transfers[link.embedding.code](i, j) *
                        mesh.kind.face().n_children();
      });
  traces = std::move(averaged);
}

void FaceFluxes::average_at_vertices(Mesh &growing_mesh)
{
  const Patches patches(growing_mesh);
  const std::size_t dim = mesh.dim;
  const std::size_t n = mesh.n_corners();
  const Indices owned = index_range(0, mesh.n_owned);
  const Space linear = Space::nodal(mesh.kind, 1);
  MappedPoints corners(mesh, linear.nodes());
  const HdivTable at_corners(space, corners.rule);
  LaneVector modes(space.size());
  LaneVector field(dim * n);
  const auto hangs = [&](const unsigned cell, const unsigned j)
  { return bit(mesh.cells[cell].hanging, j) == 1; };

  CellData means(mesh.n_owned, mesh.n_slots * (dim + 1));
  for_each_batch(owned,
                 [&](const Batch &batch)
                 {
                   corners.reinit(batch);
                   fluxes.gather(batch, modes.data());
                   at_corners.evaluate(modes.data(), field.data());
                   corners.push_fluxes(field.data());
                   for (unsigned l = 0; l < batch.size; ++l)
                     for (unsigned j = 0; j < n; ++j)
                       for (unsigned d = 0; d <= dim && !hangs(batch.cells[l], j); ++d)
                         means[batch.cells[l]][j * (dim + 1) + d] =
                             (d < dim ? field[d * n + j] : corners.determinant(j))[l];
                 });
  patches.average(mesh, means);

  const Rule rule = Rule::gauss(mesh.kind, mesh.degree + 2);
  const HdivTable table(space, rule);
  const TensorProduct from_corners = linear.values(rule);
  LaneVector change(dim * rule.size());
  LaneVector result(space.trace_size());
  for_each_batch(owned,
                 [&](const Batch &batch)
                 {
                   corners.reinit(batch);
                   fluxes.gather(batch, modes.data());
                   mesh.combine_hats(batch, means, field.data());
                   corners.pull_fluxes(field.data());
                   at_corners.evaluate(modes.data(), field.data(), Write::subtract);
                   // Above degree 1, interpolating to a hanging corner is less accurate than the
                   // flux itself. A flat corner has no mean.
                   for (unsigned i = 0; i < field.size(); ++i)
                     for (unsigned l = 0; l < n_lanes; ++l)
                       if ((mesh.degree > 1 && hangs(batch.cells[l], i % n)) ||
                           !std::isfinite(field[i][l]))
                         field[i][l] = 0.;
                   for (std::size_t d = 0; d < dim; ++d)
                     from_corners.apply(&field[d * n], &change[d * rule.size()]);
                   table.evaluate(modes.data(), change.data(), Write::add);
                   table.project(change.data(), modes.data());
                   space.traces(modes.data(), result.data());
                   traces.scatter(batch, result.data());
                 });
}
} // namespace hypercircle::internal
