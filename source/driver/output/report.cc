#include "driver/output/report.h"

#include "driver/output/plots/svg.h"
#include "driver/text.h"

#include <sstream>

namespace hypercircle::driver
{
namespace
{
constexpr const char *page_head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 sans-serif; color: #222; background: white; max-width: 960px; margin: 2em auto; padding: 0 1em; }
h1, li, td, p { overflow-wrap: break-word; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; vertical-align: top; padding: 0.35em 0.7em; border-bottom: 1px solid #ddd; }
.number { white-space: nowrap; font-variant-numeric: tabular-nums; }
.guaranteed { color: #00663c; }
.estimate { color: #a33c00; }
.wide, pre { overflow-x: auto; }
figure { margin: 1.5em 0; break-inside: avoid; }
figcaption { color: #555; }
svg { max-width: 100%; height: auto; }
</style>
)";

constexpr const char *meaning_of_guarantee =
    "A guaranteed interval holds the value of the exact solution of the problem below, on its true "
    "shape. It covers the mesh, the solver and the integration of the data, with an allowance for "
    "rounding. It does not cover the model or its data.";

std::string element(const std::string &tag, const std::string &text, const std::string &sort = "")
{
  return "<" + tag + (sort.empty() ? "" : " class=\"" + sort + '"') + ">" + escape_markup(text) +
         "</" + tag + ">";
}

std::string preformatted(const std::string &text)
{
  std::string html = "<pre>";
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);)
    html += escape_markup(line) + '\n';
  return html + "</pre>\n";
}

std::string table_of(const std::vector<Report::Quantity> &quantities)
{
  std::string html = "<div class=\"wide\"><table>\n<tr>";
  for (const char *head : {"Name", "Quantity", "Interval", "Tolerance", "Status"})
    html += element("th", head);
  for (const auto &[asked, found, grounds, shortfall] : quantities)
    html +=
        "\n<tr>" + element("td", asked.name) + element("td", asked.description) +
        element("td", show_interval(found.interval), "number") +
        element("td", asked.tolerance > 0. ? format("%g", asked.tolerance) : "", "number") +
        "<td>" +
        (found.guaranteed ? element("b", "Guaranteed", "guaranteed")
                          : element("b", "Estimate", "estimate")) +
        escape_markup(": " + (grounds.empty() ? "proven from the data and the shape" : grounds) +
                      ". " + shortfall) +
        "</td>";
  return html + "\n</table></div>\n" + element("p", meaning_of_guarantee);
}

std::string figures_of(const std::vector<Figure> &figures)
{
  std::string html;
  for (const Figure &figure : figures)
    html += "<figure>" + figure.svg + element("figcaption", figure.caption) + "</figure>\n";
  return html;
}
} // namespace

std::string Report::as_html(const History &history) const
{
  std::string html = page_head + element("title", title) + element("h1", title) + "\n" +
                     element("h2", "Results") + (quantities.empty() ? "" : table_of(quantities)) +
                     element("p", conclusion) + "\n" + element("h2", "What was solved") + "<ul>";
  for (const std::string &line : split(problem, '\n'))
    html += element("li", line) + "\n";
  std::string cycles = history.table_head();
  for (const Row &row : history.rows)
    cycles += '\n' + history.table_line(row);
  return html + "</ul>" + element("h2", "The solution") + figures_of(figures) +
         element("h2", "Convergence") + figures_of(convergence) + preformatted(cycles) +
         element("h2", "Input") + preformatted(input) +
         element("p", "Written by hypercircle " HYPERCIRCLE_VERSION ".") + "\n</html>\n";
}
} // namespace hypercircle::driver
