#include "reconstruction/face_fluxes.h"

namespace hypercircle::internal
{
FaceFluxes::FaceFluxes(const Mesh &mesh)
    : spaces(mesh.by_degree([&](const unsigned k)
                            { return HdivSpace::raviart_thomas(mesh.kind, k); })),
      traces(mesh.make_data(mesh.n_cells(), mesh.cell_degrees(),
                            [&](const unsigned k) { return spaces[k].trace_size(); })),
      coefficients(mesh.n_owned, 1), mesh(mesh)
{
  places = mesh.by_degree(
      [&](const unsigned high)
      {
        return mesh.by_degree([&](const unsigned low)
                              { return spaces[high].face_places_of(spaces[std::min(low, high)]); });
      });
}

FaceFluxes::FaceFluxes(CellRules &rules, const PolynomialFit *fit) : FaceFluxes(rules.mesh)
{
  fluxes = mesh.make_data(fit == nullptr ? mesh.n_owned : 0, mesh.cell_degrees(),
                          [&](const unsigned k) { return spaces[k].size(); });
  norms.resize(mesh.n_owned);
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        const HdivSpace &space = spaces[rule.degree];
        CellValues values = rule.values(mesh, rules.problem);
        const HdivTable table(space, values.rule);
        LaneVector field(std::size_t{mesh.dim()} * values.size());
        LaneVector extra(std::max<std::size_t>(field.size(), space.trace_size()));
        LaneVector modes(space.size());
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          values.gradient(rules.solution, field.data());
          if (fit != nullptr)
          {
            values.function_gradients(fit->correction, extra.data());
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
            norms[batch.cells[l]] = RoundedNorm(values, l, Rounding::coarse);
        }
      });
}

void FaceFluxes::for_each_jump(const std::function<void(const Jump &)> &visit)
{
  mesh.import(traces);
  mesh.import(coefficients);
  transfers = mesh.by_degree(
      [&](const unsigned k)
      { return mesh.tabulate([&](const Embedding e) { return spaces[k].face_transfer(e); }); });
  std::vector<double> modes;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
    {
      if (link.at_boundary())
        continue;
      std::array<unsigned, 2> sides = {cell, link.neighbor};
      std::array<std::size_t, 2> faces = {link.face, link.neighbor_face};
      if (link.across == Across::finer)
      {
        std::swap(sides[0], sides[1]);
        std::swap(faces[0], faces[1]);
      }
      const unsigned degree = std::max(mesh.cells[cell].degree, mesh.cells[link.neighbor].degree);
      const Indices &fine = places[degree][mesh.cells[sides[0]].degree];
      const Indices &coarse = places[degree][mesh.cells[sides[1]].degree];
      const Matrix &transfer = transfers[degree][link.embedding.code];
      const double *other = traces[sides[1]] + faces[1] * coarse.size();
      modes.assign(transfer.rows(), 0.);
      for (unsigned i = 0; i < fine.size(); ++i)
        modes[fine[i]] = traces[sides[0]][faces[0] * fine.size() + i];
      for (unsigned i = 0; i < modes.size(); ++i)
        for (unsigned j = 0; j < coarse.size(); ++j)
          modes[i] += transfer(i, coarse[j]) * other[j];
      visit({cell, link, sides[0], static_cast<unsigned>(faces[0]), degree, modes});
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
        const Indices &own = places[jump.degree][mesh.cells[jump.cell].degree];
        double *out = averaged[jump.cell] + link.face * own.size();
        // The coarser side takes the projection of the jump.
        for (unsigned j = 0; j < own.size(); ++j)
          if (link.across != Across::finer)
            out[j] -= weight * jump.modes[own[j]];
          else
            for (unsigned i = 0; i < jump.modes.size(); ++i)
              out[j] -= weight * jump.modes[i] *
                        transfers[jump.degree][link.embedding.code](i, own[j]) *
                        mesh.kind.face().n_children();
      });
  traces = std::move(averaged);
}

void FaceFluxes::average_at_vertices(const Patches &patches)
{
  const std::size_t dim = mesh.dim();
  const std::size_t n = mesh.n_corners();
  const Space linear = Space::nodal(mesh.kind, 1);
  const auto hangs = [&](const unsigned cell, const unsigned j)
  { return bit(mesh.cells[cell].hanging, j) == 1; };

  CellData means(mesh.n_owned, mesh.hats_per_cell * (dim + 1));
  const auto collect = [&](const CellRule &rule, const Indices &cells)
  {
    MappedPoints corners(mesh, linear.nodes());
    const HdivTable at_corners(spaces[rule.degree], corners.rule);
    LaneVector modes(spaces[rule.degree].size());
    LaneVector field(dim * n);
    for (const Batch &batch : batches(cells))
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
    }
  };
  for_each_degree(mesh, 2, collect);
  means = patches.average(mesh, std::move(means), false);

  const auto correct = [&](const CellRule &rule, const Indices &cells)
  {
    const HdivSpace &space = spaces[rule.degree];
    MappedPoints corners(mesh, linear.nodes());
    const HdivTable at_corners(space, corners.rule);
    const Rule gauss = Rule::gauss(mesh.kind, rule.n_points);
    const HdivTable table(space, gauss);
    const TensorProduct from_corners = linear.values(gauss);
    LaneVector modes(space.size());
    LaneVector field(dim * n);
    LaneVector change(dim * gauss.size());
    LaneVector result(space.trace_size());
    for (const Batch &batch : batches(cells))
    {
      corners.reinit(batch);
      fluxes.gather(batch, modes.data());
      mesh.combine_hats(batch, means, field.data());
      corners.pull_fluxes(field.data());
      at_corners.evaluate(modes.data(), field.data(), Write::subtract);
      // Above degree 1, interpolating to a hanging corner is less accurate than the flux itself. A
      // flat corner has no mean.
      for (unsigned i = 0; i < field.size(); ++i)
        for (unsigned l = 0; l < n_lanes; ++l)
          if ((rule.degree > 1 && hangs(batch.cells[l], i % n)) || !std::isfinite(field[i][l]))
            field[i][l] = 0.;
      for (std::size_t d = 0; d < dim; ++d)
        from_corners.apply(&field[d * n], &change[d * gauss.size()]);
      table.evaluate(modes.data(), change.data(), Write::add);
      table.project(change.data(), modes.data());
      space.traces(modes.data(), result.data());
      traces.scatter(batch, result.data());
    }
  };
  for_each_degree(mesh, 2, correct);
}
} // namespace hypercircle::internal
