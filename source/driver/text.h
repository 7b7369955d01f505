#ifndef HYPERCIRCLE_DRIVER_TEXT_H
#define HYPERCIRCLE_DRIVER_TEXT_H

#include <string>
#include <vector>

namespace hypercircle::driver
{
/// Throws InvalidInput, which ends the program with status 2.
[[noreturn]] void reject(const std::string &message);

/// Throws Error, which ends the program with status 1.
[[noreturn]] void fail(const std::string &message);

/// The cause of an exception in one line, without what deal.II adds about its own source.
std::string cause_of(const std::exception &error);

/// Takes UTF-8, UTF-16, UTF-32 or Latin-1 with any line ends to UTF-8 with plain spaces and minus
/// signs.
std::string decode(const std::string &bytes);

std::string lower_case(std::string text);
std::string trim(const std::string &text);

/// The trimmed parts. A blank text has none.
std::vector<std::string> split(const std::string &text, char separator);

std::string join(const std::vector<std::string> &parts, const std::string &separator = ", ");

/// The text in quotes, shortened, and without control characters.
std::string quote(const std::string &text);

/// The candidate that the fewest edits turn the text into, letter case aside.
std::string nearest(const std::string &text, const std::vector<std::string> &candidates);

/// One number, through printf.
std::string format(const char *pattern, double value);
} // namespace hypercircle::driver

#endif
