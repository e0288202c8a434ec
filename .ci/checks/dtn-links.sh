#!/usr/bin/env bash
# The crisis map on real TCP shaped by tc: an SOS behind photos, and the simulator beside the real thing.
# It prints what it measures. It fails only on what no busy machine could explain.
# Each trial has a network namespace of its own, with no route to any other network.
set -euo pipefail

dtn() { "$RESCUENET" dtn "$@"; }
now_ms() { date +%s%3N; }

# add STORE TYPE [FLAG...]: adds standard input.
add() { dtn add - --store "$1" --type "$2" --lat 18.54 --lon -72.34 "${@:3}"; }

# await COMMAND...
await() {
    local deadline=$((SECONDS + 80))
    until "$@" >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$deadline" ] || { echo "timed out: $*" >&2; exit 1; }
        sleep 0.1
    done
}

# shape DEVICE KBIT [PREFIX...]: a queue of 100 kB is a minute at the slower rate.
shape() {
    "${@:3}" ip link set "$1" up mtu 1500 gso_max_segs 1
    "${@:3}" tc qdisc add dev "$1" root tbf rate "$2kbit" burst 1600 limit 100000
}

held_bytes() { dtn list --store "$1" --type damage --json | awk -F'[:,]' '/held_bytes/ { sum += $2 } END { print sum + 0 }'; }

# overtake KBIT
overtake() {
    unshare --net sleep 300 &
    local space=$! there times=() round from to start call before
    await test "/proc/$space/exe" -ef "$(command -v sleep)"
    there=(nsenter --target "$space" --net)
    ip link add near type veth peer name far netns "$space"
    ip address add 10.9.0.1/24 dev near
    "${there[@]}" ip address add 10.9.0.2/24 dev far
    shape near "$1"
    shape far "$1" "${there[@]}"
    for from in box phone; do head -c 2M /dev/urandom | add "$from" damage >/dev/null; done
    "$RESCUENET" dtn serve --store box --listen 10.9.0.1:4556 2>box.log &
    "${there[@]}" "$RESCUENET" dtn serve --store phone --listen 10.9.0.2:4556 --peer 10.9.0.1:4556 2>phone.log &
    await grep -q connected box.log
    before=$(held_bytes box)
    for round in 1 2 3 4 5 6; do
        sleep 4
        if ((round % 2)); then from=box to=phone; else from=phone to=box; fi
        start=$(now_ms)
        call=$(echo "Trapped at house $round" | add "$from" sos)
        await dtn get "$call" --store "$to"
        times+=($(($(now_ms) - start)))
    done
    await has_grown box "$before"
    echo "$1 kbit/s, photos both ways: a new SOS took ${times[*]} ms"
}

has_grown() { [ "$(held_bytes "$1")" -gt "$2" ]; }

# compare KBIT COUNT SIZE: both directions share loopback's one queue, as they do in the simulator.
compare() {
    local number start real_ms simulated_ms
    shape lo "$1"
    printf '0 CONN a b up\n1000 CONN a b down\n' >contacts
    echo time,lat,lon,type,size_bytes >reports.csv
    for ((number = 0; number < $2; number++)); do
        head -c "$3" /dev/urandom | add phone food --to "$box" >/dev/null
        echo "0,18.54,-72.34,food,$3" >>reports.csv
    done
    "$RESCUENET" dtn serve --store box --listen 127.0.0.1:4556 2>box.log &
    await grep -q listening box.log
    start=$(now_ms)
    "$RESCUENET" dtn sync 127.0.0.1:4556 --store phone >/dev/null &
    await has_delivered $((($2 + 1) / 2))
    real_ms=$(($(now_ms) - start))
    simulated_ms=$(dtn sim --contacts contacts --reports reports.csv --method recommended --json \
        --bandwidth "$(awk "BEGIN { print $1 * 125 }")" 2>/dev/null | awk -F'[:,]' '/mean_delay_min/ { printf "%d", $2 * 60000 }')
    echo "$1 kbit/s, $2 of $3 B: the middle one took $real_ms ms, and the simulator's mean is $simulated_ms ms"
    # A busy machine only slows the real one down.
    [ "$simulated_ms" -lt $((real_ms * 3 / 2)) ]
}

has_delivered() { [ "$(dtn list --store box --csv | grep -c ,delivered,)" -ge "$1" ]; }

if [ $# -gt 0 ]; then
    work=$(mktemp -d)
    trap 'jobs -p | xargs -r kill 2>/dev/null || true; wait; rm -rf "$work"' EXIT
    cd "$work"
    box=$(dtn init --store box --key-file key --role box 2>/dev/null)
    dtn init --store phone --key-file key >/dev/null
    "$@"
    exit
fi

. .ci/lib.sh
need tc iproute2
trials=()
for trial in 'overtake 64' 'overtake 9.6' 'compare 9.6 1 20000' 'compare 64 1 150000' 'compare 9.6 61 300'; do
    read -ra words <<<"$trial"
    as_root env RESCUENET="$RESCUENET" unshare --net bash "$0" "${words[@]}" &
    trials+=($!)
done
for trial in "${trials[@]}"; do wait "$trial"; done
