#include "reconstruction/flux/cell_operators.h"

#include "reconstruction/flux/flux_residuals.h"

namespace hypercircle::internal
{
namespace
{
/// The traces fix the mean of the divergence, so that constraint would be one too many.
Indices independent_constraints(const HdivSpace &space)
{
  Indices rows = index_range(0, space.trace_size() + space.divergence_modes.size());
  rows.erase(rows.begin() + space.trace_size());
  return rows;
}
} // namespace

CellOperators::CellOperators(const Mesh &mesh, const HdivSpace &space, const NormTable &norms)
    : space(space), norms(norms),
      transfers(mesh.tabulate([&](const Embedding e) { return space.face_transfer(e); })),
      constraints(space.constraint_matrix()),
      divergence_rows(
          constraints.select_rows(index_range(space.trace_size(), space.divergence_modes.size()))
              .transpose())
{
  const Matrix traces = constraints.select_rows(index_range(0, space.trace_size()));
  const Matrix fields =
      space.solve_mass({{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}}, traces.transpose());
  trace_inverse = solve_positive(traces * fields, fields.transpose()).transpose();
}

CellSolver CellOperators::build_cell(const Norm &norm) const
{
  // Every minimiser is a combination of the Riesz representatives of the constraints.
  SmallMatrix<double> weight{};
  invert(space.kind.dim, norm.metric, weight);
  const Matrix representatives = space.solve_mass(weight, constraints.transpose());
  Matrix gram = constraints * representatives;
  const Indices t = index_range(0, space.trace_size());
  const Indices b = index_range(t.size(), space.divergence_modes.size());
  for (const unsigned i : b)
    gram(i, i) += norm.reaction;

  CellSolver solver;
  solver.load = solve_positive(gram.select(b, b), gram.select(b, t)).transpose();
  solver.stiffness = gram.select(t, t) - solver.load * gram.select(b, t);

  const Indices independent =
      norm.reaction == 0. ? independent_constraints(space) : index_range(0, gram.rows());
  const Matrix selection = Matrix::identity(gram.rows()).select_rows(independent);
  Matrix extension = representatives.select_columns(independent) *
                     solve_positive(gram.select(independent, independent), selection);

  // However badly the norm is conditioned, the traces must come out right: H(div) depends on it.
  const Matrix error = constraints.select_rows(t) * extension - selection.select_rows(t);
  extension.add(trace_inverse * error, -1.);
  solver.extension = SparseMatrix(std::move(extension));
  return solver;
}

MemberSolver CellOperators::build_member(const unsigned norm, const HatShape shape)
{
  MemberSolver solver;
  Indices open;
  Indices closed;
  for (unsigned face = 0; face < space.kind.n_faces(); ++face)
  {
    if (!shape.vanishes_on(space.kind, face))
      solver.faces.push_back(face);
    for (const unsigned i : index_range(face * space.face_size(), space.face_size()))
      (shape.vanishes_on(space.kind, face) ? closed : open).push_back(i);
  }

  const auto whole = cell(norm);
  solver.stiffness = whole->stiffness.select(open, open);
  Matrix load = whole->load.select_rows(open);
  if (!closed.empty())
  {
    const Matrix coupling = whole->stiffness.select(closed, open);
    const Matrix factor =
        solve_positive(whole->stiffness.select(closed, closed), coupling).transpose();
    solver.stiffness.add(factor * coupling, -1.);
    load.add(factor * whole->load.select_rows(closed), -1.);
  }
  solver.unit_load = load.select_columns({0});
  solver.load = load * *divergence_product(shape);
  return solver;
}

std::shared_ptr<const Matrix> CellOperators::divergence_product(const HatShape shape)
{
  return products.get({shape.key()},
                      [&]
                      {
                        return hat_product(space.kind, shape, moment_space(space).degree,
                                           space.degree)
                            .select_rows(space.divergence_modes);
                      });
}

std::shared_ptr<const MemberFields> CellOperators::member_fields(const unsigned norm,
                                                                 const HatShape shape)
{
  return fields.get(
      {norm, shape.key()},
      [&]
      {
        Indices open;
        const auto solver = member(norm, shape);
        for (const unsigned face : solver->faces)
          for (const unsigned i : index_range(face * space.face_size(), space.face_size()))
            open.push_back(i);
        const Matrix whole = extension(norm)->to_dense();
        return MemberFields{FieldBasis(whole.select_columns(open)),
                            SparseMatrix(whole.select_columns(
                                index_range(space.trace_size(), space.divergence_modes.size()))),
                            SparseMatrix(*divergence_product(shape))};
      });
}

const CellOperators::Bubbles &CellOperators::bubbles(const bool with_divergence)
{
  Bubbles &result = bubble_bases[with_divergence ? 1 : 0];
  const auto build = [&]
  {
    const Matrix rows = constraints.select_rows(with_divergence ? index_range(0, space.trace_size())
                                                                : independent_constraints(space));
    result.dense = space.is_subspace() ? space.subspace * null_space(rows * space.subspace)
                                       : echelon_basis(null_space(rows));
    result.sparse = FieldBasis(result.dense);
  };
  std::call_once(has_bubbles[with_divergence ? 1 : 0], build);
  return result;
}

std::shared_ptr<const SparseMatrix> CellOperators::bubble_solver(const unsigned norm,
                                                                 const bool with_divergence)
{
  const auto build = [&]
  {
    const Matrix &basis = bubbles(with_divergence).dense;
    SmallMatrix<double> weight{};
    invert(space.kind.dim, norms.norms[norm].metric, weight);
    Matrix inverse = solve_positive(basis.transpose() * space.mass(weight, basis),
                                    Matrix::identity(basis.columns()));
    if (!with_divergence || space.divergence_modes.size() == 1)
      return SparseMatrix(std::move(inverse));
    // Woodbury's formula adds the penalty, which without a reaction is a constraint.
    const Matrix divergences = constraints.select_rows(index_range(
                                   space.trace_size() + 1, space.divergence_modes.size() - 1)) *
                               basis;
    const Matrix responses = divergences * inverse;
    Matrix gram = responses * divergences.transpose();
    gram.add(Matrix::identity(gram.rows()), norms.norms[norm].reaction);
    inverse.add(responses.transpose() * solve_positive(gram, responses), -1.);
    return SparseMatrix(std::move(inverse));
  };
  return bubble_solvers.get({norm, with_divergence ? 1 : 0}, build);
}

void CellOperators::add_penalty(const Lanes &penalty, const Lanes *field, const Lanes *target,
                                Lanes *missed, Lanes *image) const
{
  divergence_rows.test.apply(field, missed);
  for (std::size_t i = 0; i < space.divergence_modes.size(); ++i)
    missed[i] = penalty * (target == nullptr ? missed[i] : missed[i] - target[i]);
  divergence_rows.combine.apply(missed, image, Write::add);
}

std::shared_ptr<const Matrix>
CellOperators::seen_through(const unsigned norm, const HatShape shape,
                            const std::vector<std::array<unsigned, 2>> &views)
{
  Key key = {norm, shape.key()};
  for (const auto &[position, code] : views)
    key.push_back(position * Embedding::n_codes + code);
  return stiffnesses.get(key,
                         [&]
                         {
                           const auto solver = member(norm, shape);
                           const unsigned m = space.face_size();
                           const Matrix identity = Matrix::identity(m);
                           Matrix map(views.size() * m, solver->stiffness.rows());
                           for (unsigned i = 0; i < views.size(); ++i)
                             map.add(views[i][1] == 0 ? identity : transfers[views[i][1]], 1.,
                                     i * m, views[i][0] * m);
                           return map * (map * solver->stiffness).transpose();
                         });
}

std::shared_ptr<const CellSolver> CellOperators::cell(const unsigned norm)
{
  return cells.get({norm}, [&] { return build_cell(norms.norms[norm]); });
}

std::shared_ptr<const Matrix> CellOperators::node_moments(const Space &geometry,
                                                          const unsigned face)
{
  return moments.get(
      {face}, [&]
      { return geometry.face_moments(face, space.degree).dense().select_rows(space.face_modes); });
}

std::shared_ptr<const SparseMatrix> CellOperators::extension(const unsigned norm)
{
  const auto solver = cell(norm);
  return {solver, &solver->extension};
}

std::shared_ptr<const SparseMatrix> CellOperators::transposed_extension(const unsigned norm)
{
  return transposes.get({norm},
                        [&]
                        {
                          return SparseMatrix(
                              extension(norm)
                                  ->to_dense()
                                  .select_columns(index_range(0, space.trace_size()))
                                  .transpose());
                        });
}

std::shared_ptr<const MemberSolver> CellOperators::member(const unsigned norm, const HatShape shape)
{
  return members.get({norm, shape.key()}, [&] { return build_member(norm, shape); });
}

std::shared_ptr<const FaceProduct> CellOperators::face(const HatShape shape)
{
  return faces.get(
      {shape.key()},
      [&]
      {
        const Matrix product = hat_product(space.kind.face(), shape, space.degree + 1, space.degree)
                                   .select_rows(space.face_modes);
        return FaceProduct{product.select_columns(space.face_scalars.raise(space.face_modes)),
                           product};
      });
}
} // namespace hypercircle::internal
