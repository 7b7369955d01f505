#include "patch/dof_values.h"

#include "core/threads.h"

namespace hypercircle::internal
{
namespace
{
/// The values of DoFs that other ranks own, from those ranks.
std::vector<double> fetch_values(const Communicator &ranks, const dealii::IndexSet &owned,
                                 const std::vector<double> &values, const dealii::IndexSet &wanted)
{
  if (ranks.size() == 1)
    return {};
  const auto owners = dealii::Utilities::MPI::compute_index_owner(owned, wanted, ranks.get());
  Mail mail;
  std::size_t position = 0;
  for (const dealii::types::global_dof_index index : wanted)
    mail[owners[position++]].write(index);
  const auto reply = [&](Message &request, Message &answer) {
    answer.write(values[owned.index_within_set(request.read<dealii::types::global_dof_index>())]);
  };
  mail = ranks.ask(std::move(mail), reply);
  std::vector<double> result;
  result.reserve(owners.size());
  for (const unsigned owner : owners)
    result.push_back(mail[owner].read<double>());
  return result;
}
} // namespace

template <int dim, int spacedim>
void read_dofs(const Solution<dim, spacedim> &solution, const std::vector<Indices> &orders,
               const Mesh &mesh, CellData &result)
{
  std::vector<double> values;
  mesh.ranks.collectively([&] { values = solution.owned_values(); });
  const dealii::IndexSet &owned = solution.dof_handler.locally_owned_dofs();

  using Index = dealii::types::global_dof_index;
  owned.compress();
  const Index first =
      owned.n_elements() > 0 && owned.is_contiguous() ? owned.nth_index_in_set(0) : owned.size();
  std::multimap<Index, double *> missing;
  const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    std::vector<Index> indices;
    std::vector<std::pair<Index, double *>> foreign;
    for (unsigned c = begin; c < end; ++c)
    {
      const auto cell = cell_of(solution.dof_handler, mesh, c);
      indices.resize(cell->get_fe().n_dofs_per_cell());
      cell->get_dof_indices(indices);
      double *row = result[c];
      for (const unsigned i : orders[cell->active_fe_index()])
        if (const Index index = indices[i]; index >= first && index - first < values.size())
          *row++ = values[index - first];
        else if (owned.is_element(index))
          *row++ = values[owned.index_within_set(index)];
        else
          foreign.emplace_back(index, row++);
    }
    return [&missing, foreign = std::move(foreign)]
    { missing.insert(foreign.begin(), foreign.end()); };
  };
  for_each_chunk(mesh.n_owned, 2048, work);

  dealii::IndexSet wanted(owned.size());
  for (const auto &entry : missing)
    wanted.add_index(entry.first);
  wanted.compress();
  const std::vector<double> fetched = fetch_values(mesh.ranks, owned, values, wanted);
  for (const auto &[index, target] : missing)
    *target = fetched[wanted.index_within_set(index)];
}

template void read_dofs(const Solution<2> &, const std::vector<Indices> &, const Mesh &,
                        CellData &);
template void read_dofs(const Solution<3> &, const std::vector<Indices> &, const Mesh &,
                        CellData &);
template void read_dofs(const Solution<1, 2> &, const std::vector<Indices> &, const Mesh &,
                        CellData &);
template void read_dofs(const Solution<2, 3> &, const std::vector<Indices> &, const Mesh &,
                        CellData &);
} // namespace hypercircle::internal
