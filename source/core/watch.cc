#include <hypercircle/core/watch.h>

#include "core/refusal.h"

DEAL_II_NAMESPACE_OPEN
template <typename, typename>
class ObserverPointer;

/// From deal.II 9.7 on, only the specialisations of this template may subscribe to an object.
template <>
class ObserverPointer<hypercircle::internal::Watch, void>
{
public:
  static void subscribe(const hypercircle::internal::Observable &object,
                        std::atomic<bool> &is_alive)
  {
    object.subscribe(&is_alive, "hypercircle");
  }
  static void unsubscribe(const hypercircle::internal::Observable &object,
                          std::atomic<bool> &is_alive)
  {
    object.unsubscribe(&is_alive, "hypercircle");
  }
};
DEAL_II_NAMESPACE_CLOSE

namespace hypercircle::internal
{
Watch::Watch(const Observable &object, const char *name) : object(&object), name(name)
{
  dealii::ObserverPointer<Watch, void>::subscribe(object, is_alive);
}

Watch::~Watch()
{
  if (is_alive)
    dealii::ObserverPointer<Watch, void>::unsubscribe(*object, is_alive);
}

void Watch::check() const
{
  if (!is_alive)
    refuse(std::string(name) +
           " has been destroyed or moved from. Keep it for as long as it is in use.");
}
} // namespace hypercircle::internal
