#!/bin/bash
# One run on 512 ranks, which saves and requeues itself until it is finished.
#
#   sbatch jobs/production.slurm                             K=3, ten million replicas, into k3.h5
#   sbatch jobs/production.slurm -K 4 --replicas 1e8 -o k4.h5        any options of `dasp run`
#   sbatch --ntasks=128 --time=2:00:00 jobs/production.slurm -o k4.h5    continue on fewer ranks
#
# As a task of an array it runs K = its index, into kK.h5. These variables reach it from your shell:
#   DASP_SCAN           a file: task N of an array takes its options from line N instead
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

# A job that is submitted from inside another has that one's variables too. srun refuses some, and obeys others.
unset DASP_ALONE SLURM_MEM_PER_{NODE,CPU,GPU} "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}" "${!SLURM_STEP_@}"
unset "${!PMI_@}" PMIX_{RANK,NAMESPACE} "${!PMIX_SERVER_@}" "${!OMPI_COMM_WORLD_@}"
if [[ -n $SLURM_ARRAY_JOB_ID$SLURM_RESTART_COUNT ]]; then
    facts=$(scontrol --oneliner show job "$SLURM_JOB_ID" 2> /dev/null)
    [[ $facts != JobId=* || $facts == *" ArrayJobId="* ]] || unset "${!SLURM_ARRAY_@}" DASP_SCAN
    [[ $facts =~ \ Restarts=([0-9]+) ]] && SLURM_RESTART_COUNT=${BASH_REMATCH[1]}
fi
for name in "${!DASP_@}"; do declare "$name=${!name%$'\r'}"; done # from a file that was saved on Windows

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# With KillOnBadExit, the first rank's 75 would have the others killed, and a signal outranks 75.
# Ranks that wait for a dead one are still ended, two minutes later.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=${SLURM_WAIT:-120}
read -ra launcher <<< "${DASP_LAUNCHER:-srun}"
# Intel's mpirun is a shell script, which USR1 would kill. Its mpiexec passes the signal on.
program=$(command -v "${launcher[0]}")
if [[ $program == */mpirun && $(head -c 2 "$program") == '#!' && -x ${program%run}exec.hydra ]]; then
    launcher[0]=${program%run}exec.hydra
fi

if [[ -n $DASP_SCAN ]]; then
    line=$("${DASP_PYTHON:-python}" -c 'import codecs, sys
text = open(sys.argv[1], "rb").read()
if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
    text = text.decode("utf-16").encode()
lines = [b"", *text.removeprefix(codecs.BOM_UTF8).splitlines()]
sys.stdout.buffer.write(lines[int(sys.argv[2])].strip())' "$DASP_SCAN" "$SLURM_ARRAY_TASK_ID" 2> /dev/null)
    if [[ -z $line ]] || ! words=$(xargs printf '%s\n' <<< "$line"); then
        echo "Task '$SLURM_ARRAY_TASK_ID' finds no options in $DASP_SCAN; use --array=1-N for N lines" >&2
        exit 2
    fi
    mapfile -t options <<< "$words"
    set -- -o "scan-$SLURM_ARRAY_TASK_ID.h5" "$@" "${options[@]}"
else
    (($#)) || set -- --replicas 1e7 -o "k${SLURM_ARRAY_TASK_ID:-3}.h5"
    if [[ -n $SLURM_ARRAY_TASK_ID ]]; then
        set -- -K "$SLURM_ARRAY_TASK_ID" -o "k$SLURM_ARRAY_TASK_ID.h5" "$@"
    fi
fi

# If dasp has to abort the job, it writes its status here, since the launcher may report one of its own.
DASP_EXIT_FILE=$(mktemp "$PWD/.dasp-exit-XXXXXX" 2> /dev/null) late=0
# While rank zero lives, it writes its patience in seconds here, and a number that changes.
DASP_ALIVE_FILE=$(mktemp "$PWD/.dasp-alive-XXXXXX" 2> /dev/null) quiet=0 sign='' why=''
export DASP_EXIT_FILE DASP_ALIVE_FILE

# Every stop goes on as USR1, the one signal that all launchers pass to their ranks with time to save.
# A shell runs its traps only while the launcher is in the background.
warned=0 cancelled=0 launched=
pass_on() { [[ -z $launched ]] || kill -USR1 "$launched" 2> /dev/null; }
trap 'warned=1; pass_on' USR1 USR2 XCPU
trap 'cancelled=1; pass_on' TERM INT HUP
trap '' PIPE
(
    trap '' HUP USR2 XCPU # which would kill MPICH's launcher, if they were sent to the whole job
    exec "${launcher[@]}" "${DASP_PYTHON:-python}" -m dasp.run --need-progress "$@"
) &
launched=$!
((warned || cancelled)) && pass_on

# Open MPI's mpirun can wait for ever for a node that is frozen or dead, though no rank is left.
(
    trap '' USR1 USR2 XCPU TERM INT HUP
    while kill -0 "$launched" && ((late < 5)); do
        sleep 1
        before=$sign sign=$(< "$DASP_ALIVE_FILE")
        [[ -n $sign && $sign == "$before" ]] && ((++quiet)) || quiet=0
        if [[ -n $(< "$DASP_EXIT_FILE") ]]; then
            ((++late))
        elif ((quiet > ${sign%% *} + 2)); then
            echo "75 Rank 0 gave no sign of life for $quiet s, so the launcher was ended" > "$DASP_EXIT_FILE"
        fi
    done
    ((late < 5)) || kill -KILL "$launched"
) &> /dev/null &
watcher=$!

# A signal ends a `wait` early. The last one returns at once, with the launcher's own status.
while kill -0 "$launched" 2> /dev/null; do wait "$launched"; done
wait "$launched"
status=$?
{ kill -KILL "$watcher" && wait "$watcher"; } 2> /dev/null
read -r said why 2> /dev/null < "$DASP_EXIT_FILE" && status=$said
[[ -z $why ]] || echo "$why" >&2
rm -f "$DASP_EXIT_FILE" "$DASP_ALIVE_FILE"

# 75 is "stopped and saved", and 76 the same with nothing new. USR1 kills ranks that are still starting.
if ((status == 76 || ((warned || cancelled) && status == 128 + $(kill -l USR1)))); then
    status=75
    ((cancelled)) || echo "Not requeued, since this job completed no chunk. Raise --time or --max-time," \
        "or start a new file with a smaller --chunk-size" >&2
elif ((status == 75 && !cancelled)); then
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
