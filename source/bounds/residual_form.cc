#include "bounds/residual_form.h"

namespace hypercircle::internal
{
std::string ResidualForm::failure() const
{
  std::string result = check_geometry(mesh());
  for (const auto &column : columns)
    result = first_failure(
        {result,
         check_continuity(mesh(), column->rules.solution, column->rules.problem.mean_gradient),
         column->rules.failure(), column->neumann.failure});
  return result;
}
} // namespace hypercircle::internal
