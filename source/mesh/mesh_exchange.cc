// The members of Mesh that move records and data between ranks.

#include "mesh/mesh.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
namespace
{
Indices partners(const std::map<unsigned, Indices> &cells_by_rank)
{
  Indices ranks;
  for (const auto &[rank, cells] : cells_by_rank)
    if (!cells.empty())
      ranks.push_back(rank);
  return ranks;
}
} // namespace

void Mesh::write_cell(const unsigned cell, Message &message) const
{
  const Span<Link> list = links_of(cell);
  message.write(cells[cell]);
  message.write(list.size);
  message.write(list.first, list.size);
  message.write(&hat(cell, 0), hats_per_cell);
  message.write(geometry[cell], geometry.width());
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
  message.read(geometry.append(geometry.width()), geometry.width());
}

void Mesh::resolve_links()
{
  const auto resolve = [&](const std::size_t begin, const std::size_t end)
  {
    for (Link *link = &links[begin]; link <= &links[end - 1]; ++link)
      if (link->at_boundary())
        continue;
      else if (link->owner == ranks.rank())
        link->neighbor = index_of(link->id);
      else
      {
        const auto copy = copies.find(link->id);
        link->neighbor = copy == copies.end() ? no_cell : copy->second;
      }
    return Commit();
  };
  for_each_chunk(links.size(), 16384, resolve);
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

void Mesh::fetch_neighbors()
{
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
}

void Mesh::import(CellData &data) const
{
  data.cover(n_cells());
  Messages outgoing;
  for (const auto &[rank, list] : sent)
    for (const unsigned cell : list)
      outgoing[rank].write(data[cell], data.width(cell));
  for (auto &[rank, message] : ranks.exchange(std::move(outgoing), partners(received)))
    for (const unsigned cell : received.at(rank))
      message.read(data[cell], data.width(cell));
}

void Mesh::import(SparseCellData &data) const
{
  Messages outgoing;
  for (const auto &[rank, list] : sent)
    for (unsigned position = 0; position < list.size(); ++position)
      if (const auto entry = data.find(list[position]); entry != data.end())
      {
        outgoing[rank].write(position);
        outgoing[rank].write(entry->second.size());
        outgoing[rank].write(entry->second.data(), entry->second.size());
      }
  for (auto &[rank, message] : ranks.exchange(std::move(outgoing)))
    while (!message.at_end())
    {
      std::vector<double> &values = data[received.at(rank)[message.read<unsigned>()]];
      values.resize(message.read<std::size_t>());
      message.read(values.data(), values.size());
    }
}

void Mesh::import(Degrees &of_cells) const
{
  CellData numbers(n_owned, 1);
  for (unsigned cell = 0; cell < n_owned; ++cell)
    *numbers[cell] = of_cells[cell];
  import(numbers);
  of_cells.resize(n_cells());
  for (unsigned cell = n_owned; cell < n_cells(); ++cell)
    of_cells[cell] = static_cast<std::uint8_t>(*numbers[cell]);
}

void Mesh::export_add(CellData &data) const
{
  Messages outgoing;
  for (const auto &[rank, list] : received)
    for (const unsigned cell : list)
      outgoing[rank].write(data[cell], data.width(cell));
  for (auto &[rank, message] : ranks.exchange(std::move(outgoing), partners(sent)))
    for (const unsigned cell : sent.at(rank))
      for (unsigned i = 0; i < data.width(cell); ++i)
        data[cell][i] += message.read<double>();
}
} // namespace hypercircle::internal
