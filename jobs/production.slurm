#!/bin/bash
# One run on 512 ranks, which saves and requeues itself until it is finished.
#
#   sbatch jobs/production.slurm                             K=3, ten million replicas, into k3.h5
#   sbatch jobs/production.slurm -K 4 --replicas 1e8 -o k4.h5        any options of `dasp run`
#   sbatch --ntasks=128 --time=2:00:00 jobs/production.slurm -o k4.h5    continue on fewer ranks
#
# As a task of an array it runs K = its index, into kK.h5. These variables reach it from your shell:
#   DASP_PYTHON         the Python that has dasp (default: python)
#   DASP_LAUNCHER       default: srun. `srun --mpi=pmi2` suits MPICH, `srun --mpi=pmix` Open MPI
#   DASP_MAX_REQUEUES   default: 100
#
#SBATCH --job-name=dasp
#SBATCH --ntasks=512
#SBATCH --mem-per-cpu=1G
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@180
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append

# Load your site's modules here, the same as when dasp was installed.

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
read -ra launcher <<< "${DASP_LAUNCHER:-srun}"
(($#)) || set -- --replicas 1e7 -o "k${SLURM_ARRAY_TASK_ID:-3}.h5"
if [[ -n $SLURM_ARRAY_TASK_ID ]]; then
    set -- -K "$SLURM_ARRAY_TASK_ID" -o "k$SLURM_ARRAY_TASK_ID.h5" "$@"
fi

# Slurm warns this shell alone, and a shell runs its traps only while the launcher is in the background.
warned=0 cancelled=0
trap 'warned=1; kill -USR1 "$launched"' USR1
trap 'cancelled=1' TERM
"${launcher[@]}" "${DASP_PYTHON:-python}" -m dasp.run "$@" &
launched=$!

# A signal ends a `wait` early. The last one returns at once, with the launcher's own status.
while kill -0 "$launched" 2> /dev/null; do wait "$launched"; done
wait "$launched"
status=$?

# 75 is "stopped and saved". A warning that comes while the ranks are starting kills them, at no loss.
if ((!cancelled && (status == 75 || (warned && status == 128 + $(kill -l USR1))))); then
    if ((${SLURM_RESTART_COUNT:-0} >= ${DASP_MAX_REQUEUES:-100})); then
        echo "Not finished after ${SLURM_RESTART_COUNT:-0} requeues; submit the job again to go on" >&2
    else
        echo "Requeueing job $SLURM_JOB_ID" >&2
        # The last task of an array bears the array's number, which would requeue all its tasks.
        job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
        scontrol requeue "${job:-$SLURM_JOB_ID}"
    fi
fi
exit "$status"
