#!/usr/bin/env bash
# A fit that requeues itself before the time limit and resumes from its last checkpoint:
#   sbatch configs/slurm.sbatch DATA RUN [more options of fit]
#SBATCH --job-name=sigma-lightning
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=4
#SBATCH --gres=gpu:4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail
data=$1 run=$2
shift 2

# The signal reaches only this shell. A fit may be killed at any moment, so it needs no warning.
trap 'scontrol requeue "$SLURM_JOB_ID"; exit 0' USR1

srun --kill-on-bad-exit sigma-lightning fit --config fast --config multi-gpu --data.path "$data" --run "$run" \
  --trainer.num_nodes "$SLURM_JOB_NUM_NODES" --trainer.devices "$SLURM_NTASKS_PER_NODE" "$@" &
wait $!
