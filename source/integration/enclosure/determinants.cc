#include "integration/enclosure/determinants.h"

namespace hypercircle::internal
{
DeterminantEnclosures::DeterminantEnclosures(const Mesh &mesh, const unsigned geometry_degree)
    : n_nodes(mesh.kind.determinant_degree(geometry_degree) + 1),
      n_kept(std::min(n_nodes, mesh.dim() == 2 ? 12U : 10U)),
      nodes(mesh, Parametrization::of_cell(mesh.kind).rule(LineRule::gauss(n_nodes).points)),
      centres(mesh, Rule::gauss(mesh.kind, 1)),
      polynomials(mesh.dim(), LineRule::gauss(n_kept).points), values(nodes.size())
{
  if (n_kept == n_nodes)
    return;
  const Space space = Space::modal({mesh.dim(), false}, n_nodes - 1);
  to_modes = space.integrals(space.gauss(n_nodes));
  to_kept_nodes = space.values(space.gauss(n_kept));
  modes.resize(space.size());
  for (unsigned i = 0; i < space.size(); ++i)
  {
    const MultiIndex k = split_index(i, n_nodes);
    const bool is_kept = *std::max_element(k.begin(), k.end()) < n_kept;
    heights.push_back(is_kept ? 0.
                              : std::sqrt((2. * k[0] + 1.) * (2. * k[1] + 1.) * (2. * k[2] + 1.)));
  }
}

void DeterminantEnclosures::reinit(const Batch &batch)
{
  nodes.locate(batch);
  centres.reinit(batch);
  if (centres.all_affine())
    return;
  nodes.write_determinants(values.data());
  if (n_kept < n_nodes)
    cut_off_high_modes();
  polynomials.reinit(values.data());
}

void DeterminantEnclosures::cut_off_high_modes()
{
  to_modes.apply(values.data(), modes.data());
  const Lanes rounding = 1e-14 * abs(modes[0]);
  rest = 0.;
  for (std::size_t i = 0; i < modes.size(); ++i)
    if (heights[i] > 0.)
      rest += heights[i] * max(abs(std::exchange(modes[i], 0.)) - rounding, 0.);
  to_kept_nodes.apply(modes.data(), values.data());
}

Enclosure DeterminantEnclosures::operator()(const unsigned lane) const
{
  const Mesh &mesh = nodes.mesh;
  const unsigned cell = nodes.batch.cells[lane];
  const double size = std::abs(centres.determinant(0)[lane]);
  if (is_constant(lane))
    return size;
  Enclosure result = polynomials.polynomial(lane, 0, 1e-14 * size).enclose(Enclosure::max_order);
  result.noise = rest[lane];
  result.lower -= rest[lane];
  result.upper += rest[lane];
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  return remainder == nullptr
             ? result
             : result + drifting_zero({remainder->measure_change(mesh.dim()) * result.magnitude()});
}
} // namespace hypercircle::internal
