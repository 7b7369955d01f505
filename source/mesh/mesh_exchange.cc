// The members of Mesh that move records and data between ranks.

#include "mesh/mesh.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
void Mesh::write_cell(const unsigned cell, Message &message) const
{
  const dealii::ArrayView<const Link> list = links_of(cell);
  message.write(cells[cell]);
  message.write(list.size());
  message.write(list.data(), list.size());
  message.write(&hat(cell, 0), hats_per_cell);
  message.write(geometry[cell], geometry.width(cell));
}

void Mesh::read_cell(Message &message)
{
  const unsigned cell = n_cells();
  cells.push_back(message.read<Cell>());
  copies[cells.back().id] = cell;
  for (auto n = message.read<std::size_t>(); n > 0; --n)
    links.push_back(message.read<Link>());
  first_link.push_back(links.size());
  for (unsigned i = 0; i < hats_per_cell; ++i)
    hats.push_back(message.read<Hat>());
  const unsigned width = dim() * geometry_space_of(geometry_degree_of(cell)).size();
  message.read(geometry.append(width), width);
}

void Mesh::resolve_links()
{
  const auto resolve = [&](const std::size_t i)
  {
    if (Link &link = links[i]; !link.at_boundary() && link.owner == ranks.rank())
      link.neighbor = index_of(link.id);
    else if (!link.at_boundary())
      link.neighbor = copies.count(link.id) == 0 ? no_cell : copies.at(link.id);
  };
  for_each_index(links.size(), 16384, resolve);
}

void Mesh::send_cells(const std::map<unsigned, Indices> &cells_by_rank)
{
  Messages outgoing;
  for (const auto &[rank, list] : cells_by_rank)
  {
    std::set<unsigned> known(sent[rank].begin(), sent[rank].end());
    for (const unsigned cell : list)
      if (known.insert(cell).second)
      {
        sent[rank].push_back(cell);
        write_cell(cell, outgoing[rank]);
      }
  }
  for (auto &[rank, message] : ranks.exchange(std::move(outgoing)))
    while (!message.at_end())
    {
      received[rank].push_back(n_cells());
      read_cell(message);
    }
  resolve_links();
}

void Mesh::fetch_neighbors(const unsigned n_rings)
{
  if (n_rings <= fetched_rings)
    return;
  fetch_neighbors(n_rings - 1);
  Messages requests;
  for (std::size_t i = 0; ranks.size() > 1 && i < links.size(); ++i)
    if (const Link &link = links[i];
        !link.at_boundary() && link.neighbor == no_cell && link.owner != ranks.rank())
      requests[link.owner].write(link.id);
  std::map<unsigned, Indices> wanted;
  for (auto &[rank, message] : ranks.exchange(std::move(requests)))
    while (!message.at_end())
      wanted[rank].push_back(index_of(message.read<GlobalId>()));
  send_cells(wanted);
  fetched_rings = n_rings;
}

void Mesh::pass(const std::map<unsigned, Indices> &from, const std::map<unsigned, Indices> &to,
                const std::function<void(Message &, unsigned)> &write,
                const std::function<void(Message &, unsigned)> &read) const
{
  Messages outgoing;
  for (const auto &[rank, list] : from)
    for (const unsigned cell : list)
      write(outgoing[rank], cell);
  Indices senders;
  for (const auto &[rank, list] : to)
    if (!list.empty())
      senders.push_back(rank);
  for (auto &[rank, message] : ranks.exchange(std::move(outgoing), senders))
    for (const unsigned cell : to.at(rank))
      read(message, cell);
}

namespace
{
dealii::ArrayView<double> part_of_row(CellData &data, const Mesh::Part &part, const unsigned cell)
{
  const auto [first, count] = part ? part(cell) : std::pair(0U, data.width(cell));
  return {data[cell] + first, count};
}
} // namespace

void Mesh::import(CellData &data, const Part &part) const
{
  data.cover(n_cells());
  const auto write = [&](Message &out, const unsigned cell)
  {
    const auto row = part_of_row(data, part, cell);
    out.write(row.data(), row.size());
  };
  const auto read = [&](Message &in, const unsigned cell)
  {
    const auto row = part_of_row(data, part, cell);
    in.read(row.data(), row.size());
  };
  pass(sent, received, write, read);
}

void Mesh::import(SparseCellData &data) const
{
  const auto write = [&](Message &out, const unsigned cell)
  {
    const auto entry = data.find(cell);
    out.write(entry == data.end() ? 0U : static_cast<unsigned>(entry->second.size()));
    if (entry != data.end())
      out.write(entry->second.data(), entry->second.size());
  };
  const auto read = [&](Message &in, const unsigned cell)
  {
    if (const auto size = in.read<unsigned>(); size > 0)
      in.read((data[cell] = std::vector<double>(size)).data(), size);
  };
  pass(sent, received, write, read);
}

void Mesh::export_add(CellData &data, const Part &part) const
{
  const auto write = [&](Message &out, const unsigned cell)
  {
    const auto row = part_of_row(data, part, cell);
    out.write(row.data(), row.size());
  };
  const auto add = [&](Message &in, const unsigned cell)
  {
    for (double &entry : part_of_row(data, part, cell))
      entry += in.read<double>();
  };
  pass(received, sent, write, add);
}
} // namespace hypercircle::internal
