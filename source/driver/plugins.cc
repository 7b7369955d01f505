#include "driver/plugins.h"

#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <dlfcn.h>

namespace hypercircle::driver
{
std::string load_plugins(const Assignment &assignment, const Path &parameter_file)
{
  std::vector<std::string> libraries = split(assignment.value, ',');
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 for (std::string &library : libraries)
                 {
                   // A bare name that is no file here is left to the search path of the loader.
                   if (const Path path = locate_input(library, assignment, parameter_file);
                       std::filesystem::exists(path) || library.find('/') != std::string::npos)
                     library = path;
                   // Binding at once meets a wrong build type before a second deal.II starts up. A
                   // plugin is never unloaded, because the registry keeps its code.
                   if (library.empty() || dlopen(library.c_str(), RTLD_NOW) == nullptr)
                   {
                     const std::string cause = library.empty() ? "the name is empty" : dlerror();
                     reject(assignment.origin + ": Plugins: cannot load " + quote(library) + ": " +
                            (cause.find("hypercircle_built_for") == std::string::npos
                                 ? cause + "."
                                 : "it is built for another deal.II than this program. Use the "
                                   "same version and CMAKE_BUILD_TYPE."));
                   }
                 }
               });
  return join(libraries);
}
} // namespace hypercircle::driver
