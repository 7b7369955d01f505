#include "driver/output/history.h"

#include "driver/text.h"

#include <boost/algorithm/string/predicate.hpp>
#include <boost/algorithm/string/replace.hpp>

#include <cmath>

#include <algorithm>

namespace hypercircle::driver
{
namespace
{
std::string aligned(const std::string &text, const std::size_t width)
{
  return std::string(std::max(width, text.size() + 1) - text.size(), ' ') + text;
}

std::size_t width_of(const std::string &estimator)
{
  return std::max<std::size_t>(13, estimator.size() + 2);
}

std::string show(const char *pattern, const std::optional<double> &value, const char *unknown)
{
  return value ? format(pattern, *value) : unknown;
}

/// A field of a CSV file that a spreadsheet takes as text, and not as a formula.
std::string as_field(const std::string &text)
{
  const std::string plain = (text.find_first_of("=+-@") == 0 ? "'" : "") + text;
  return plain.find_first_of(",;\"") == std::string::npos
             ? plain
             : '"' + boost::replace_all_copy(plain, "\"", "\"\"") + '"';
}

/// The named quantity that is farthest from its tolerance, or else the first, with its interval.
std::string show_widest(const std::vector<History::Named> &named, const Row &row)
{
  const auto excess = [&](const std::size_t k)
  { return named[k].tolerance > 0. ? row.named[k].half_width() / named[k].tolerance : 0.; };
  std::size_t widest = 0;
  for (std::size_t k = 0; k < named.size(); ++k)
    widest = excess(k) > excess(widest) ? k : widest;
  return quote(named[widest].name) + " " + show_interval(row.named[widest].interval);
}
} // namespace

std::string show_interval(const Interval &interval)
{
  const double size = std::max(std::abs(interval.low), std::abs(interval.high));
  if (size == 0.)
    return "[0, 0]";
  const int leading = static_cast<int>(std::floor(std::log10(size)));
  const int last = std::min(leading, static_cast<int>(std::floor(std::log10(std::max(
                                         0.1 * (interval.high - interval.low), 1e-14 * size)))));
  const bool is_plain = leading >= -5 && last <= 0;
  const auto show_end = [&](const long double units)
  {
    const std::string pattern =
        "%." + std::to_string(is_plain ? -last : leading - last) + (is_plain ? "f" : "e");
    return format(pattern.c_str(), static_cast<double>(units * std::pow(10.L, last)) + 0.);
  };
  return "[" + show_end(std::floor(interval.low / std::pow(10.L, last))) + ", " +
         show_end(std::ceil(interval.high / std::pow(10.L, last))) + "]";
}

std::optional<double> History::effectivity(const Row &row, const std::size_t k) const
{
  std::optional<double> error =
      row.velocity_error && velocity_estimators.count(k) > 0 ? row.velocity_error : row.error;
  if (quantity_estimator == k)
    error =
        exact_quantity && row.quantity ? std::abs(*exact_quantity - row.quantity->midpoint()) : 0.;
  if (!error || *error == 0.)
    return std::nullopt;
  return row.results[k].value / *error;
}

std::string History::table_head() const
{
  std::string head = "cycle" + aligned("cells", 11) + aligned("dofs", 11) +
                     (has_time_steps() ? aligned("time steps", 12) : "") +
                     (has_error ? aligned("error", 12) : "") +
                     (has_velocity_error() ? aligned("of velocity", 13) : "");
  for (std::size_t k = 0; k < estimators.size(); ++k)
    head += aligned(estimators[k], width_of(estimators[k])) +
            (knows_error(k) ? aligned("/error", 9) : "");
  return head + aligned("steps", 7) + aligned("seconds", 9) +
         (named.size() > 1                   ? "  quantity farthest from its tolerance"
          : has_quantity() || !named.empty() ? "  quantity"
                                             : "");
}

std::string History::table_line(const Row &row) const
{
  std::string line =
      aligned(std::to_string(row.cycle), 5) + aligned(std::to_string(row.cells), 11) +
      aligned(std::to_string(row.dofs), 11) +
      (has_time_steps() ? aligned(std::to_string(row.time_steps), 12) : "") +
      (has_error ? aligned(show("%.4e", row.error, "-"), 12) : "") +
      (has_velocity_error() ? aligned(show("%.4e", row.velocity_error, "-"), 13) : "");
  double seconds = row.assemble_seconds + row.solve_seconds + row.named_seconds;
  for (std::size_t k = 0; k < estimators.size(); ++k)
  {
    const Row::Result &result = row.results[k];
    line += aligned(format("%.4e", result.value), width_of(estimators[k]));
    if (const auto ratio = effectivity(row, k); knows_error(k))
      line += aligned(show(ratio < 1e3 ? "%.4f" : "%.1e", ratio, "-"), 9);
    seconds += result.seconds;
  }
  return line + aligned(std::to_string(row.solver_iterations), 7) +
         aligned(format("%.2f", seconds), 9) +
         (row.quantity ? "  " + show_interval(*row.quantity) : "") +
         (named.empty() ? "" : "  " + show_widest(named, row));
}

std::string History::as_csv() const
{
  const auto number = [](const std::optional<double> &value)
  { return "," + show("%.16e", value, ""); };
  std::string text =
      "cycle,cells,dofs,energy,error,assemble_seconds,solve_seconds,solver_iterations";
  for (const std::string &name : estimators)
    for (const char *suffix : {"", "_effectivity", "_guaranteed", "_seconds"})
      text += "," + name + suffix;
  text += has_quantity() ? ",quantity,quantity_low,quantity_high" : "";
  for (const Named &quantity : named)
    for (const char *suffix : {"_low", "_high", "_guaranteed"})
      text += "," + as_field(quantity.name + suffix);
  text += named.empty() ? "" : ",quantities_seconds";
  text += has_velocity_error() ? ",velocity_error" : "";
  text += has_time_steps() ? ",time_steps\n" : "\n";
  for (const Row &row : rows)
  {
    text += std::to_string(row.cycle) + "," + std::to_string(row.cells) + "," +
            std::to_string(row.dofs) + number(row.energy) + number(row.error) +
            number(row.assemble_seconds) + number(row.solve_seconds) + "," +
            std::to_string(row.solver_iterations);
    for (std::size_t k = 0; k < row.results.size(); ++k)
      text += number(row.results[k].value) + number(effectivity(row, k)) +
              (row.results[k].guaranteed ? ",1" : ",0") + number(row.results[k].seconds);
    if (row.quantity)
      text +=
          number(row.quantity->midpoint()) + number(row.quantity->low) + number(row.quantity->high);
    for (const auto &[interval, guaranteed] : row.named)
      text += number(interval.low) + number(interval.high) + (guaranteed ? ",1" : ",0");
    text += named.empty() ? "" : number(row.named_seconds);
    text += has_velocity_error() ? number(row.velocity_error) : "";
    text += (has_time_steps() ? "," + std::to_string(row.time_steps) : "") + '\n';
  }
  return text;
}

std::vector<Row> History::rows_from_csv(const std::string &text, const std::size_t n_estimators,
                                        const bool has_quantity, const std::size_t n_named)
{
  const std::string head = text.substr(0, text.find('\n'));
  std::vector<Row> result;
  for (const std::string &line : split(trim(text.substr(head.size())), '\n'))
  {
    std::vector<std::string> cells = split(line, ',');
    // Only some models have these columns, which come last.
    std::string_view names = head;
    const auto take_last = [&](const std::string &name) -> std::optional<double>
    {
      if (cells.empty() || !boost::ends_with(names, ',' + name))
        return std::nullopt;
      names.remove_suffix(name.size() + 1);
      const double value = std::strtod(cells.back().c_str(), nullptr);
      cells.pop_back();
      return value;
    };
    const double time_steps = take_last("time_steps").value_or(0.);
    const std::optional<double> velocity_error = take_last("velocity_error");
    std::size_t end = 8 + 4 * n_estimators + (has_quantity ? 3 : 0);
    if (cells.size() != end + (n_named > 0 ? 3 * n_named + 1 : 0))
      return {};
    const auto number = [&](const std::size_t i) { return std::strtod(cells[i].c_str(), nullptr); };
    const auto count = [&](const std::size_t i)
    { return std::strtoull(cells[i].c_str(), nullptr, 10); };
    if (count(0) != result.size())
      return {};
    Row &row = result.emplace_back();
    row.cycle = count(0);
    row.cells = count(1);
    row.dofs = count(2);
    row.energy = number(3);
    if (!cells.at(4).empty())
      row.error = number(4);
    row.assemble_seconds = number(5);
    row.solve_seconds = number(6);
    row.solver_iterations = count(7);
    row.time_steps = static_cast<std::size_t>(time_steps);
    row.velocity_error = velocity_error;
    for (std::size_t i = end; i + 1 < cells.size(); i += 3)
      row.named.push_back({{number(i), number(i + 1)}, number(i + 2) != 0.});
    row.named_seconds = n_named > 0 ? number(cells.size() - 1) : 0.;
    if (has_quantity)
    {
      end -= 3;
      row.quantity = {number(end + 1), number(end + 2)};
    }
    for (std::size_t i = 8; i < end; i += 4)
      row.results.push_back({number(i), number(i + 2) != 0., number(i + 3)});
  }
  return result;
}
} // namespace hypercircle::driver
