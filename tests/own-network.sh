#!/bin/sh
# Run a command in a network namespace of its own, since Slurm and Open MPI listen on every interface.
# The bridge leads nowhere: Open MPI wants an interface besides the loopback.
# Shared memory is its own too. A killed MPICH job leaves a segment that a later job of its number trips over.
[ "$(id -u)" = 0 ] || as_root=--map-root-user
exec unshare --net --mount $as_root sh -ec '
    PATH=$PATH:/usr/sbin:/sbin
    mount -t tmpfs none /dev/shm
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo
    ip link add nowhere type bridge
    ip address add 192.0.2.1/24 dev nowhere
    ip link set nowhere up
    exec "$@"' sh "$@"
