#!/bin/bash
# A folder of models, split between the tasks of an array: sbatch job_array.sbatch FOLDER
# Submit it again to go on after a time limit or a cancellation.
#SBATCH --array=1-4 --cpus-per-task=16 --mem=32G --time=1:00:00

# The number of shards is fixed, so that single tasks can be submitted again with --array.
exec sparselp batch "$1" --shard "$SLURM_ARRAY_TASK_ID/4" --out "results-$SLURM_ARRAY_TASK_ID.jsonl" \
    --checkpoints checkpoints
