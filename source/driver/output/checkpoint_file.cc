#include "driver/output/checkpoint_file.h"

#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/base/mpi.h>

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <sstream>

namespace hypercircle::driver
{
namespace MPI = dealii::Utilities::MPI;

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
} // namespace

void CheckpointFile::write(const Path &path, const Fields &fields, const std::string &records,
                           const std::size_t record_size)
{
  const std::uint64_t count = records.size() / record_size;
  std::uint64_t end = 0;
  MPI_Scan(&count, &end, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  const std::uint64_t total = sum_over_ranks(count);
  const std::uint64_t sum =
      sum_over_ranks(checksum_of(records.data(), record_size, end - count, count));

  std::string content;
  if (MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
  {
    std::string text;
    for (const auto &[name, value] : fields)
      text.append(name)
          .append("\n")
          .append(std::to_string(value.size()))
          .append("\n")
          .append(value)
          .append("\n");
    std::ostringstream head;
    head << signature << format_version << '\n'
         << text.size() << ' ' << total << ' ' << record_size << ' ' << sum + checksum(text)
         << '\n';
    content = head.str() + text;
  }
  write_file_together(path, content + records);
}

CheckpointFile::CheckpointFile(Path location) : path(std::move(location))
{
  std::uint64_t expected = 0;
  collectively(MPI_COMM_WORLD, [&] { expected = read_header(); });
  const std::uint64_t n_ranks = MPI::n_mpi_processes(MPI_COMM_WORLD);
  const std::uint64_t rank = MPI::this_mpi_process(MPI_COMM_WORLD);
  const std::uint64_t first = count * rank / n_ranks;
  if (sum_over_ranks(checksum_of(record(first), size, first,
                                 count * (rank + 1) / n_ranks - first)) != expected)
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

  std::istringstream text(std::string(bytes.substr(0, text_size)));
  std::size_t length = 0;
  for (std::string name; std::getline(text, name) && text >> length && length < text_size;
       text.ignore())
  {
    fields[name].resize(length);
    text.ignore().read(fields[name].data(), static_cast<std::streamsize>(length));
  }
  return expected - checksum(bytes.substr(0, text_size));
}

std::string CheckpointFile::field(const std::string &name, const std::string &fallback) const
{
  const auto found = fields.find(name);
  return found == fields.end() ? fallback : found->second;
}

void CheckpointFile::refuse_as_damaged() const
{
  refuse(quote(path) + " is damaged. Restore it from a copy, or run without --resume.");
}
} // namespace hypercircle::driver
