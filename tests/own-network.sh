#!/bin/sh
# Run a command in a network namespace of its own, since Slurm and Open MPI listen on every interface.
# The bridge leads nowhere: Open MPI wants an interface besides the loopback.
[ "$(id -u)" = 0 ] || as_root=--map-root-user
exec unshare --net $as_root sh -ec '
    PATH=$PATH:/usr/sbin:/sbin
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo
    ip link add nowhere type bridge
    ip address add 192.0.2.1/24 dev nowhere
    ip link set nowhere up
    exec "$@"' sh "$@"
