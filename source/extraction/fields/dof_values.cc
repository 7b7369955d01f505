#include "extraction/fields/dof_values.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
Messages ask_owners(const Communicator &ranks, const dealii::IndexSet &owned,
                    const dealii::IndexSet &wanted,
                    const std::function<void(dealii::types::global_dof_index, Message &)> &reply)
{
  if (ranks.size() == 1)
    return {};
  const auto owners = dealii::Utilities::MPI::compute_index_owner(owned, wanted, ranks.get());
  Messages requests;
  auto owner = owners.begin();
  for (const dealii::types::global_dof_index index : wanted)
    requests[*owner++].write(index);
  return ranks.ask(std::move(requests), [&](Message &request, Message &answer)
                   { reply(request.read<dealii::types::global_dof_index>(), answer); });
}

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
  const auto reply = [&](const Index index, Message &answer)
  {
    answer.write(index);
    answer.write(values[owned.index_within_set(index)]);
  };
  for (auto &[rank, message] : ask_owners(mesh.ranks, owned, wanted, reply))
    while (!message.at_end())
    {
      auto [target, end] = missing.equal_range(message.template read<Index>());
      for (const auto value = message.template read<double>(); target != end; ++target)
        *target->second = value;
    }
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
