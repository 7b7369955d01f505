#include "driver/output/output_directory.h"

#include "driver/text.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <set>

namespace hypercircle::driver
{
namespace fs = std::filesystem;

namespace
{
bool is_result(const Path &name)
{
  const std::set<Path> names = {"checkpoint",   "convergence.svg", "degrees.svg",  "history.csv",
                                "mesh.svg",     "parameters.prm",  "quantity.svg", "report.html",
                                "solution.pvd", "time.pvd"};
  return names.count(name) > 0 ||
         (name.extension() == ".vtu" && name.string().rfind("solution-", 0) == 0);
}

constexpr const char *lock_name = ".lock";

/// Returns the descriptor of the locked file, or -1 if another run holds it. It waits a little, for
/// a run that was just killed. A file system without locks grants all.
int acquire(const Path &file)
{
  for (unsigned attempt = 0; attempt < 50; ++attempt)
  {
    // NFS locks only a file that is open for writing.
    const int descriptor = open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
      refuse("Output/Directory: cannot write " + quote(file) + ": " + std::strerror(errno) + ".");
    // A run that ends removes the file, so the lock may be on one that has lost its name.
    struct stat own = {};
    struct stat named = {};
    if ((flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
        fstat(descriptor, &own) == 0 && stat(file.c_str(), &named) == 0 &&
        own.st_ino == named.st_ino)
      return descriptor;
    close(descriptor);
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  return -1;
}
} // namespace

OutputDirectory::OutputDirectory(const Settings &settings) : path(settings.text("Output/Directory"))
{
  on_first_rank(MPI_COMM_WORLD,
                [&]
                {
                  if (path.empty())
                    settings.refuse("Output/Directory",
                                    "give a name, or . for the working directory.");
                  std::error_code error;
                  is_new = fs::create_directories(path, error);
                  if (error || access(path.c_str(), W_OK | X_OK) != 0)
                    settings.refuse("Output/Directory",
                                    "cannot write to " + quote(path) + ": " +
                                        (error ? error.message() : std::strerror(errno)) + ".");
                  lock = acquire(path / lock_name);
                  if (lock < 0)
                    settings.refuse("Output/Directory", "another run is writing to " + quote(path) +
                                                            ". Choose another directory.");
                  for (Path folder = fs::absolute(path); is_new && folder.has_relative_path();
                       folder = folder.parent_path())
                    sync_directory(folder.parent_path());
                });
}

OutputDirectory::~OutputDirectory()
{
  if (lock >= 0)
  {
    unlink((path / lock_name).c_str());
    close(lock);
  }
  if (is_new)
    rmdir(path.c_str());
}

bool OutputDirectory::holds(const std::string &name) const
{
  return !from_first_rank(MPI_COMM_WORLD, [&] { return fs::exists(path / name) ? name : ""; })
              .empty();
}

void OutputDirectory::write(const std::string &name,
                            const std::function<std::string()> &content) const
{
  on_first_rank(MPI_COMM_WORLD, [&] { write_file(path / name, content()); });
}

void OutputDirectory::remove(const std::string &name) const
{
  if (std::error_code ignored; lock >= 0)
    fs::remove(path / name, ignored);
}

void OutputDirectory::set_earlier_results_aside(Console &console, const std::string &own) const
{
  on_first_rank(MPI_COMM_WORLD,
                [&]
                {
                  // In this order the checkpoint goes first, so that a kill leaves no half of a run
                  // to resume.
                  std::set<Path> names;
                  for (const fs::directory_entry &entry : fs::directory_iterator(path))
                    if (is_result(entry.path().filename()) && entry.path().filename() != own)
                      names.insert(entry.path().filename());
                  if (names.empty())
                    return;
                  Path target;
                  for (unsigned number = 1; target.empty() || fs::exists(target); ++number)
                    target = path / ("earlier-" + std::to_string(number));
                  fs::create_directory(target);
                  for (const Path &name : names)
                    fs::rename(path / name, target / name);
                  sync_directory(target);
                  console.note("The results of an earlier run were moved to " + quote(target) +
                               ".");
                });
}
} // namespace hypercircle::driver
