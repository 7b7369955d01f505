#include "equations/stokes/cell_balance.h"

namespace hypercircle::internal
{
std::vector<bool> closed_regions(const Mesh &mesh, const Boundary &boundary)
{
  const std::vector<double> n_open = mesh.region_sums(
      [&](const unsigned k)
      {
        const auto links = mesh.links_of(k);
        return std::count_if(links.begin(), links.end(),
                             [&](const Link &link) { return boundary.is_neumann(link); });
      });
  std::vector<bool> is_closed(n_open.size());
  std::transform(n_open.begin(), n_open.end(), is_closed.begin(), std::logical_not<>());
  return is_closed;
}

CellBalance::CellBalance(const FlowSpace &space, const ZeroedVector<CellSummary> &summaries)
    : space(space), mesh(space.mesh), boundary(space.boundary), summaries(summaries),
      face_nodes(space.space.face_nodes()), restrictions(mesh.face_restrictions(space.space)),
      weights(1, face_nodes[0].size()), is_closed(closed_regions(mesh, boundary))
{
  const Matrix modes = space.space.face_moments(0, space.space.degree).dense();
  for (unsigned i = 0; i < face_nodes[0].size(); ++i)
  {
    const unsigned node = face_nodes[0][i];
    weights(0, i) = modes(0, node);
    for (unsigned j = 0; j < modes.rows(); ++j)
      mass += modes(j, node) * modes(j, node);
    if (std::none_of(face_nodes.begin() + 1, face_nodes.end(),
                     [&](const Indices &other)
                     { return std::count(other.begin(), other.end(), node) > 0; }))
      inner.push_back(i);
  }
  bound_costs(integrate_normals());
}

CellBalance::FaceNumbers CellBalance::integrate_normals()
{
  FaceNumbers areas(mesh.n_owned);
  const unsigned n = space.space.size();
  normals.assign(mesh.dim(), CellData(mesh.n_owned, n));
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        const unsigned of_normal = (mesh.dim() - 1) * mesh.geometry_degree_of(cells[0]);
        const unsigned degree = std::max(space.space.degree, of_normal) + of_normal;
        LaneVector nodes(n);
        for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
        {
          MappedPoints points(
              mesh, Rule::gauss(mesh.kind.face(), degree / 2 + 1).on_face(mesh.kind, face));
          const TensorProduct table = space.space.values(points.rule);
          LaneVector values(points.size());
          Indices open;
          std::copy_if(cells.begin(), cells.end(), std::back_inserter(open),
                       [&](const unsigned k) { return is_open(mesh.link(k, face)); });
          for (const Batch &batch : batches(open))
          {
            points.reinit(batch);
            Lanes square = 0.;
            for (unsigned d = 0; d < mesh.dim(); ++d)
            {
              for (unsigned q = 0; q < points.size(); ++q)
              {
                const Lanes normal = points.determinant(q) * points.normal(q, face, d);
                values[q] = points.rule.weights[q] * normal;
                square += values[q] * normal;
              }
              table.apply_transpose(values.data(), nodes.data());
              normals[d].scatter(batch, n, nodes.data(), 0, Write::add);
            }
            for (unsigned l = 0; l < batch.size; ++l)
              areas[batch.cells[l]][face] = std::sqrt(square[l]);
          }
        }
      });
  return areas;
}

CellBalance::FaceNumbers CellBalance::measure_bubbles() const
{
  FaceNumbers gradients(mesh.n_owned);
  space.for_norms(
      [&](MappedPoints &points, const Indices &cells)
      {
        const ShapeTable table(space.space, points.rule);
        std::vector<LaneVector> on_reference(face_nodes.size(),
                                             LaneVector(mesh.dim() * points.size()));
        for (unsigned face = 0; face < face_nodes.size(); ++face)
        {
          LaneVector nodes(space.space.size(), 0.);
          for (const unsigned i : inner)
            nodes[face_nodes[face][i]] = weights(0, i);
          table.gradients(nodes.data(), on_reference[face].data());
        }
        LaneVector gradient;
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          for (unsigned face = 0; face < face_nodes.size(); ++face)
          {
            points.push_gradients((gradient = on_reference[face]).data());
            Lanes square = 0.;
            for (unsigned q = 0; q < points.size(); ++q)
              for (std::size_t i = q; i < gradient.size(); i += points.size())
                square +=
                    points.rule.weights[q] * points.determinant(q) * gradient[i] * gradient[i];
            for (unsigned l = 0; l < batch.size; ++l)
              gradients[batch.cells[l]][face] =
                  std::sqrt((1. + space.metric_error(batch.cells[l])) * square[l]);
          }
        }
      });
  return gradients;
}

Coordinates CellBalance::bubble_flow(const unsigned cell, const unsigned face) const
{
  Coordinates flow{};
  for (unsigned d = 0; d < mesh.dim(); ++d)
    for (const unsigned i : inner)
      flow[d] += weights(0, i) * normals[d][cell][face_nodes[face][i]];
  return flow;
}

void CellBalance::bound_costs(const FaceNumbers &areas)
{
  const Matrix bubble = weights.select_columns(inner);
  const double size =
      std::sqrt(mass * (bubble * bubble.transpose())(0, 0)); // On the reference face.
  FaceNumbers flows(mesh.n_owned); // At most that of the bubble through the true face.
  bool is_lost = false;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    for (const Link &link : mesh.links_of(k))
      if (is_open(link))
      {
        const double flow = length(bubble_flow(k, link.face));
        const double loss = divergence_change(mesh, k) * areas[k][link.face] * size;
        is_lost = is_lost || !(loss < flow / 2.);
        flows[k][link.face] = std::max(flow - loss, flow / 2.);
      }
  if (mesh.ranks.any(is_lost))
    failure = "the cells on the curved shape are too coarse for the divergence";
  mesh.import(flows);

  // The coarser side of a hanging face has the bubble on one of its children.
  Indices own(inner.size());
  std::transform(inner.begin(), inner.end(), own.begin(),
                 [&](const unsigned i) { return face_nodes[0][i]; });
  const double on_reference = (bubble * Stiffness(space.space)(Part().axes, 0.).select(own, own) *
                               bubble.transpose())(0, 0);
  const FaceNumbers gradients = measure_bubbles();
  slopes = halves = std::vector<double>(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const double on_child =
        std::sqrt(on_reference * std::pow(summaries[k].stretch_squared, mesh.dim() - 1.) /
                  summaries[k].least_determinant);
    std::array<double, 6> costs{}; // The gradient for the flow 1 through any part of a face.
    for (const Link &link : mesh.links_of(k))
      if (is_open(link))
        costs[link.face] =
            std::max(costs[link.face], link.across == Across::finer
                                           ? on_child / flows[link.neighbor][link.neighbor_face]
                                           : gradients[k][link.face] / flows[k][link.face]);
    slopes[k] = std::inner_product(costs.begin(), costs.end(), areas[k].begin(), 0.);
    const double energy = *std::max_element(costs.begin(), costs.end()) *
                          (1. + space.general_constant(k) * (1. + divergence_change(mesh, k)));
    halves[k] = space.modulus(k) * mesh.links_of(k).size() * energy * energy;
  }
  chain_constant = std::sqrt(2. * mesh.sum(halves));
}

std::vector<double> CellBalance::outflows(const Velocity &v) const
{
  std::vector<double> result(mesh.n_owned);
  for (unsigned d = 0; d < mesh.dim(); ++d)
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      result[k] +=
          std::inner_product(normals[d][k], normals[d][k] + normals[d].width(), v[d].values[k], 0.);
  return result;
}

double CellBalance::trace_of_shape(const unsigned cell, const Velocity &v) const
{
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  double greatest = 0.;
  for (unsigned face = 0; face < mesh.kind.n_faces() && remainder != nullptr; ++face)
  {
    if (!is_open(mesh.link(cell, face)) || length(remainder->faces[face].shift) == 0.)
      continue;
    double squared = 0.;
    for (const FEField &row : v)
      for (const unsigned node : face_nodes[face])
        squared += row.values[cell][node] * row.values[cell][node];
    greatest =
        std::max(greatest, remainder->measure_change(mesh.dim() - 1.) * std::sqrt(mass * squared));
  }
  return greatest;
}

TwoPointScheme CellBalance::make_scheme(const bool is_grounded) const
{
  // In a closed region the true outflows sum to zero, so nothing leaves through the leak.
  std::vector<double> leaks(is_grounded ? mesh.n_owned : 0);
  const auto position = [&](const unsigned k) {
    return dot(mesh.corner(k, 0) + mesh.corner(k, 1) + mesh.corner(k, 2), {1., M_SQRT1_2, M_1_PI});
  };
  for (unsigned region = 0; region < mesh.n_regions && is_grounded; ++region)
    if (is_closed[region])
      if (const unsigned anchor = anchor_cell(mesh, region, position); anchor != no_cell)
        leaks[anchor] = quotient(10., halves[anchor]);
  return {mesh, halves, [this](const Link &link) { return !is_open(link); }, std::move(leaks)};
}

double CellBalance::by_chains(const std::vector<double> &left) const
{
  return chain_constant * mesh.sum([&](const unsigned k) { return std::abs(left[k]); });
}

std::vector<double> CellBalance::face_values(const unsigned cell, const unsigned face,
                                             const TwoPointScheme &scheme,
                                             const std::vector<double> &potential) const
{
  const std::size_t first = &mesh.link(cell, face) - mesh.links.data();
  std::vector<double> values(inner.size());
  if (mesh.links[first].across != Across::finer)
  {
    for (std::size_t i = 0; i < inner.size(); ++i)
      values[i] = weights(0, inner[i]) * scheme.flux(cell, first, potential);
    return values;
  }
  // These are the least values that give each part of a flat face its flux.
  const unsigned n = mesh.kind.face().n_children();
  Matrix parts(n, inner.size());
  Matrix fluxes(n, 1);
  for (unsigned j = 0; j < n; ++j)
  {
    parts.add((weights * restrictions[mesh.links[first + j].embedding.code]).select_columns(inner),
              1. / n, j);
    fluxes(j, 0) = scheme.flux(cell, first + j, potential);
  }
  const Matrix least = parts.transpose() * solve_positive(parts * parts.transpose(), fluxes);
  const Matrix bubble = weights.select_columns(inner);
  const double factor = (bubble * bubble.transpose())(0, 0);
  for (std::size_t i = 0; i < inner.size(); ++i)
    values[i] = factor * least(i, 0);
  return values;
}

void CellBalance::add_bubbles(const TwoPointScheme &scheme, const std::vector<double> &potential,
                              Velocity &v) const
{
  std::vector<CellData> bubbles(mesh.dim(), CellData(mesh.n_cells(), space.space.size()));
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    {
      if (const Link &link = mesh.link(k, face); !is_open(link) || link.across == Across::coarser)
        continue;
      const Coordinates flow = bubble_flow(k, face);
      const std::vector<double> values = face_values(k, face, scheme, potential);
      for (unsigned d = 0; d < mesh.dim(); ++d)
        for (std::size_t i = 0; i < inner.size(); ++i)
          bubbles[d][k][face_nodes[face][inner[i]]] = values[i] * flow[d] / dot(flow, flow);
    }

  // The finer side of a hanging face takes the function of the coarser one.
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    mesh.import(bubbles[d]);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      std::transform(bubbles[d][k], bubbles[d][k] + bubbles[d].width(), v[d].values[k],
                     v[d].values[k], std::plus<>());
      for (const Link &link : mesh.links_of(k))
        for (unsigned i = 0; i < weights.columns() && link.across == Across::coarser; ++i)
          for (const unsigned j : inner)
            v[d].values[k][face_nodes[link.face][i]] +=
                restrictions[link.embedding.code](i, j) *
                bubbles[d][link.neighbor][face_nodes[link.neighbor_face][j]];
    }
  }
}

std::vector<double> CellBalance::balance(Velocity &v, const std::vector<double> &given,
                                         const double negligible) const
{
  const TwoPointScheme scheme = make_scheme(false);
  const auto volume = [&](const unsigned k) { return summaries[k].least_determinant; };
  const std::vector<double> volumes = mesh.region_sums(volume);
  // The bubbles of hanging faces miss their fluxes a little, unless the cells are boxes.
  double before = infinity;
  for (unsigned round = 0;; ++round)
  {
    std::vector<double> left = outflows(v);
    std::transform(left.begin(), left.end(), given.begin(), left.begin(), std::plus<>());
    const std::vector<double> sums = mesh.region_sums([&](const unsigned k) { return left[k]; });
    std::vector<double> sources(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      const unsigned r = mesh.cells[k].region;
      sources[k] = (is_closed[r] ? sums[r] * volume(k) / volumes[r] : 0.) - left[k];
    }
    const double now = by_chains(sources);
    if (!(now > negligible && now < 0.7 * before) || round == 20)
      return left;
    before = now;
    const double enough = std::max(0.5 * negligible, 1e-5 * now);
    add_bubbles(scheme,
                scheme.solve(sources, [&](const std::vector<double> &rest, double /*energy*/)
                             { return by_chains(rest) <= enough; }),
                v);
  }
}

double CellBalance::bound_transport(std::vector<double> sizes, const double negligible) const
{
  const double cheap = by_chains(sizes);
  if (cheap <= negligible)
    return cheap;
  // The matrix of the scheme has a positive inverse, so the worst signs are all positive.
  const TwoPointScheme scheme = make_scheme(true);
  const std::vector<double> potential =
      scheme.solve(sizes, [&](const std::vector<double> &rest, const double energy)
                   { return by_chains(rest) <= std::max(0.1 * std::sqrt(energy), negligible); });
  const double energy =
      mesh.sum([&](const unsigned k) { return potential[k] * scheme.outflow(k, potential); });
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    sizes[k] -= scheme.outflow(k, potential);
  return std::min(cheap, std::sqrt(std::abs(energy)) + by_chains(sizes));
}
} // namespace hypercircle::internal
