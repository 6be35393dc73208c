#!/bin/bash
# Submit the protocol of arXiv:1511.06088 for K = 2, 3, 4, and its analysis: each rank drives one lattice
# of height 16384, from a random start, through thousands of chunks of a million drives.
#
#   jobs/paper.sh                                   512 ranks, 4000 chunks each
#   DASP_RANKS=64 jobs/paper.sh --chunks 1000       other options and variables are those of array.sh
#
# For the same time, the many short replicas of array.sh give smaller errors: see docs/statistics.md.

ranks=${DASP_RANKS:-512}
export DASP_SBATCH="--ntasks=$ranks $DASP_SBATCH"
exec bash "$(dirname "${BASH_SOURCE[0]}")/array.sh" \
    -L 16384 --replicas "$ranks" --chunks 4000 --chunk-size 1e6 --init random "$@"
