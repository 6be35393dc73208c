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
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
"${DASP_PYTHON:-python}" -m dasp analyse "$@" > analysis.txt
"${DASP_PYTHON:-python}" -m dasp analyse "$@" --json > analysis.json
