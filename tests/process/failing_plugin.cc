// An estimator that fails on the last rank alone, while the others wait for it, and a false bound.

#include <hypercircle/core/registry.h>

template <int dim>
class FailsAlone : public hypercircle::Estimator<dim>
{
public:
  hypercircle::Estimate<dim>
  estimate(const hypercircle::Solution<dim> & /*solution*/,
           const hypercircle::Diffusion<dim> & /*problem*/) const override
  {
    int rank = 0;
    int size = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    AssertThrow(rank + 1 < size, hypercircle::Error("Only the last rank fails."));
    MPI_Barrier(MPI_COMM_WORLD);
    return {};
  }
};

HYPERCIRCLE_REGISTER_ESTIMATOR(FailsAlone, "fails-alone", "Fails on the last rank.");

template <int dim>
class FalseBound : public hypercircle::Estimator<dim>
{
public:
  hypercircle::Estimate<dim> estimate(const hypercircle::Solution<dim> &solution,
                                      const hypercircle::Diffusion<dim> &problem) const override
  {
    hypercircle::Estimate<dim> result =
        hypercircle::make_estimator<dim>("equilibrated")->estimate(solution, problem);
    result.value /= 100.;
    return result;
  }
};

HYPERCIRCLE_REGISTER_ESTIMATOR(FalseBound, "false-bound", "Guarantees a hundredth of the bound.");
