#!/bin/bash
# Submit production.slurm once for each K, as an array, and an analysis that waits until all are finished.
# Run this script itself, not through sbatch:
#
#   jobs/array.sh                           K = 2, 3, 4, into k2.h5, k3.h5, k4.h5
#   DASP_K=3,5,8 jobs/array.sh -L 4096      options go to `dasp run`
#   DASP_SBATCH="--ntasks=128 --time=4:00:00" jobs/array.sh     options of sbatch, for the runs
#
# Slurm's own SBATCH_ACCOUNT and SBATCH_PARTITION hold for both jobs.

set -e
jobs=$(dirname "${BASH_SOURCE[0]}")
unset DASP_SCAN
rules=${DASP_K:-2,3,4}
rules=${rules%$'\r'}
if [[ ! $rules =~ ^[1-9][0-9]?(,[1-9][0-9]?)*$ ]]; then
    echo "DASP_K must be a list such as 2,3,4; got '$rules'" >&2
    exit 2
fi
read -ra options <<< "${DASP_SBATCH//$'\r'}"
files=()
for K in ${rules//,/ }; do files+=("k$K.h5"); done

# --parsable prints JOB or JOB;CLUSTER.
runs=$(sbatch --parsable --array="$rules" --output=%x-%A-K%a.log "${options[@]}" \
    "$jobs/production.slurm" --replicas 1e7 "$@")
analysis=$(sbatch --parsable --dependency="afterok:${runs%;*}" --kill-on-invalid-dep=yes \
    "$jobs/analyse.slurm" "${files[@]}")
echo "Job ${runs%;*} writes ${files[*]}; then job ${analysis%;*} writes analysis.txt and analysis.json"
