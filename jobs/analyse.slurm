#!/bin/bash
# Analyse run files on one core: sbatch jobs/analyse.slurm k2.h5 k3.h5 k4.h5
# The tables go to analysis.txt and the same numbers to analysis.json.
#
#SBATCH --job-name=dasp-analyse
#SBATCH --ntasks=1
#SBATCH --mem=4G
#SBATCH --time=0:30:00
#SBATCH --output=%x-%j.log

# Load your site's modules here, the same as when dasp was installed.

set -e
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 DASP_ALONE=1
python=${DASP_PYTHON:-python}
python=${python%$'\r'}

# A redirection would empty the earlier file even if the analysis failed.
keep() {
    "$python" -c 'import sys
from dasp import InputError
from dasp.storage import whole
try:
    with whole.writing(sys.argv[1]) as stream:
        stream.write(sys.stdin.buffer.read())
except InputError as error:
    sys.exit(f"dasp: {error}")' "$1"
}
text=$("$python" -m dasp analyse "$@")
json=$("$python" -m dasp analyse "$@" --json)
printf '%s\n' "$text" | keep analysis.txt
printf '%s\n' "$json" | keep analysis.json
