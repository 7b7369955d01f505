#include "driver/files.h"

#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/base/mpi.h>

#include <boost/crc.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <fstream>

namespace hypercircle::driver
{
namespace
{
/// As fsync(), which on macOS leaves the bytes in the cache of the drive.
int write_to_disk(const int descriptor)
{
#ifdef F_FULLFSYNC
  if (fcntl(descriptor, F_FULLFSYNC) == 0)
    return 0;
#endif
  return fsync(descriptor);
}

/// The next version of a file. It takes the file's place only once it is whole and on the disk.
class Draft
{
public:
  explicit Draft(const Path &target) : target(target), path(target.string() + ".part") {}

  void write(const std::string &bytes, const std::uint64_t offset, const int flags) const
  {
    const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666);
    bool good = descriptor >= 0;
    for (std::size_t done = 0; good && done < bytes.size();)
    {
      const ssize_t count = pwrite(descriptor, bytes.data() + done, bytes.size() - done,
                                   static_cast<off_t>(offset + done));
      good = count > 0 || errno == EINTR;
      done += std::max<ssize_t>(count, 0);
    }
    const int cause = good && write_to_disk(descriptor) == 0 ? 0 : errno;
    if (descriptor >= 0)
      close(descriptor);
    if (cause != 0)
      give_up(cause);
  }

  void publish() const
  {
    if (rename(path.c_str(), target.c_str()) != 0)
      give_up(errno);
    sync_directory(target.parent_path());
  }

private:
  [[noreturn]] void give_up(const int cause) const
  {
    unlink(path.c_str());
    fail("Cannot write " + quote(target) + ": " + std::strerror(cause) +
         ". Once that is mended, --resume goes on from the last checkpoint.");
  }

  Path target;
  Path path;
};
} // namespace

std::string read_file(const Path &path, const std::size_t limit)
{
  const auto too_long = [&] {
    refuse(quote(path) + " is larger than the limit of " + std::to_string(limit >> 20U) + " MiB.");
  };
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    refuse(quote(path) + " is a directory, not a file.");
  if (const auto size = std::filesystem::file_size(path, error); !error && size > limit)
    too_long();
  std::ifstream in(path, std::ios::binary);
  if (!in)
    refuse("Cannot read " + quote(path) + ": " + std::strerror(errno) + ".");
  // A pipe has no size to ask for.
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (in.read(buffer.data(), buffer.size()).gcount() > 0)
    if (bytes.append(buffer.data(), in.gcount()).size() > limit)
      too_long();
  return bytes;
}

void sync_directory(const Path &path)
{
  // Some file systems cannot do it, and a directory need not be readable.
  const int descriptor =
      open(path.empty() ? "." : path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0)
    return;
  const int cause = write_to_disk(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  if (cause == EIO || cause == ENOSPC || cause == EDQUOT)
    fail("Cannot write " + quote(path) + ": " + std::strerror(cause) + ".");
}

void write_file(const Path &path, const std::string &content)
{
  Draft draft(path);
  draft.write(content, 0, O_CREAT | O_TRUNC);
  draft.publish();
}

void write_file_together(const Path &path, const std::string &part)
{
  std::uint64_t end = part.size();
  MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  Draft draft(path);
  on_first_rank(MPI_COMM_WORLD, [&] { draft.write("", 0, O_CREAT | O_TRUNC); });
  collectively(MPI_COMM_WORLD, [&] { draft.write(part, end - part.size(), 0); });
  on_first_rank(MPI_COMM_WORLD, [&] { draft.publish(); });
}

std::uint64_t checksum(const std::string_view bytes)
{
  constexpr std::uint64_t ones = ~std::uint64_t{0};
  boost::crc_optimal<64, 0x42f0e1eba9ea3693U, ones, ones, true, true> crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

void on_first_rank(MPI_Comm communicator, const std::function<void()> &work)
{
  int rank = 0;
  MPI_Comm_rank(communicator, &rank);
  collectively(communicator,
               [&]
               {
                 if (rank == 0)
                   work();
               });
}

std::string from_first_rank(MPI_Comm communicator, const std::function<std::string()> &work)
{
  std::string result;
  on_first_rank(communicator, [&] { result = work(); });
  return dealii::Utilities::MPI::broadcast(communicator, result);
}
} // namespace hypercircle::driver
