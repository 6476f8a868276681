#!/bin/bash
# A sweep across `ray start` nodes, each in a network namespace of its own, with no route out.
# Run it as the first process of new network, mount and PID namespaces, so that all ends with it.
#   namespaces.sh BIN WORK: BIN has ray and pbcount, and WORK/in has the instances.
set -eu
bin=$1 work=$2
export HOME=$work/home RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=none
unset RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER
mkdir "$HOME"
echo '{}' > "$HOME/ray_bootstrap_config.yaml"
"$bin/ray" get-auth-token --generate >/dev/null

ip link set lo up
ip link add lab type bridge
ip address add 10.77.0.1/24 dev lab
ip link set lab up
small=(--object-store-memory=80000000 --disable-usage-stats)
"$bin/ray" start --head --node-ip-address=10.77.0.1 --num-cpus=0 --include-dashboard=false "${small[@]}"

for number in 2 3; do
    unshare --net --mount --uts sleep infinity &
    holder=$!
    until [ "$(cat /proc/$holder/comm)" = sleep ]; do sleep 0.05; done
    inside() { nsenter --target $holder --net --mount --uts "$@"; }
    ip link add "link$number" type veth peer name eth0 netns $holder
    ip link set "link$number" master lab up
    inside ip address add "10.77.0.$number/24" dev eth0
    inside ip link set eth0 up
    inside ip link set lo up
    inside hostname "node$number"
    inside mount -t tmpfs none "$work/in"
    test -z "$(inside ls "$work/in")"
    inside "$bin/ray" start --address=10.77.0.1:6379 --node-ip-address="10.77.0.$number" \
        --num-cpus=1 --memory=2000000000 "${small[@]}"
done

"$bin/pbcount" sweep "$work/in" --out "$work/out" --memory 1GiB --address 10.77.0.1:6379
