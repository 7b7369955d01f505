#include "bounds/residual_form.h"

#include "bounds/interval/integrals.h"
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

Integrals ResidualForm::tested_loads() const
{
  Integrals sum(mesh());
  for (const auto &column : columns)
    sum += internal::tested_loads(*column);
  return sum;
}
} // namespace hypercircle::internal
