#!/bin/bash
# Fichera's corner on a cluster. Submit it again after a time-out, with any number of tasks: the
# run goes on from its last finished cycle. All nodes must see the output directory.
#SBATCH --job-name=hypercircle
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

export DEAL_II_NUM_THREADS=$SLURM_CPUS_PER_TASK

srun hypercircle prm/fichera.prm --resume \
  --set "Adaptivity/Tolerance=2e-3" \
  --set "Adaptivity/Max cycles=40" \
  --set "Adaptivity/Max dofs=1e8" \
  --set "Output/Directory=fichera"
