#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
namespace
{
unsigned total(const MultiIndex &degrees)
{
  return degrees[0] + degrees[1] + degrees[2];
}

/// Those of the modes up to @p degree in each direction whose total degree is at most @p limit.
Indices modes_up_to(const unsigned dim, const unsigned degree, const unsigned limit)
{
  Indices modes;
  for (unsigned i = 0; i < power(degree + 1, dim); ++i)
    if (total(split_index(i, degree + 1)) <= limit)
      modes.push_back(i);
  return modes;
}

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

HdivSpace::HdivSpace(const unsigned dim, const unsigned degree)
    : dim(dim), degree(degree), component_size((degree + 2) * power(degree + 1, dim - 1)),
      face_modes(index_range(0, power(degree + 1, dim - 1))),
      divergence_modes(index_range(0, power(degree + 1, dim)))
{
  const auto along = [&](const unsigned c, const Matrix &factor)
  {
    return TensorProduct::generate(dim, [&](const unsigned d)
                                   { return d == c ? factor : Matrix::identity(degree + 1); });
  };
  for (unsigned c = 0; c < dim; ++c)
  {
    derivatives.push_back(along(c, legendre_derivative(degree + 1)));
    const Basis basis = Basis::legendre(degree + 1);
    face_values.push_back(along(c, Matrix(1, degree + 2) - basis.values({0.})));
    face_values.push_back(along(c, basis.values({1.})));
  }
}

HdivSpace HdivSpace::raviart_thomas(const unsigned dim, const unsigned degree)
{
  return {dim, degree};
}

HdivSpace HdivSpace::brezzi_douglas_marini(const unsigned dim, const unsigned degree)
{
  HdivSpace space(dim, degree);
  space.face_modes = modes_up_to(dim - 1, degree, degree);
  space.divergence_modes = modes_up_to(dim, degree, degree - 1);

  // Beyond P_k^dim come the solenoidal fields w (x_0, ..., -(k + dim - 1) x_c, ..., x_last), where
  // w is a monomial of degree k without x_c. Only their leading modes lie outside P_k^dim.
  const Indices complete = modes_up_to(dim, degree, degree);
  Matrix extra(space.size(), dim == 2 ? 2 : 3 * (degree + 1));
  unsigned column = 0;
  for (unsigned c = 0; c < dim; ++c)
    for (const unsigned i : complete)
      if (const MultiIndex w = split_index(i, degree + 1); total(w) == degree && w[c] == 0)
      {
        for (unsigned j = 0; j < dim; ++j)
        {
          MultiIndex exponents = w;
          ++exponents[j];
          extra(space.mode(j, exponents), column) =
              (j == c ? 1. - degree - dim : 1.) * leading_mode(exponents) / leading_mode(w);
        }
        ++column;
      }

  space.subspace = Matrix(space.size(), dim * complete.size() + extra.columns());
  space.subspace.add(QRFactors(extra).q);
  for (unsigned c = 0; c < dim; ++c)
    for (const unsigned i : complete)
      space.subspace(space.mode(c, split_index(i, degree + 1)), column++) = 1.;
  return space;
}

MultiIndex HdivSpace::degrees(const unsigned component, unsigned i) const
{
  MultiIndex result{};
  for (unsigned d = 0; d < dim; ++d)
  {
    const unsigned n = degree + (d == component ? 2 : 1);
    result[d] = i % n;
    i /= n;
  }
  return result;
}

unsigned HdivSpace::mode(const unsigned component, const MultiIndex &degrees) const
{
  unsigned index = 0;
  for (unsigned d = dim; d-- > 0;)
    index = index * (degree + (d == component ? 2 : 1)) + degrees[d];
  return component * component_size + index;
}

void HdivSpace::traces(const Lanes *field, Lanes *out) const
{
  thread_local LaneVector all;
  all.resize(face_values[0].rows());
  for (unsigned face = 0; face < 2 * dim; ++face)
  {
    face_values[face].apply(&field[std::size_t{face / 2} * component_size], all.data());
    for (const unsigned i : face_modes)
      *out++ = all[i];
  }
}

void HdivSpace::divergence(const Lanes *field, Lanes *out) const
{
  for (unsigned c = 0; c < dim; ++c, field += component_size)
    derivatives[c].apply(field, out, c == 0 ? Write::assign : Write::add);
}

Matrix HdivSpace::constraint_matrix() const
{
  Matrix result(trace_size() + divergence_modes.size(), size());
  for (unsigned face = 0; face < 2 * dim; ++face)
    result.add(face_values[face].dense().select_rows(face_modes), 1., face * face_size(),
               face / 2 * component_size);
  for (unsigned c = 0; c < dim; ++c)
    result.add(derivatives[c].dense().select_rows(divergence_modes), 1., trace_size(),
               c * component_size);
  return result;
}

Matrix HdivSpace::solve_mass(const SmallMatrix<double> &weight, const Matrix &functionals) const
{
  // The modes are orthonormal, so the mass matrix couples only equal modes of the components.
  // Those above degree k occur in one component alone.
  const auto weighted = [&](const SmallMatrix<double> &shared, const bool inverse, const Matrix &x)
  {
    Matrix result(x.rows(), x.columns());
    for (unsigned c = 0; c < dim; ++c)
      for (unsigned i = 0; i < component_size; ++i)
      {
        const MultiIndex n = degrees(c, i);
        const unsigned row = mode(c, n);
        if (n[c] > degree)
          result.add(x.block(row, 0, 1, x.columns()), inverse ? 1. / weight[c][c] : weight[c][c],
                     row);
        else
          for (unsigned j = 0; j < dim; ++j)
            result.add(x.block(mode(j, n), 0, 1, x.columns()), shared[c][j], row);
      }
    return result;
  };
  if (is_subspace())
  {
    const Matrix rows = subspace.transpose();
    return subspace * solve_positive(rows * weighted(weight, false, subspace), rows * functionals);
  }
  SmallMatrix<double> inverse{};
  invert(dim, weight, inverse);
  return weighted(inverse, true, functionals);
}

Matrix HdivSpace::face_transfer(const Embedding embedding) const
{
  Matrix result(face_size(), face_size());
  result.add(
      face_restriction(dim, Basis::legendre(degree), embedding).select(face_modes, face_modes),
      embedding.hanging() ? 1. / power(2, dim - 1) : 1.);
  return result;
}

HdivTable::HdivTable(const HdivSpace &space, const Rule &rule) : space(space)
{
  for (unsigned c = 0; c < space.dim; ++c)
  {
    const auto basis = [&](const unsigned d)
    { return Basis::legendre(space.degree + (d == c ? 1 : 0)); };
    to_values.push_back(TensorProduct::generate(space.dim, [&](const unsigned d)
                                                { return basis(d).values(rule.lines[d].points); }));
    to_modes.push_back(TensorProduct::generate(space.dim, [&](const unsigned d)
                                               { return basis(d).integrals(rule.lines[d]); }));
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
  for (std::size_t c = 0; c < space.dim; ++c)
    to_modes[c].apply(values + c * to_modes[c].columns(), field + c * space.component_size);
  if (space.is_subspace())
  {
    LaneVector coordinates(space.subspace.columns());
    multiply(space.subspace.transposed_view(), field, coordinates.data());
    multiply(space.subspace, coordinates.data(), field);
  }
}
} // namespace hypercircle::internal
