#!/bin/bash
# One long solve, which requeues itself until it is done: sbatch long_solve.sbatch MODEL
#SBATCH --cpus-per-task=8 --mem=16G --time=4:00:00
#SBATCH --signal=USR1@300 --requeue --open-mode=append

# Five minutes before the limit, SLURM sends SIGUSR1 to the step that srun starts.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" sparselp solve "$1" --checkpoint "$1.checkpoint" -o "$1.json"
code=$?
if [ $code = 130 ]; then scontrol requeue "$SLURM_JOB_ID"; fi
exit $code
