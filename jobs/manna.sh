#!/bin/bash
# Submit the directed Manna model on two and three neighbours, 2^22 rows deep, on 512 ranks each, and its
# analysis. docs/manna.md gives the question, the time and the error to expect.
#
#   jobs/manna.sh                   into k2.h5 and k3.h5
#   jobs/manna.sh --replicas 1e5    other options and variables are those of array.sh

export DASP_K=${DASP_K:-2,3}
exec bash "$(dirname "${BASH_SOURCE[0]}")/array.sh" --stochastic 2 -L 2^22 --replicas 1e6 --seed 3 "$@"
