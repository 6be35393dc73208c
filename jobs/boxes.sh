#!/bin/bash
# Submit the Oslo pile and the Manna pile in one and two dimensions, on 512 ranks each, and an analysis that
# waits for all three. These are the runs of docs/oslo-and-manna.md, four to eight times as wide.
#
#   jobs/boxes.sh                   into wide-oslo.h5, wide-manna-1d.h5 and wide-manna-2d.h5
#   jobs/boxes.sh --replicas 1e5    options go to each `dasp run`; DASP_SBATCH is as for array.sh

set -e
jobs=$(dirname "${BASH_SOURCE[0]}")
read -ra options <<< "${DASP_SBATCH//$'\r'}"
export DASP_SCAN=$PWD/boxes.txt
cat > "$DASP_SCAN" << END
--rule oslo -L 16384 --replicas 20480 --seed 31 -o wide-oslo.h5 $*
--rule manna -L 16384 --chunks 8 --replicas 5120 --seed 32 -o wide-manna-1d.h5 $*
--rule manna --dimension 2 -L 2048 --chunks 4 --replicas 2560 --seed 33 -o wide-manna-2d.h5 $*
END

# --parsable prints JOB or JOB;CLUSTER.
runs=$(sbatch --parsable --array=1-3 --output=%x-%A-%a.log "${options[@]}" "$jobs/production.slurm")
analysis=$(sbatch --parsable --dependency="afterok:${runs%;*}" --kill-on-invalid-dep=yes \
    "$jobs/analyse.slurm" wide-oslo.h5 wide-manna-1d.h5 wide-manna-2d.h5)
echo "Job ${runs%;*} runs the three piles; then job ${analysis%;*} writes analysis.txt and analysis.json"
