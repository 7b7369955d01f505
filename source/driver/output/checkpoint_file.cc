#include "driver/output/checkpoint_file.h"

#include "driver/block_list.h"
#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/base/mpi.h>

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <list>
#include <sstream>

namespace hypercircle::driver
{
namespace
{
constexpr std::string_view signature = "hypercircle checkpoint ";
constexpr unsigned format_version = 1;

/// The share of some records in the checksum. It depends on their places, and not on the ranks.
std::uint64_t checksum_of(const char *records, const std::size_t size, const std::uint64_t first,
                          const std::uint64_t count)
{
  std::uint64_t sum = 0;
  for (std::uint64_t i = 0; i < count; ++i)
    sum += (2 * (first + i) + 1) * checksum({records + i * size, size});
  return sum;
}

std::uint64_t sum_over_ranks(std::uint64_t value)
{
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

/// The size and the checksum of a text that is laid out as by write_file_together().
std::array<std::uint64_t, 2> size_and_checksum(const std::vector<std::string_view> &parts)
{
  const internal::Communicator ranks(MPI_COMM_WORLD);
  std::uint64_t size = 0;
  std::uint64_t result = 0;
  for (auto part = parts.rbegin(); part != parts.rend(); ++part)
  {
    const auto [offset, total] = ranks.place(part->size());
    size += total;
    result ^= checksum(*part, size - offset - part->size());
  }
  MPI_Allreduce(MPI_IN_PLACE, &result, 1, MPI_UINT64_T, MPI_BXOR, MPI_COMM_WORLD);
  return {size, result};
}

std::string start_of_field(const std::string &name, const std::uint64_t size)
{
  return name + '\n' + std::to_string(size) + '\n';
}
} // namespace

void CheckpointFile::write(const Path &path, const Fields &fields, const Fields &shares,
                           const std::string &records, const std::size_t record_size)
{
  const internal::Communicator ranks(MPI_COMM_WORLD);
  const bool is_first = ranks.rank() == 0;
  std::list<std::string> lines;
  const auto of_first_rank = [&](const std::string &text) -> std::string_view
  { return lines.emplace_back(is_first ? text : ""); };

  std::string whole_fields;
  for (const auto &[name, value] : fields)
    whole_fields += start_of_field(name, value.size()) + value + '\n';
  std::vector<std::string_view> parts = {of_first_rank(whole_fields)};
  for (const auto &[name, share] : shares)
    parts.insert(parts.end(), {of_first_rank(start_of_field(name, sum_over_ranks(share.size()))),
                               share, of_first_rank("\n")});
  const auto [text_size, text_checksum] = size_and_checksum(parts);

  const std::uint64_t count = records.size() / record_size;
  const auto [first, total] = ranks.place(count);
  const std::uint64_t sum = sum_over_ranks(checksum_of(records.data(), record_size, first, count));
  std::ostringstream head;
  head << signature << format_version << '\n'
       << text_size << ' ' << total << ' ' << record_size << ' ' << sum + text_checksum << '\n';
  parts.insert(parts.begin(), of_first_rank(head.str()));
  parts.emplace_back(records);
  write_file_together(path, parts);
}

CheckpointFile::CheckpointFile(Path location) : path(std::move(location))
{
  std::uint64_t expected = 0;
  collectively(MPI_COMM_WORLD, [&] { expected = read_header(); });
  const internal::Communicator ranks(MPI_COMM_WORLD);
  const internal::Blocks cells{ranks, count};
  const internal::Blocks letters{ranks, text.size()};
  const std::uint64_t of_records =
      sum_over_ranks(checksum_of(record(cells.first()), size, cells.first(), cells.n_own()));
  const std::string_view share = text.substr(letters.first(), letters.n_own());
  if (of_records + size_and_checksum({share})[1] != expected)
    refuse_as_damaged();
}

std::uint64_t CheckpointFile::read_header()
{
  std::error_code error;
  const std::size_t n_bytes = std::filesystem::file_size(path, error);
  if (n_bytes == 0)
    refuse_as_damaged();
  const int descriptor = error ? -1 : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  void *start =
      descriptor < 0 ? MAP_FAILED : mmap(nullptr, n_bytes, PROT_READ, MAP_SHARED, descriptor, 0);
  const int cause = error ? error.value() : errno;
  close(descriptor);
  if (start == MAP_FAILED)
    refuse("Cannot read " + quote(path) + ": " + std::generic_category().message(cause) + ".");
  mapping = std::shared_ptr<void>(start, [n_bytes](void *address) { munmap(address, n_bytes); });
  std::string_view bytes(static_cast<const char *>(start), n_bytes);
  if (bytes.substr(0, signature.size()) != signature)
    refuse_as_damaged();

  std::istringstream head(std::string(bytes.substr(signature.size(), 200)));
  unsigned version = 0;
  if (head >> version && version > format_version)
    refuse(quote(path) + " has the format " + std::to_string(version) +
           ", which needs a newer hypercircle.");
  std::size_t text_size = 0;
  std::uint64_t expected = 0;
  if (!(head >> text_size >> count >> size >> expected) || head.get() != '\n' || version == 0)
    refuse_as_damaged();
  bytes.remove_prefix(signature.size() + head.tellg());
  if (text_size > bytes.size() || size == 0 || (bytes.size() - text_size) % size != 0 ||
      (bytes.size() - text_size) / size != count)
    refuse_as_damaged();
  records = bytes.data() + text_size;

  text = bytes.substr(0, text_size);
  std::string_view rest = text;
  const auto take = [&](const std::size_t length)
  {
    if (length >= rest.size())
      refuse_as_damaged();
    const std::string_view line = rest.substr(0, length);
    rest.remove_prefix(length + 1);
    return line;
  };
  while (!rest.empty())
  {
    const std::string name(take(rest.find('\n')));
    const std::string length(take(rest.find('\n')));
    fields[name] = take(std::strtoull(length.c_str(), nullptr, 10));
  }
  return expected;
}

std::string_view CheckpointFile::bytes(const std::string &name) const
{
  const auto found = fields.find(name);
  return found == fields.end() ? std::string_view() : found->second;
}

std::string CheckpointFile::field(const std::string &name, const std::string &fallback) const
{
  return fields.count(name) == 0 ? fallback : std::string(bytes(name));
}

void CheckpointFile::refuse_as_damaged() const
{
  refuse(quote(path) + " is damaged. Restore it from a copy, or run without --resume.");
}
} // namespace hypercircle::driver
