#include "driver/program.h"

#include "driver/files.h"
#include "driver/limits.h"
#include "driver/text.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/mpi.h>

#include <iostream>

namespace hypercircle::driver
{
namespace
{
constexpr const char *usage =
    R"(Usage: [mpirun -n N] hypercircle FILE.prm [--set "Section/Entry=value"]...
       hypercircle --help | --version | --list | --print-parameters | --print-reference

Solves the problem in FILE.prm, estimates the error, and refines the mesh until it is small enough.

  --set "Section/Entry=value"  override an entry of the file
  --list                       list the estimators
  --print-parameters           print a parameter file with every entry
  --print-reference            print the description of the entries, in Markdown

Exit status: 0 done; 1 the run failed; 2 bad input; 3 a limit came before the tolerance.)";

struct CommandLine
{
  explicit CommandLine(const std::vector<std::string> &arguments)
  {
    const std::vector<std::string> queries = {"--help", "--version", "--list", "--print-parameters",
                                              "--print-reference"};
    for (auto argument = arguments.begin(); argument != arguments.end(); ++argument)
      if (*argument == "-h")
        query = "--help";
      else if (std::count(queries.begin(), queries.end(), *argument) > 0)
        query = *argument;
      else if (*argument == "--set")
        overrides.push_back(parse_override(argument + 1 == arguments.end() ? "" : *++argument));
      else if (argument->rfind("--set=", 0) == 0)
        overrides.push_back(parse_override(argument->substr(6)));
      else if (argument->rfind('-', 0) == 0)
      {
        std::vector<std::string> options = queries;
        options.emplace_back("--set");
        reject("There is no option " + quote(*argument) + ". Did you mean " +
               nearest(*argument, options) + "?");
      }
      else if (file.empty())
        file = *argument;
      else
        reject("Give one parameter file, not both " + quote(file) + " and " + quote(*argument) +
               ". Put quotes round an argument of --set that has spaces.");
    if (file.empty() && query.empty())
      reject("Give a parameter file, such as prm/l_shape.prm. For the options, see --help.");
  }

  std::string file;
  std::string query;
  std::vector<Assignment> overrides;
};

Settings read_settings(const CommandLine &command)
{
  std::vector<Assignment> assignments;
  if (!command.file.empty())
    assignments = parse_parameter_file(
        from_first_rank(MPI_COMM_WORLD,
                        [&] { return read_file(command.file, limits::parameter_file_bytes); }),
        command.file);
  assignments.insert(assignments.end(), command.overrides.begin(), command.overrides.end());
  return Settings(assignments);
}

std::string list(const std::string &title, const std::map<std::string, std::string> &descriptions)
{
  std::string text = title + ":";
  for (const auto &[name, description] : descriptions)
    text.append("\n  ")
        .append(name)
        .append(name.size() < 16 ? 16 - name.size() : 1, ' ')
        .append(description);
  return text;
}

Status execute(const CommandLine &command, Console &console)
{
  if (command.query == "--help" || command.query == "--version")
  {
    console.print(command.query == "--help" ? usage
                                            : "hypercircle " HYPERCIRCLE_VERSION
                                              " (deal.II " DEAL_II_PACKAGE_VERSION ")");
    return Status::done;
  }
  const Settings settings = read_settings(command);
  for (const std::string &warning : settings.warnings)
    console.warn(warning);
  if (command.query.empty())
    return run_adaptively(settings, console);
  if (command.query == "--list")
    console.print(list("Estimators", estimator_descriptions()));
  else
    console.print(trim(command.query == "--print-parameters" ? settings.as_parameter_file()
                                                             : settings.as_reference()));
  return Status::done;
}
} // namespace

Status run_program(const std::vector<std::string> &arguments, Console &console)
{
  try
  {
    return execute(CommandLine(arguments), console);
  }
  catch (const std::exception &error)
  {
    const Status status =
        dynamic_cast<const InvalidInput *>(&error) != nullptr ? Status::bad_input : Status::failed;
    // Our own exceptions reach all ranks. Any other may have left the rest of them waiting.
    if (dynamic_cast<const Error *>(&error) == nullptr &&
        dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) > 1)
    {
      Console(std::cout, std::cerr, true, false).report_error(cause_of(error));
      MPI_Abort(MPI_COMM_WORLD, static_cast<int>(status));
    }
    console.report_error(cause_of(error));
    return status;
  }
}
} // namespace hypercircle::driver
