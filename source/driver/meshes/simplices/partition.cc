#include "driver/meshes/simplices/partition.h"

#include <deal.II/base/exceptions.h>

#include <zoltan_cpp.h>

#include <algorithm>

namespace hypercircle::internal
{
namespace
{
/// Answers Zoltan's queries, for the own block of the cells.
struct Centres
{
  static int count(void *data, int *status)
  {
    *status = ZOLTAN_OK;
    return static_cast<int>(static_cast<Centres *>(data)->block.cells.size());
  }

  static void list(void *data, int /*global_size*/, int /*local_size*/, ZOLTAN_ID_PTR global_ids,
                   ZOLTAN_ID_PTR local_ids, int /*n_weights*/, float * /*weights*/, int *status)
  {
    for (int c = 0, n = count(data, status); c < n; ++c)
      global_ids[c] = static_cast<Centres *>(data)->first + (local_ids[c] = c);
  }

  static int dimension(void *data, int *status)
  {
    *status = ZOLTAN_OK;
    return static_cast<int>(static_cast<Centres *>(data)->block.dim);
  }

  // Zoltan prescribes the types of the arguments.
  // NOLINTNEXTLINE(readability-non-const-parameter)
  static void locate(void *data, int /*global_size*/, int /*local_size*/, ZOLTAN_ID_PTR /*id*/,
                     ZOLTAN_ID_PTR local_id, double *x, int *status)
  {
    const SimplexMesh &block = static_cast<Centres *>(data)->block;
    Coordinates sum{};
    for (unsigned i = 0; i <= block.dim; ++i)
      sum = sum + block.vertices[block.cells[*local_id].vertices[i]];
    std::copy_n((1. / (block.dim + 1) * sum).begin(), block.dim, x);
    *status = ZOLTAN_OK;
  }

  const SimplexMesh &block;
  unsigned first;
};

/// The owner of each cell of the own block.
Indices choose_owners(const DistributedSimplices &mesh)
{
  Indices owners(mesh.cells.own.size(), mesh.ranks.rank());
  if (mesh.ranks.size() == 1)
    return owners;
  const Submesh block = mesh.submesh(mesh.cells.own);
  Centres centres{block, static_cast<unsigned>(mesh.cells.first())};
  float version = 0.F;
  Zoltan_Initialize(0, nullptr, &version);
  Zoltan zoltan(mesh.ranks.get());
  for (const auto &[name, value] : {std::pair("DEBUG_LEVEL", "0"),
                                    {"LB_METHOD", "RCB"},
                                    {"RETURN_LISTS", "EXPORT"},
                                    {"REMAP", "0"},
                                    {"CHECK_GEOM", "0"}})
    zoltan.Set_Param(name, value);
  zoltan.Set_Num_Obj_Fn(Centres::count, &centres);
  zoltan.Set_Obj_List_Fn(Centres::list, &centres);
  zoltan.Set_Num_Geom_Fn(Centres::dimension, &centres);
  zoltan.Set_Geom_Fn(Centres::locate, &centres);

  struct Moves
  {
    int count = 0;
    ZOLTAN_ID_PTR global_ids = nullptr, local_ids = nullptr;
    int *ranks = nullptr, *parts = nullptr;
  };
  Moves in;
  Moves out;
  int changes = 0;
  int global_size = 0;
  int local_size = 0;
  const int status = zoltan.LB_Partition(changes, global_size, local_size, in.count, in.global_ids,
                                         in.local_ids, in.ranks, in.parts, out.count,
                                         out.global_ids, out.local_ids, out.ranks, out.parts);
  for (int i = 0; i < out.count; ++i)
    owners[out.local_ids[i]] = out.ranks[i];
  Zoltan::LB_Free_Part(&out.global_ids, &out.local_ids, &out.ranks, &out.parts);
  AssertThrow(!mesh.ranks.any(status != ZOLTAN_OK && status != ZOLTAN_WARN),
              dealii::ExcMessage("Zoltan could not partition the mesh."));
  return owners;
}

/// Sends each cell of the own block, with its number and its owner, to the ranks that need it.
Messages send_cells(const DistributedSimplices &mesh, const PeriodicLayer &layer)
{
  const Indices owners = choose_owners(mesh);
  const Indices images = layer.least_images();
  const auto corner = [&](const unsigned c, const unsigned i)
  {
    const unsigned vertex = mesh.cells.own[c].vertices[i];
    const unsigned in_layer = layer.find_vertex(vertex);
    return in_layer == SimplexMesh::none ? vertex : layer.vertex_numbers[images[in_layer]];
  };
  VertexRanks users;
  for (unsigned c = 0; c < owners.size() && mesh.ranks.size() > 1; ++c)
    for (unsigned i = 0; i <= mesh.dim; ++i)
      users.emplace_back(corner(c, i), owners[c]);
  users = mesh.unite(std::move(users));

  Messages messages;
  for (unsigned c = 0; c < owners.size(); ++c)
  {
    std::set<unsigned> targets = {owners[c]};
    for (unsigned i = 0; i <= mesh.dim; ++i)
      for (const unsigned rank : ranks_at(users, corner(c, i)))
        targets.insert(rank);
    for (const unsigned rank : targets)
    {
      messages[rank].write(std::array{static_cast<unsigned>(mesh.cells.first() + c), owners[c]});
      messages[rank].write(mesh.cells.own[c]);
    }
  }
  return mesh.ranks.exchange(std::move(messages));
}
} // namespace

Subdomain partition(const DistributedSimplices &mesh)
{
  const PeriodicLayer layer = mesh.periodic_layer();
  Subdomain result;
  std::vector<SimplexMesh::Cell> cells;
  for (auto &[rank, message] : send_cells(mesh, layer))
    while (!message.at_end())
    {
      result.cell_numbers.push_back(message.read<unsigned>());
      result.owners.push_back(message.read<unsigned>());
      cells.push_back(message.read<SimplexMesh::Cell>());
    }
  static_cast<Submesh &>(result) = mesh.submesh(std::move(cells));

  const Indices &numbers = result.cell_numbers;
  for (SimplexMesh::PeriodicFaces faces : layer.faces)
  {
    bool is_here = true;
    for (unsigned &cell : faces.cells)
    {
      const auto [found, end] =
          std::equal_range(numbers.begin(), numbers.end(), layer.cell_numbers[cell]);
      is_here = is_here && found != end;
      cell = found - numbers.begin();
    }
    if (is_here)
      result.joined_faces.push_back(faces);
  }
  return result;
}
} // namespace hypercircle::internal
