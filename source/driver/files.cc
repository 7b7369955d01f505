#include "driver/files.h"

#include "core/parallel/communicator.h"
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

constexpr std::uint64_t highest_bit = std::uint64_t{1} << 63U;

/// The product of two polynomials modulo that of CRC-64/XZ. The highest bit is the constant term.
std::uint64_t crc_product(std::uint64_t a, std::uint64_t b)
{
  std::uint64_t product = 0;
  for (; a != 0; a <<= 1U)
  {
    product ^= (a & highest_bit) != 0 ? b : 0;
    b = (b >> 1U) ^ (b % 2 == 1 ? 0xc96c5795d7870f42U : 0);
  }
  return product;
}

/// The next version of a file. It takes the file's place only once it is whole and on the disk.
class Draft
{
public:
  explicit Draft(const Path &target) : target(target), path(target.string() + ".part") {}

  /// Writes pieces, each at its offset.
  void write(const std::vector<std::pair<std::uint64_t, std::string_view>> &pieces,
             const int flags) const
  {
    const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666);
    bool good = descriptor >= 0;
    for (const auto &[offset, bytes] : pieces)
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
  draft.write({{0, content}}, O_CREAT | O_TRUNC);
  draft.publish();
}

void write_file_together(const Path &path, const std::vector<std::string_view> &parts)
{
  const internal::Communicator ranks(MPI_COMM_WORLD);
  std::vector<std::pair<std::uint64_t, std::string_view>> pieces;
  std::uint64_t start = 0;
  for (const std::string_view part : parts)
  {
    const auto [offset, total] = ranks.place(part.size());
    pieces.emplace_back(start + offset, part);
    start += total;
  }
  Draft draft(path);
  on_first_rank(MPI_COMM_WORLD, [&] { draft.write({}, O_CREAT | O_TRUNC); });
  collectively(MPI_COMM_WORLD, [&] { draft.write(pieces, 0); });
  on_first_rank(MPI_COMM_WORLD, [&] { draft.publish(); });
}

std::uint64_t checksum(const std::string_view bytes, std::uint64_t n_following)
{
  constexpr std::uint64_t ones = ~std::uint64_t{0};
  boost::crc_optimal<64, 0x42f0e1eba9ea3693U, ones, ones, true, true> crc;
  crc.process_bytes(bytes.data(), bytes.size());
  // Each following byte multiplies the remainder by x^8.
  std::uint64_t result = crc.checksum();
  for (std::uint64_t power = highest_bit >> 8U; n_following > 0; n_following /= 2)
  {
    result = n_following % 2 == 1 ? crc_product(result, power) : result;
    power = crc_product(power, power);
  }
  return result;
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
