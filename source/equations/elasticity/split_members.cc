#include "equations/elasticity/split_members.h"

namespace hypercircle::internal
{
namespace
{
constexpr unsigned n_sides = SplitMember::n_sides;
constexpr unsigned n_balances = 6; ///< Three forces, and then three moments.

SplitInput::Corner make_corner(const HdivSpace &space, const SplitStresses &split,
                               const Space &nodal, const unsigned corner)
{
  const CellKind kind = space.kind;
  const SplitMember member{0, corner};
  const HatShape hat = HatShape::of_corner(kind, corner);
  const unsigned m = space.face_size();
  const unsigned per_row = split.lifting.columns() / 3;
  SplitInput::Corner result;
  Indices unknowns;
  for (unsigned side = 0; side < n_sides; ++side)
  {
    result.products[side] =
        hat_product(kind.face(), hat.on_face(kind, member.face(side)), space.degree, space.degree);
    for (unsigned i = 0; i < 3 * m; ++i)
      unknowns.push_back(i / m * per_row + member.face(side) * m + i % m);
  }
  for (unsigned i = 0; i < 3 * per_row; ++i)
    if (i % per_row >= space.trace_size())
      unknowns.push_back(i);
  result.gram_table = split.gram_table(split.lifting.select_columns(unknowns));
  result.cell_product = hat_product(kind, hat, space.degree, space.degree);
  for (const Coordinates &node : nodal.nodes().points())
    result.hat_values.push_back(kind.corner_function(corner, node));
  return result;
}

/// Adds the moment of n forces with their arms, both of which are stored by components.
void add_moment(const Lanes *arms, const Lanes *forces, const std::size_t n, Lanes *moment)
{
  for (std::size_t i = 0; i < 3; ++i)
  {
    const std::size_t a = (i + 1) % 3 * n;
    const std::size_t b = (i + 2) % 3 * n;
    moment[i] += dot(arms + a, forces + b, n) - dot(arms + b, forces + a, n);
  }
}

/// The members of one corner in the lanes. Its unknowns are the traces of the field on the
/// reference cell, which the mean Jacobian takes to tractions.
class MemberProblem
{
public:
  MemberProblem(const SplitInput &input, const unsigned corner)
      : input(input), member{0, corner}, tables(input.corners[corner]), positions(input.positions),
        m(input.space.face_size()), n_modes(input.space.scalars.size()), n_traces(3 * n_sides * m),
        n(n_traces + n_balances), system((n + 1) * n), arms(n_traces), shares(n_traces, 0.),
        divergence(3 * n_modes, 0.), transfers(n_sides * m * m), work(n_traces),
        response(n_traces * n_traces)
  {
  }

  HYPERCIRCLE_VECTORIZED void solve(const Batch &batch, const std::vector<CellData> *forces)
  {
    positions.reinit(batch);
    jacobian = positions.mean_jacobian();
    std::fill(&system[n_traces * n], system.data() + system.size(), Lanes(0.));
    read_arms();
    if (forces == nullptr)
      read_loads(batch);
    else
      read_forces(batch, *forces);
    write_energy(batch);
    write_balances();
    sweep_lanes(n, system.data());

    for (unsigned side = 0; side < n_sides; ++side)
      for (unsigned l = 0; l < n_lanes; ++l)
      {
        const Matrix &transfer = input.from_first_side(batch.cells[l], member.face(side));
        for (std::size_t i = 0; i < m * m; ++i)
          transfers[side * m * m + i][l] = transfer(i % m, i / m);
      }
    Lanes *excess = right_side();
    to_tractions(excess);
    std::transform(excess, excess + n_traces, shares.begin(), excess, std::minus<>());
    to_first_sides(excess);
    for (std::size_t i = 0; i < n_traces; ++i)
    {
      for (std::size_t j = 0; j < n_traces; ++j)
        response[i * n_traces + j] = 0. - system[std::max(i, j) * n + std::min(i, j)];
      to_tractions(&response[i * n_traces]);
      to_first_sides(&response[i * n_traces]);
    }
    for (std::size_t i = 0; i < n_traces; ++i)
    {
      for (std::size_t j = 0; j < n_traces; ++j)
        system[i * n_traces + j] = response[j * n_traces + i];
      to_tractions(&system[i * n_traces]);
      to_first_sides(&system[i * n_traces]);
    }
  }

  /// The @p list has the place of each lane among the members.
  void store(const Batch &list, std::vector<SplitMember> &members)
  {
    std::array<double *, n_lanes> excesses{};
    std::array<double *, n_lanes> responses{};
    for (unsigned l = 0; l < list.size; ++l)
    {
      excesses[l] = (members[list.cells[l]].excess = Matrix(1, n_traces)).data();
      responses[l] = (members[list.cells[l]].response = Matrix(n_traces, n_traces)).data();
    }
    scatter_lanes(right_side(), n_traces, excesses, list.size, Write::assign);
    scatter_lanes(system.data(), n_traces * n_traces, responses, list.size, Write::assign);
  }

private:
  Lanes *right_side() { return &system[n * n]; }

  /// Finds the arms about the vertex, on the sides and at the nodes.
  void read_arms()
  {
    const std::size_t n_nodes = tables.hat_values.size();
    const std::size_t vertex =
        std::max_element(tables.hat_values.begin(), tables.hat_values.end()) -
        tables.hat_values.begin();
    nodes.resize(3 * n_nodes);
    positions.at_nodes(nodes.data());
    for (std::size_t side = 0; side < n_sides; ++side)
      positions.on_face(member.face(side), &arms[3 * side * m]);
    for (std::size_t row = 0; row < 3; ++row)
    {
      const Lanes origin = nodes[row * n_nodes + vertex];
      for (std::size_t side = 0; side < n_sides; ++side)
        arms[(3 * side + row) * m] -= origin;
      for (std::size_t i = 0; i < n_nodes; ++i)
        nodes[row * n_nodes + i] -= origin;
    }
  }

  /// The shares and the divergence stay zero.
  void read_forces(const Batch &batch, const std::vector<CellData> &forces)
  {
    for (std::size_t side = 0; side < n_sides; ++side)
    {
      Lanes *own = right_side() + 3 * side * m;
      for (std::size_t row = 0; row < 3; ++row)
        forces[row].gather(batch, member.face(side) * m, m, own + row * m);
      transform<3, true>(&jacobian, 0, m, own, own);
    }
  }

  /// Finds the hat times the residual, and the force and the moment that the tractions must have.
  void read_loads(const Batch &batch)
  {
    const std::size_t n_nodes = tables.hat_values.size();
    LaneVector residual(nodes.size());
    Lanes *force = right_side() + n_traces;
    Lanes *moment = force + 3;
    for (std::size_t row = 0; row < 3; ++row)
    {
      input.columns[row].moments.gather(batch, work.data());
      multiply(tables.cell_product, work.data(), &divergence[row * n_modes]);
      multiply(input.cell_work, work.data(), &residual[row * n_nodes]);
      force[row] = divergence[row * n_modes];
    }
    for (std::size_t side = 0; side < n_sides; ++side)
    {
      const unsigned face = member.face(side);
      for (std::size_t row = 0; row < 3; ++row)
      {
        input.shares[row].gather(batch, face * m, m, work.data());
        multiply(tables.products[side], work.data(), &shares[(3 * side + row) * m]);
        multiply(input.face_works[face], work.data(), &residual[row * n_nodes], Write::subtract);
      }
      add_moment(&arms[3 * side * m], &shares[3 * side * m], m, moment);
    }
    // Galerkin orthogonality holds for the interpolant of the hat times a rotation.
    for (std::size_t i = 0; i < nodes.size(); ++i)
      nodes[i] *= tables.hat_values[i % n_nodes];
    add_moment(nodes.data(), residual.data(), n_nodes, moment);
  }

  void write_energy(const Batch &batch)
  {
    LaneMatrix inverse;
    const SplitStresses::Metric metric = input.metric(batch, jacobian, inverse);
    SplitStresses::write_gram(tables.gram_table, metric, n_traces, n, system.data());

    transform<3>(&inverse, 0, n_modes, divergence.data(), divergence.data());
    for (unsigned j = 0, i = n_traces; j < divergence.size(); ++j)
      if (j % n_modes > 0)
      {
        multiply(tables.gram_table.block(i * (i + 1) / 2, 0, n_traces, metric.size()),
                 metric.data(), work.data());
        for (std::size_t t = 0; t < n_traces; ++t)
          right_side()[t] -= divergence[j] * work[t];
        ++i;
      }
  }

  void write_balances()
  {
    for (std::size_t i = 0; i < 3; ++i)
    {
      const std::size_t a = (i + 1) % 3;
      const std::size_t b = (i + 2) % 3;
      for (std::size_t t = 0; t < n_traces; ++t)
      {
        const std::size_t row = t / m % 3;
        const Lanes *arm = &arms[t - row * m];
        if (t % m == 0)
          system[(n_traces + i) * n + t] = jacobian[i][row];
        system[(n_traces + 3 + i) * n + t] =
            arm[a * m] * jacobian[b][row] - arm[b * m] * jacobian[a][row];
      }
      // A constant skew part has no energy. The square of the moment, which is given anyway, makes
      // the matrix regular.
      const Lanes *moment = &system[(n_traces + 3 + i) * n];
      const Lanes weight = system[0] / dot(moment, moment, n_traces);
      for (std::size_t t = 0; t < n_traces; ++t)
      {
        const Lanes factor = weight * moment[t];
        for (std::size_t u = 0; u <= t; ++u)
          system[t * n + u] += factor * moment[u];
      }
    }
  }

  void to_tractions(Lanes *traces) const
  {
    for (std::size_t side = 0; side < n_sides; ++side, traces += 3 * m)
      transform<3>(&jacobian, 0, m, traces, traces);
  }

  void to_first_sides(Lanes *tractions)
  {
    std::copy_n(tractions, n_traces, work.begin());
    for (std::size_t side = 0; side < n_sides; ++side)
      for (std::size_t i = 0; i < m; ++i)
      {
        const Lanes *own = &work[3 * side * m];
        const Lanes *factors = &transfers[(side * m + i) * m];
        std::array<Lanes, 3> sums = {0., 0., 0.};
        for (std::size_t j = 0; j < m; ++j)
          for (std::size_t row = 0; row < 3; ++row)
            sums[row] += factors[j] * own[row * m + j];
        for (std::size_t row = 0; row < 3; ++row)
          tractions[(3 * side + row) * m + i] = sums[row];
      }
  }

  const SplitInput &input;
  const SplitMember member;
  const SplitInput::Corner &tables;
  PositionModes positions;
  const std::size_t m, n_modes, n_traces, n;
  LaneMatrix jacobian{};
  /// The energy and the balances as a saddle point problem, followed by its right-hand side.
  LaneVector system;
  LaneVector nodes, arms, shares, divergence, transfers, work, response;
};
} // namespace

SplitInput::SplitInput(const Body &body, const std::vector<FluxColumn> &columns,
                       const std::vector<CellData> &traces)
    : mesh(body.material.mesh), space(body.positions().space), columns(columns),
      split(SplitStresses::of(space)), positions(body.positions()), moduli(mesh.n_owned),
      shares(columns.size(), CellData(mesh.n_owned, space.trace_size())),
      support_tractions(mesh, body.supports.boundary, space.face_scalars),
      identity(Matrix::identity(space.face_size())),
      transfers(mesh.tabulate([&](const Embedding e) { return space.face_transfer(e); }))
{
  const Space nodal = Space::nodal(mesh.kind, mesh.degree);
  const Rule rule = nodal.gauss(space.degree + 1);
  cell_work = (nodal.integrals(rule) * space.scalars.values(rule)).dense();
  for (unsigned i = 0; i < corners.size(); ++i)
  {
    corners[i] = make_corner(space, *split, nodal, i);
    face_works.push_back(nodal.face_moments(i, space.degree).dense().transpose());
  }
  for_each_index(mesh.n_owned, 256,
                 [&](const unsigned cell)
                 {
                   for (const Link &link : mesh.links_of(cell))
                     share_out(traces, cell, link);
                 });
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    moduli[k] = body.material.moduli_for_choice(k);
  mesh.import(moduli);
  for (CellData &row : shares)
    mesh.import(row);
}

void SplitInput::share_out(const std::vector<CellData> &traces, const unsigned cell,
                           const Link &link)
{
  const std::size_t m = space.face_size();
  Matrix share(1, 3 * m);
  for (std::size_t row = 0; row < 3; ++row)
  {
    const double *own = traces[row][cell] + space.trace_size() + link.face * m;
    for (std::size_t i = 0; i < m; ++i)
      if (link.at_boundary())
        share(0, row * m + i) = own[i] - columns[row].neumann.modes(cell, link.face)[i];
      else
      {
        const double *other =
            traces[row][link.neighbor] + space.trace_size() + link.neighbor_face * m;
        share(0, row * m + i) =
            std::inner_product(other, other + m, &transfers[link.embedding.code](i, 0), own[i]) /
            2.;
      }
  }
  if (const Matrix supported = supported_tractions(cell, link); supported.rows() > 0)
    share = share - share * supported;
  for (std::size_t row = 0; row < 3; ++row)
    std::copy_n(&share(0, row * m), m, shares[row][cell] + link.face * m);
}

Matrix SplitInput::supported_tractions(const unsigned cell, const Link &link) const
{
  return support_tractions.supported(columns[0].boundary.condition(link), cell, link.face);
}

SplitStresses::Metric SplitInput::metric(const Batch &batch, const LaneMatrix &jacobian,
                                         LaneMatrix &inverse) const
{
  const Lanes volume = mesh.kind.volume() * abs(invert(3, jacobian, inverse));
  std::array<Lanes, 2> compliances;
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; i < 2; ++i)
      compliances[i][l] = 1. / (volume[l] * moduli[batch.cells[l]][i]);
  return split->metric(from_regular(mesh.kind, jacobian), compliances[0], compliances[1]);
}

const Matrix &SplitInput::from_first_side(const unsigned cell, const unsigned face) const
{
  const Link &link = mesh.link(cell, face);
  return link.at_boundary() || mesh.is_listed_by(cell, link) ? identity
                                                             : transfers[link.embedding.code];
}

std::vector<SplitMember> solve_members(const SplitInput &input, const std::vector<CellData> *forces,
                                       std::vector<SplitMember> members)
{
  for (unsigned corner = 0; corner < input.corners.size(); ++corner)
  {
    Indices places;
    for (unsigned i = 0; i < members.size(); ++i)
      if (members[i].corner == corner)
        places.push_back(i);
    MemberProblem problem(input, corner);
    for (const Batch &list : batches(places))
    {
      Batch batch = list;
      for (unsigned &cell : batch.cells)
        cell = members[cell].cell;
      problem.solve(batch, forces);
      problem.store(list, members);
    }
  }
  return members;
}

std::vector<CellData> energy_derivative(const SplitInput &input,
                                        const std::vector<CellData> &traces, const bool is_loaded)
{
  const Matrix &lifting = input.split->lifting;
  const std::size_t n = lifting.columns() / 3;
  const std::size_t n_traces = input.space.trace_size();
  std::vector<CellData> result(3, CellData(input.mesh.n_cells(), n_traces));
  const auto work = [&](const Indices &cells)
  {
    PositionModes positions = input.positions;
    LaneVector data(3 * n);
    LaneVector field(lifting.rows());
    for (const Batch &batch : batches(cells))
    {
      positions.reinit(batch);
      LaneMatrix inverse;
      const SplitStresses::Metric metric = input.metric(batch, positions.mean_jacobian(), inverse);
      std::fill(data.begin(), data.end(), Lanes(0.));
      for (std::size_t row = 0; row < 3; ++row)
      {
        traces[row].gather(batch, 0, n_traces, &data[row * n]);
        if (is_loaded)
          input.columns[row].moments.gather(batch, 1, n - n_traces, &data[row * n + n_traces]);
      }
      transform<3>(&inverse, 0, n, data.data(), data.data());
      multiply(lifting, data.data(), field.data());
      multiply(lifting.transposed_view(), input.split->weigh(metric, field.data()).data(),
               data.data());
      transform<3, true>(&inverse, 0, n, data.data(), data.data());
      for (std::size_t row = 0; row < 3; ++row)
        result[row].scatter(batch, &data[row * n]);
    }
  };
  input.mesh.for_owned_cells(work);
  return result;
}
} // namespace hypercircle::internal
