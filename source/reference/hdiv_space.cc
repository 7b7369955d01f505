#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
namespace
{
/// The highest Legendre mode of the monomial with these exponents.
double leading_mode(const MultiIndex &exponents)
{
  double result = 1.;
  for (const unsigned n : exponents)
    for (unsigned i = 1; i <= n; ++i)
      result *= i / (2. * std::sqrt(4. * i * i - 1.));
  return result;
}
} // namespace

HdivSpace::HdivSpace(const unsigned degree, std::vector<Space> spaces)
    : kind(spaces[0].kind), degree(degree), components(std::move(spaces)),
      component_size(components[0].size()), scalars(Space::modal(kind, degree)),
      face_scalars(scalars.on_face()), divergence_modes(index_range(0, scalars.size())),
      face_modes(index_range(0, face_scalars.size()))
{
  const Rule rule = Rule::gauss(kind, degree + 1);
  for (unsigned c = 0; c < kind.dim; ++c)
  {
    derivatives.push_back(scalars.integrals(rule) * components[c].values(rule, c));
    mode_degrees.push_back(components[c].degrees());
  }
  single_modes.resize(kind.dim);
  for (unsigned c = 0; c < kind.dim; ++c)
    for (const MultiIndex &n : mode_degrees[c])
    {
      if (!kind.is_simplex && n[c] > degree)
        single_modes[c].push_back(mode(c, n));
      else if (c == 0)
        shared_modes.push_back({mode(0, n), mode(1, n), mode(kind.dim - 1, n)});
      if (kind.is_simplex || n[c] > 1)
        interior_modes.push_back(mode(c, n));
    }
  for (unsigned face = 0; face < kind.n_faces(); ++face)
  {
    // On a cube only one component has a share in the normal.
    const unsigned first = first_mode(face) / component_size;
    Matrix normal(1, kind.is_simplex ? kind.dim : 1);
    std::copy_n(kind.normal(face).begin() + first, normal.columns(), normal.data());
    TensorProduct &moments = face_values.emplace_back(components[first].face_moments(face, degree));
    moments.factors[first] = kronecker(normal, moments.factors[first]);
  }
  // Products with the constraints then skip most entries.
  for (std::vector<TensorProduct> *maps : {&derivatives, &face_values})
    for (TensorProduct &map : *maps)
      for (Matrix &factor : map.factors)
        factor.drop_rounding();
}

HdivSpace HdivSpace::raviart_thomas(const CellKind kind, const unsigned degree)
{
  if (!kind.is_simplex)
  {
    std::vector<Space> components;
    for (unsigned c = 0; c < kind.dim; ++c)
    {
      std::vector<Basis> factors(kind.dim, Basis::modal(1, degree));
      factors[c] = Basis::modal(1, degree + 1);
      components.emplace_back(kind, factors);
    }
    return {degree, components};
  }

  // Beyond P_k^dim come the highest modes of x w, for the w of degree k. Here x_c is a hat.
  HdivSpace space(degree, std::vector(kind.dim, Space::modal(kind, degree + 1)));
  const unsigned n = space.scalars.size();
  Matrix extra(space.size(), space.face_size());
  for (unsigned c = 0; c < kind.dim; ++c)
    extra.add(hat_product(kind, HatShape::of_corner(kind, c + 1), degree, degree + 1)
                  .block(n, n - extra.columns(), space.component_size - n, extra.columns()),
              1., c * space.component_size + n);
  space.span(extra);
  return space;
}

HdivSpace HdivSpace::brezzi_douglas_marini(const CellKind kind, const unsigned degree)
{
  const unsigned dim = kind.dim;
  HdivSpace space = kind.is_simplex
                        ? HdivSpace(degree, std::vector(dim, Space::modal(kind, degree)))
                        : raviart_thomas(kind, degree);
  space.face_modes = space.face_scalars.modes_of_total_degree(degree);
  space.divergence_modes = space.scalars.modes_of_total_degree(degree - 1);
  if (kind.is_simplex)
    return space;

  // Beyond P_k^dim come the solenoidal fields w (x_0, ..., -(k + dim - 1) x_c, ..., x_last), where
  // w is a monomial of degree k without x_c. Only their leading modes lie outside P_k^dim.
  Matrix extra(space.size(), dim == 2 ? 2 : 3 * (degree + 1));
  unsigned column = 0;
  for (unsigned c = 0; c < dim; ++c)
    for (const MultiIndex &w : exponents(dim, degree))
      if (w[0] + w[1] + w[2] == degree && w[c] == 0)
      {
        for (unsigned j = 0; j < dim; ++j)
        {
          MultiIndex raised = w;
          ++raised[j];
          extra(space.mode(j, raised), column) =
              (j == c ? 1. - degree - dim : 1.) * leading_mode(raised) / leading_mode(w);
        }
        ++column;
      }
  space.span(extra);
  return space;
}

void HdivSpace::span(const Matrix &extra)
{
  const std::vector<MultiIndex> complete = exponents(kind.dim, degree);
  unsigned column = extra.columns();
  interior_modes = index_range(0, size());
  subspace = Matrix(size(), column + kind.dim * complete.size());
  subspace.add(QRFactors(extra).q);
  for (unsigned c = 0; c < kind.dim; ++c)
    for (const MultiIndex &degrees : complete)
      subspace(mode(c, degrees), column++) = 1.;
}

unsigned HdivSpace::mode(const unsigned component, const MultiIndex &degrees) const
{
  const std::vector<MultiIndex> &list = mode_degrees[component];
  unsigned index =
      kind.is_simplex ? std::find(list.begin(), list.end(), degrees) - list.begin() : 0;
  for (unsigned d = kind.dim; !kind.is_simplex && d-- > 0;)
    index = index * (degree + (d == component ? 2 : 1)) + degrees[d];
  return component * component_size + index;
}

void HdivSpace::apply_along(const TensorProduct &map, const unsigned direction, const Lanes *in,
                            Lanes *out, const Write write) const
{
  if (kind.is_simplex)
    map.apply(in, out, write);
  else
    multiply(map.factors[direction], in, out, write, power(degree + 1, direction),
             power(degree + 1, kind.dim - 1 - direction));
}

void HdivSpace::traces(const Lanes *field, Lanes *out) const
{
  thread_local LaneVector all;
  all.resize(face_scalars.size());
  const bool has_all = face_size() == all.size();
  for (unsigned face = 0; face < kind.n_faces(); ++face, out += face_size())
  {
    apply_along(face_values[face], face / 2, field + first_mode(face), has_all ? out : all.data(),
                Write::assign);
    for (unsigned i = 0; !has_all && i < face_size(); ++i)
      out[i] = all[face_modes[i]];
  }
}

std::pair<unsigned, unsigned> HdivSpace::line(const unsigned direction,
                                              const unsigned face_mode) const
{
  const unsigned stride = power(degree + 1, direction);
  return {direction * component_size + face_mode % stride +
              face_mode / stride * stride * (degree + 2),
          stride};
}

double HdivSpace::trace(const double *field, const unsigned i) const
{
  const unsigned face = i / face_size();
  const unsigned face_mode = face_modes[i % face_size()];
  const auto [first, stride] = kind.is_simplex ? std::pair(0U, 1U) : line(face / 2, face_mode);
  const Matrix &weights = face_values[face].factors[kind.is_simplex ? 0 : face / 2];
  double sum = 0.;
  for (unsigned j = 0; j < weights.columns(); ++j)
    sum += weights(kind.is_simplex ? face_mode : 0, j) * field[first + j * stride];
  return sum;
}

HYPERCIRCLE_VECTORIZED void HdivSpace::fit_to_traces(const Lanes *traces, Lanes *field) const
{
  const unsigned m = face_size();
  for (unsigned c = 0; interior_modes.size() < size() && c < kind.dim; ++c, traces += 2 * m)
  {
    const Matrix &at_end = face_values[2 * c + 1].factors[c];
    const double factor = 1. / at_end(0, 1);
    for (unsigned i = 0; i < m; ++i)
    {
      const auto [first, stride] = line(c, i);
      Lanes even = 0.5 * (traces[m + i] - traces[i]);
      Lanes odd = 0.5 * (traces[m + i] + traces[i]);
      for (unsigned j = 2; j < degree + 2; ++j)
        (j % 2 == 0 ? even : odd) -= at_end(0, j) * field[first + j * stride];
      field[first] = even;
      field[first + stride] = factor * odd;
    }
  }
}

void HdivSpace::divergence(const Lanes *field, Lanes *out) const
{
  for (unsigned c = 0; c < kind.dim; ++c, field += component_size)
    apply_along(derivatives[c], c, field, out, c == 0 ? Write::assign : Write::add);
}

Matrix HdivSpace::constraint_matrix() const
{
  Matrix result(trace_size() + divergence_modes.size(), size());
  for (unsigned face = 0; face < kind.n_faces(); ++face)
    result.add(face_values[face].dense().select_rows(face_modes), 1., face * face_size(),
               first_mode(face));
  for (unsigned c = 0; c < kind.dim; ++c)
    result.add(derivatives[c].dense().select_rows(divergence_modes), 1., trace_size(),
               c * component_size);
  return result;
}

HYPERCIRCLE_VECTORIZED void HdivSpace::apply_mass(const LaneMatrix &weight, const Lanes *field,
                                                  Lanes *out) const
{
  for (unsigned c = 0; c < kind.dim; ++c)
  {
    const auto [x, y, z] = weight[c];
    for (const MultiIndex &i : shared_modes)
      out[i[c]] = kind.dim == 2 ? x * field[i[0]] + y * field[i[1]]
                                : x * field[i[0]] + y * field[i[1]] + z * field[i[2]];
    for (const unsigned i : single_modes[c])
      out[i] = weight[c][c] * field[i];
  }
}

Matrix HdivSpace::weigh(const SmallMatrix<double> &shared, const Coordinates &single,
                        const Matrix &fields) const
{
  Matrix result(fields.rows(), fields.columns());
  for (unsigned c = 0; c < kind.dim && fields.columns() > 0; ++c)
  {
    for (const unsigned row : single_modes[c])
      result.add(fields.block(row, 0, 1, fields.columns()), single[c], row);
    for (const MultiIndex &rows : shared_modes)
      for (unsigned j = 0; j < kind.dim; ++j)
        result.add(fields.block(rows[j], 0, 1, fields.columns()), shared[c][j], rows[c]);
  }
  return result;
}

Matrix HdivSpace::solve_mass(const SmallMatrix<double> &weight, const Matrix &functionals) const
{
  if (is_subspace())
  {
    const Matrix rows = subspace.transpose();
    return subspace * solve_positive(rows * mass(weight, subspace), rows * functionals);
  }
  SmallMatrix<double> inverse{};
  invert(kind.dim, weight, inverse);
  return weigh(inverse,
               {1. / weight[0][0], 1. / weight[1][1], kind.dim == 3 ? 1. / weight[2][2] : 0.},
               functionals);
}

Matrix HdivSpace::face_transfer(const Embedding embedding) const
{
  Matrix result(face_size(), face_size());
  result.add(face_scalars.restriction(embedding).select(face_modes, face_modes),
             embedding.hanging() ? 1. / kind.face().n_children() : 1.);
  return result;
}

Indices HdivSpace::places_of(const HdivSpace &lower) const
{
  Indices places;
  for (unsigned c = 0; c < kind.dim; ++c)
    for (const unsigned i : components[c].places_of(lower.components[c]))
      places.push_back(c * component_size + i);
  return places;
}

Indices HdivSpace::face_places_of(const HdivSpace &lower) const
{
  const Indices all = face_scalars.places_of(lower.face_scalars);
  Indices places = lower.face_modes;
  for (unsigned &i : places)
    i = std::lower_bound(face_modes.begin(), face_modes.end(), all[i]) - face_modes.begin();
  return places;
}

Matrix HdivSpace::trace_from(const HdivSpace &other) const
{
  return face_scalars.from(other.face_scalars).dense().select(face_modes, other.face_modes);
}

HdivTable::HdivTable(const HdivSpace &space, const Rule &rule) : space(space)
{
  for (const Space &component : space.components)
  {
    to_values.push_back(component.values(rule));
    to_modes.push_back(to_values.back().weighted(rule.factor_weights()).transpose());
  }
}

void HdivTable::evaluate(const Lanes *field, Lanes *values, const Write write) const
{
  for (const TensorProduct &component : to_values)
  {
    component.apply(field, values, write);
    field += component.columns();
    values += component.rows();
  }
}

void HdivTable::project(const Lanes *values, Lanes *field) const
{
  for (std::size_t c = 0; c < space.kind.dim; ++c)
    to_modes[c].apply(values + c * to_modes[c].columns(), field + c * space.component_size);
  if (space.is_subspace())
  {
    LaneVector coordinates(space.subspace.columns());
    multiply(space.subspace.transposed_view(), field, coordinates.data());
    multiply(space.subspace, coordinates.data(), field);
  }
}
} // namespace hypercircle::internal
