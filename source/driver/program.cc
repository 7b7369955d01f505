#include "driver/program.h"

#include "driver/files.h"
#include "driver/limits.h"
#include "driver/models/model.h"
#include "driver/parameters/parameter_file.h"
#include "driver/text.h"

#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/registry.h>

#include <deal.II/base/mpi.h>

#include <iostream>

namespace hypercircle::driver
{
namespace
{
constexpr const char *usage =
    R"(Usage: [mpirun -n N] hypercircle FILE.prm [--set "Section/Entry=value"]... [--resume | --check]
       hypercircle --help | --version | --list | --print-parameters | --print-reference

Solves the problem in FILE.prm, estimates the error, and refines the mesh until it is small enough.

  --set "Section/Entry=value"  override an entry of the file
  --resume                     go on from the checkpoint in the output directory
  --check                      print the mesh and its conditions as they were understood; solve nothing
  --list                       list the estimators and the marking rules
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
      else if (*argument == "--resume" || *argument == "--check")
        task = *argument == "--check" || task == Task::check ? Task::check : Task::resume;
      else if (*argument == "--set")
        overrides.push_back(parse_override(argument + 1 == arguments.end() ? "" : *++argument));
      else if (argument->rfind("--set=", 0) == 0)
        overrides.push_back(parse_override(argument->substr(6)));
      else if (argument->rfind('-', 0) == 0)
      {
        std::vector<std::string> options = queries;
        options.insert(options.end(), {"--set", "--resume", "--check"});
        refuse("There is no option " + quote(*argument) + ". Did you mean " +
               nearest(*argument, options) + "?");
      }
      else if (file.empty())
        file = *argument;
      else
        refuse("Give one parameter file, not both " + quote(file) + " and " + quote(*argument) +
               ". Put quotes round an argument of --set that has spaces.");
    if (file.empty() && query.empty())
      refuse("Give a parameter file, such as prm/l_shape.prm. For the options, see --help.");
  }

  std::string file;
  std::string query;
  Task task = Task::run;
  std::vector<Assignment> overrides;
};

Settings read_settings(const CommandLine &command, Console &console)
{
  std::vector<Assignment> assignments;
  if (!command.file.empty())
    assignments = parse_parameter_file(
        from_first_rank(MPI_COMM_WORLD,
                        [&] { return read_file(command.file, limits::parameter_file_bytes); }),
        command.file);
  const auto is_subsection = [](const Assignment &a)
  { return !a.entry.empty() && a.entry.back() == '/'; };
  if (command.query.empty() && std::all_of(assignments.begin(), assignments.end(), is_subsection))
    console.note(quote(Path(command.file).filename()) + " sets nothing, so the defaults run" +
                 (command.overrides.empty() ? "." : ", but for --set."));
  assignments.insert(assignments.end(), command.overrides.begin(), command.overrides.end());
  // The last assignment of an entry is the one that counts.
  const auto last = [&](const std::string &name)
  {
    return std::find_if(assignments.rbegin(), assignments.rend(),
                        [&](const Assignment &a) { return lower_case(a.entry) == name; });
  };
  if (const auto plugins = last("plugins"); plugins != assignments.rend())
    plugins->value = load_plugins(*plugins, command.file);
  for (const char *name : {"mesh/file", "mesh/geometry"})
    if (const auto path = last(name); path != assignments.rend() && !path->value.empty())
      path->value = locate_input(path->value, *path, command.file);
  Settings settings(assignments);
  if (const auto set_defaults = model_type(settings).set_defaults)
    set_defaults(settings);
  return settings;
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
  Settings settings = read_settings(command, console);
  for (const std::string &warning : settings.warnings)
    console.warn(warning);
  if (command.query.empty())
    return run_adaptively(settings, Path(command.file).filename(), command.task, console);
  if (command.query == "--list")
    console.print(list("Estimators", estimator_descriptions()) + "\n" +
                  list("Marking rules", marking_rule_descriptions()));
  else
    console.print(trim(command.query == "--print-parameters" ? settings.as_parameter_file()
                                                             : settings.as_reference()));
  return Status::done;
}

/// Whether all ranks come here within seconds. Higher ranks wait longer, so that if several have
/// failed, one speaks first.
bool all_ranks_arrive(MPI_Comm meeting)
{
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(meeting, &request);
  const double deadline =
      MPI_Wtime() + 5. + std::log2(1. + dealii::Utilities::MPI::this_mpi_process(meeting));
  int arrived = 0;
  while (MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) == MPI_SUCCESS && arrived == 0 &&
         MPI_Wtime() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return arrived != 0;
}
} // namespace

Status run_program(const std::vector<std::string> &arguments, Console &console)
{
  const dealii::Utilities::MPI::DuplicatedCommunicator meeting(MPI_COMM_WORLD);
  Status status = Status::failed;
  std::string cause;
  try
  {
    return execute(CommandLine(arguments), console);
  }
  catch (const InvalidInput &error)
  {
    status = Status::bad_input;
    cause = error.message();
  }
  catch (const std::exception &error)
  {
    cause = cause_of(error);
  }
  catch (...)
  {
    cause = "An exception of unknown type was thrown.";
  }
  // Our own code throws on all ranks. A plugin or a library may have left the others waiting.
  if (!all_ranks_arrive(*meeting))
  {
    Console(std::cout, std::cerr, true, false).report_error(cause);
    MPI_Abort(MPI_COMM_WORLD, static_cast<int>(status));
  }
  console.report_error(cause);
  return status;
}
} // namespace hypercircle::driver
