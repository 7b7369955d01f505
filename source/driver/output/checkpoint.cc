#include "driver/output/checkpoint.h"

#include "driver/block_list.h"
#include "driver/limits.h"
#include "driver/parameters/estimators.h"
#include "extraction/mesh/mesh_reader.h"

#include <deal.II/dofs/dof_accessor.h>

#include <boost/algorithm/string/erase.hpp>
#include <boost/iterator/counting_iterator.hpp>

namespace hypercircle::driver
{
namespace
{
/// The start of a record. Its nodal values follow.
struct CellKey
{
  bool operator<(const CellKey &other) const
  {
    return std::tie(tree, path) < std::tie(other.tree, other.path);
  }

  std::uint32_t tree = 0;
  std::uint16_t level = 0;
  std::uint16_t element = 0; ///< Its degree, less the lowest of the run.
  std::uint64_t path = 0;    ///< The child numbers, from the highest bits down.
};

/// The coarse cell id of a distributed triangulation is the number of p4est's tree.
template <int dim>
CellKey key_of(const dealii::CellId &id)
{
  CellKey key{static_cast<std::uint32_t>(id.get_coarse_cell_id()), 0, 0, 0};
  for (const std::uint64_t child : id.get_child_indices())
    key.path |= child << (64 - dim * ++key.level);
  return key;
}

CellKey key_of(const char *record)
{
  CellKey key;
  std::memcpy(&key, record, sizeof(key));
  return key;
}

/// Deals out the records so that the ranks hold them in the order of their trees. Collective.
std::string sort_records(std::string records, const std::size_t size, const std::uint64_t n_trees)
{
  const internal::Blocks trees{internal::Communicator(MPI_COMM_WORLD), n_trees};
  internal::Messages messages;
  for (std::size_t i = 0; i < records.size(); i += size)
    messages[trees.home(key_of(&records[i]).tree)].write(&records[i], size);
  messages = trees.ranks.exchange(std::move(messages));
  std::vector<const char *> order;
  for (const auto &[rank, message] : messages)
    for (std::size_t i = 0; i < message.bytes.size(); i += size)
      order.push_back(&message.bytes[i]);
  std::sort(order.begin(), order.end(),
            [](const char *a, const char *b) { return key_of(a) < key_of(b); });
  records.clear();
  for (const char *record : order)
    records.append(record, size);
  return records;
}

/// Whether an entry must keep its value when a run resumes.
bool defines_problem(const std::string &name)
{
  const std::string section = name.substr(0, name.find('/'));
  return (section != "Adaptivity" || name == "Adaptivity/Refinement") && section != "Output" &&
         section != "Solver" && name != "Plugins" && name != "Mesh/File" && name != "Mesh/Geometry";
}

bool mean_the_same(const std::string &a, const std::string &b)
{
  return boost::erase_all_copy(lower_case(a), " ") == boost::erase_all_copy(lower_case(b), " ");
}
} // namespace

template <int dim>
void write_checkpoint(const Path &path, const Settings &settings, const std::string &mesh_checksum,
                      CheckpointFile::Fields fields, const CheckpointFile::Fields &shares,
                      const History &history, const models::Solver<dim> &solver)
{
  const dealii::DoFHandler<dim> &dof_handler = solver.system_dofs();
  std::map<CellKey, typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
  unsigned n_values = 0;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      CellKey key = key_of<dim>(cell->id());
      key.element = cell->active_fe_index();
      cells.emplace(key, cell);
      n_values = std::max(n_values, cell->get_fe().n_dofs_per_cell());
    }
  n_values = dealii::Utilities::MPI::max(n_values, MPI_COMM_WORLD);
  dealii::Vector<double> values;
  std::string records;
  for (const auto &[key, cell] : cells)
  {
    values.reinit(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_values(solver.system_vector(), values);
    values.grow_or_shrink(n_values);
    records.append(reinterpret_cast<const char *>(&key), sizeof(key));
    records.append(reinterpret_cast<const char *>(values.data()), n_values * sizeof(double));
  }
  const std::size_t size = sizeof(CellKey) + n_values * sizeof(double);
  if (const auto &mesh = dof_handler.get_triangulation(); internal::is_fully_distributed(mesh))
    records = sort_records(std::move(records), size, mesh.n_global_coarse_cells());
  CheckpointFile::write(path,
                        StoredRun::describe(settings, mesh_checksum, history, std::move(fields)),
                        shares, records, size);
}

bool adopt_stored_choices(const Path &path, Settings &settings)
{
  const CheckpointFile file(path);
  if (const std::string name = "Discretization/Mapping degree"; settings.text(name) == "auto")
    settings.replace(name, file.field("entry " + name, "auto"));
  // These were the defaults of all problems when some stored runs began.
  for (const auto &[name, value] :
       {std::pair("Estimation/Estimators", "equilibrated"), {"Discretization/Degree", "1"}})
    if (file.field(std::string("entry ") + name) == value)
      settings.set_default(name, value);
  return file.field("entry Mesh/Shapes").empty() || !file.field(keeps_cells_field).empty();
}

CheckpointFile::Fields StoredRun::describe(const Settings &settings,
                                           const std::string &mesh_checksum, const History &history,
                                           CheckpointFile::Fields fields)
{
  fields.insert({{"mesh file", mesh_checksum}, {"history", history.as_csv()}});
  if (const std::string blocks = settings.blocks_as_text("Tolerance"); !blocks.empty())
    fields["blocks"] = blocks;
  for (const Settings::Entry &entry : settings.entries())
    if (defines_problem(entry.name))
      fields["entry " + entry.name] = entry.value;
  return fields;
}

StoredRun::StoredRun(const Path &path, const Settings &settings, const std::string &mesh_checksum)
    : file(path)
{
  const auto differs = [&](const std::string &difference)
  {
    refuse(quote(path) + " belongs to another problem: " + difference +
           ". Undo the change, or run without --resume.");
  };
  for (const Settings::Entry &entry : settings.entries())
  {
    // An entry that is younger than the checkpoint had the effect of its default.
    const std::string stored = file.field("entry " + entry.name, entry.default_value);
    // A run that keeps the cells of its file may say that they are the domain.
    if (entry.name == "Mesh/Shapes" && (!knows_shapes() || !file.field(keeps_cells_field).empty()))
      continue;
    if (defines_problem(entry.name) && !mean_the_same(stored, entry.value))
      differs(entry.name + " was " + quote(stored) + " and is now " + quote(entry.value));
  }
  if (!mean_the_same(file.field("blocks"), settings.blocks_as_text("Tolerance")))
    differs("Materials, Boundaries or Quantities differ in more than a tolerance");
  if (file.field("mesh file") != mesh_checksum)
    differs("the contents of Mesh/File or Mesh/Geometry differ");

  rows = History::rows_from_csv(file.field("history"), estimator_names(settings).size(),
                                quantity_estimator(settings).has_value(),
                                settings.blocks("Quantities").size());
  if (rows.empty())
    file.refuse_as_damaged();
}

template <int dim>
Checkpoint<dim>::Checkpoint(const Path &path, const Settings &settings,
                            const std::string &mesh_checksum)
    : StoredRun(path, settings, mesh_checksum)
{
  if (file.record_size() < sizeof(CellKey))
    file.refuse_as_damaged();
}

template <int dim>
std::size_t Checkpoint<dim>::find(const dealii::CellId &id) const
{
  CellKey key = key_of<dim>(id);
  if (!stored_tree.empty())
    key.tree = stored_tree[key.tree];
  const std::size_t i = *std::partition_point(
      boost::counting_iterator<std::size_t>(0), boost::counting_iterator(file.n_records()),
      [&](const std::size_t k) { return key_of(file.record(k)) < key; });
  if (i == file.n_records() || key < key_of(file.record(i)) ||
      key_of(file.record(i)).level > limits::deepest_level<dim>)
    file.refuse_as_damaged();
  return i;
}

template <int dim>
bool Checkpoint<dim>::has_children(const dealii::CellId &id) const
{
  return key_of(file.record(find(id))).level > key_of<dim>(id).level;
}

template <int dim>
void Checkpoint<dim>::restore_solution(models::Solver<dim> &solver) const
{
  const dealii::DoFHandler<dim> &dof_handler = solver.system_dofs();
  if (file.n_records() != dof_handler.get_triangulation().n_global_active_cells())
    file.refuse_as_damaged();
  solver.set_degrees(
      [&](const auto &cell)
      {
        const unsigned element = key_of(file.record(find(cell->id()))).element;
        if (element >= dof_handler.get_fe_collection().size())
          file.refuse_as_damaged();
        return dof_handler.get_fe(element).degree;
      });
  solver.restore(
      [&](const auto &cell, dealii::Vector<double> &values)
      {
        if (file.record_size() < sizeof(CellKey) + values.size() * sizeof(double))
          file.refuse_as_damaged();
        std::memcpy(values.data(), file.record(find(cell->id())) + sizeof(CellKey),
                    values.size() * sizeof(double));
      });
}

template void write_checkpoint(const Path &, const Settings &, const std::string &,
                               CheckpointFile::Fields, const CheckpointFile::Fields &,
                               const History &, const models::Solver<2> &);
template void write_checkpoint(const Path &, const Settings &, const std::string &,
                               CheckpointFile::Fields, const CheckpointFile::Fields &,
                               const History &, const models::Solver<3> &);
template class Checkpoint<2>;
template class Checkpoint<3>;
} // namespace hypercircle::driver
