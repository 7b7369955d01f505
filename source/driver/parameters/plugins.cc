#include "driver/parameters/parameter_file.h"

#include "driver/text.h"

#include <hypercircle/core/build_check.h>
#include <hypercircle/core/collective.h>

#include <boost/preprocessor/stringize.hpp>

#include <dlfcn.h>

#include <fstream>

namespace hypercircle::driver
{
namespace
{
constexpr std::string_view own_build = BOOST_PP_STRINGIZE(HYPERCIRCLE_BUILD);
constexpr std::string_view build_prefix = own_build.substr(0, own_build.find("_for_") + 5);

/// The file that the loader would take for a bare name. One that only its cache knows stays bare.
std::string on_search_path(const std::string &name)
{
#ifdef __GLIBC__
  void *const program = dlopen(nullptr, RTLD_NOW);
  Dl_serinfo size{};
  dlinfo(program, RTLD_DI_SERINFOSIZE, &size);
  std::vector<Dl_serinfo> storage(size.dls_size / sizeof(size) + 1, size);
  dlinfo(program, RTLD_DI_SERINFO, storage.data());
  const Dl_serpath *const directories = storage.front().dls_serpath;
  std::error_code error;
  for (unsigned i = 0; i < size.dls_cnt; ++i)
    if (const Path path = Path(directories[i].dls_name) / name; is_regular_file(path, error))
      return path;
#endif
  return name;
}

/// Why a file, or a message of the loader, that names another build than ours must be refused.
std::string mismatch(std::istream &&bytes)
{
  for (std::string symbol; std::getline(bytes, symbol, '\0');)
    if (const std::size_t start = symbol.rfind(build_prefix);
        start != std::string::npos && symbol.substr(start) != own_build)
      return "it is compiled against other headers of deal.II or hypercircle: " +
             quote(symbol.substr(start + build_prefix.size())) + ", where this program has " +
             quote(std::string(own_build.substr(build_prefix.size()))) +
             ". Compile it again, with this installation and its CMAKE_BUILD_TYPE";
  return "";
}
} // namespace

std::string load_plugins(const Assignment &assignment, const Path &parameter_file)
{
  std::vector<std::string> libraries = split(assignment.value, ',');
  for (std::string &library : libraries)
  {
    const auto refuse_if = [&](const std::string &cause)
    {
      if (!cause.empty())
        refuse(assignment.origin + ": Plugins: cannot load " + quote(library) + ": " + cause + ".");
    };
    // The file is read first. Loading would start up whichever deal.II and hypercircle it names.
    const auto find_and_check = [&]
    {
      refuse_if(library.empty() ? "the name is empty" : "");
      const Path path = locate_input(library, assignment, parameter_file);
      const bool is_path = std::filesystem::exists(path) || library.find('/') != std::string::npos;
      library = is_path ? path.string() : on_search_path(library);
      refuse_if(mismatch(std::ifstream(library, std::ios::binary)));
      return library;
    };
    // A plugin is never unloaded, because the registry keeps its code.
    const auto load = [&]
    {
      if (dlopen(library.c_str(), RTLD_NOW) != nullptr)
        return;
      const std::string message = dlerror();
      refuse_if(mismatch(std::istringstream(message)));
      refuse_if(message);
    };
    library = from_first_rank(MPI_COMM_WORLD, find_and_check);
    collectively(MPI_COMM_WORLD, load);
  }
  return join(libraries);
}
} // namespace hypercircle::driver
