#!/usr/bin/env bash
# A hose of `relays node` with real babeld, in namespaces that this script makes, with no route to any other network.
set -euo pipefail
. .ci/lib.sh

if [ "${1:-}" != inside ]; then
    need ip iproute2
    need nft nftables
    need babeld babeld
    need ping iputils-ping
    # Its own process namespace, so that no daemon outlives it.
    as_root env RESCUENET="$RESCUENET" PATH="$PATH" unshare --net --mount --pid --fork --mount-proc bash "$0" inside
    exit
fi

# Namespace names are files here; this mount keeps them from the rest of the machine.
mkdir -p /run/netns
mount -t tmpfs none /run/netns
python_tests .ci/checks/relays
