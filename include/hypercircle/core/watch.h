#ifndef HYPERCIRCLE_CORE_WATCH_H
#define HYPERCIRCLE_CORE_WATCH_H

#include <hypercircle/core/exceptions.h>

#include <deal.II/base/config.h>
#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/base/enable_observer_pointer.h>
#else
#include <deal.II/base/subscriptor.h>
#endif

#include <atomic>
#include <memory>
#include <type_traits>
#include <utility>

namespace hypercircle::internal
{
/// The base of deal.II's classes that tell observers of their end.
#if DEAL_II_VERSION_GTE(9, 7, 0)
using Observable = dealii::EnableObserverPointer;
#else
using Observable = dealii::Subscriptor;
#endif

/// Knows whether an object still exists. deal.II's SmartPointer checks that in Debug builds only.
class Watch
{
public:
  /// Messages call the object by the @p name, such as "The mapping of a Solution".
  Watch(const Observable &object, const char *name);
  Watch(const Watch &) = delete;
  Watch &operator=(const Watch &) = delete;
  ~Watch();

  /// Throws InvalidInput if the object has been destroyed or moved from.
  void check() const;

private:
  const Observable *object;
  const char *name;
  std::atomic<bool> is_alive = false;
};

/// A Watch of an object, or null if its class tells no observers.
template <typename Object>
std::shared_ptr<const Watch> watch([[maybe_unused]] const Object &object,
                                   [[maybe_unused]] const char *name)
{
  if constexpr (std::is_convertible_v<const Object *, const Observable *>)
    return std::make_shared<const Watch>(object, name);
  else
    return nullptr;
}

/// Refers to a named object and watches it, or takes over a temporary one.
template <typename Base>
class Held
{
public:
  template <typename Object>
  Held(Object &&given, const char *name)
  {
    if constexpr (std::is_lvalue_reference_v<Object>)
    {
      observer = watch(given, name);
      object = {observer, &given};
    }
    else
      object = std::make_shared<const std::decay_t<Object>>(std::forward<Object>(given));
  }

  /// Throws InvalidInput if the object no longer exists.
  const Base &operator*() const
  {
    if (observer)
      observer->check();
    return *object;
  }

private:
  std::shared_ptr<const Watch> observer;
  std::shared_ptr<const Base> object;
};
} // namespace hypercircle::internal

#endif
