#ifndef HYPERCIRCLE_CORE_EXCEPTIONS_H
#define HYPERCIRCLE_CORE_EXCEPTIONS_H

#include <hypercircle/core/build_check.h>

#include <deal.II/base/exceptions.h>

#include <ostream>
#include <string>
#include <utility>

namespace hypercircle
{
/// The base of the library's exceptions. A collective call throws the same one on every rank.
class Error : public dealii::ExceptionBase
{
public:
  /// Takes the cause and the remedy.
  explicit Error(std::string message) : text(std::move(message)) {}

  /// The cause and the remedy, without the source location that what() adds.
  const std::string &message() const { return text; }

  /// Writes the message as part of what().
  void print_info(std::ostream &out) const override { out << "    " << text << '\n'; }

private:
  std::string text;
};

/// The input is wrong or not supported. Release builds check this too.
class InvalidInput : public Error
{
public:
  using Error::Error;
};
} // namespace hypercircle

#endif
