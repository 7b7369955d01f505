#include "driver/files.h"

#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <fstream>

namespace hypercircle::driver
{
std::string read_file(const Path &path, const std::size_t limit)
{
  const auto too_long = [&] {
    reject(quote(path) + " is larger than the limit of " + std::to_string(limit >> 20U) + " MiB.");
  };
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    reject(quote(path) + " is a directory, not a file.");
  if (const auto size = std::filesystem::file_size(path, error); !error && size > limit)
    too_long();
  std::ifstream in(path, std::ios::binary);
  if (!in)
    reject("Cannot read " + quote(path) + ": " + std::strerror(errno) + ".");
  // A pipe has no size to ask for.
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (in.read(buffer.data(), buffer.size()).gcount() > 0)
    if (bytes.append(buffer.data(), in.gcount()).size() > limit)
      too_long();
  return bytes;
}

void flush_to_disk(const Path &path)
{
  const int descriptor = open(path.c_str(), O_RDONLY);
  // Some file systems cannot flush a directory.
  const bool flushed = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
  const std::string cause = std::strerror(errno);
  if (descriptor >= 0)
    close(descriptor);
  if (!flushed)
    fail("Cannot write " + quote(path) + ": " + cause + ".");
}

void write_file(const Path &path, const std::string &content)
{
  const Path draft = path.string() + ".part";
  std::ofstream out(draft, std::ios::binary);
  out << content;
  out.close();
  if (!out)
  {
    const std::string cause = std::strerror(errno);
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    fail("Cannot write " + quote(path) + ": " + cause + ".");
  }
  flush_to_disk(draft);
  std::filesystem::rename(draft, path);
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
  int size = static_cast<int>(result.size());
  MPI_Bcast(&size, 1, MPI_INT, 0, communicator);
  result.resize(size);
  MPI_Bcast(result.data(), size, MPI_CHAR, 0, communicator);
  return result;
}
} // namespace hypercircle::driver
