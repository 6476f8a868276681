# Sourced by the first process of new network, mount and PID namespaces, so that all ends with it.
# It makes a head at 10.77.0.1, and node2 and node3 in namespaces of their own. No route leads out.
# The arguments are BIN, which has ray and pbcount, and WORK, which has the instances in WORK/in.
set -eu
bin=$1
export LAB_WORK=$2 HOME=$2/home RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=none
PATH=$(dirname "${BASH_SOURCE[0]}")/mocks:$bin:$PATH
export RAY_TMPDIR=/mnt/ray-tmp
unset RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER
mount -t tmpfs none /mnt
mkdir -p "$HOME" "$RAY_TMPDIR"
test -e "$HOME/ray_bootstrap_config.yaml" || echo '{}' > "$HOME/ray_bootstrap_config.yaml"
cd "$LAB_WORK"

ip link set lo up
ip link add lab type bridge
ip address add 10.77.0.1/24 dev lab
ip link set lab up
echo $$ > holder1
for number in 2 3; do
    unshare --net --mount --uts sleep infinity &
    echo $! > "holder$number"
    until [ "$(cat /proc/$!/comm)" = sleep ]; do sleep 0.05; done
    ip link add "link$number" type veth peer name eth0 netns $!
    ip link set "link$number" master lab up
    on-node $number sh -ec "ip address add 10.77.0.$number/24 dev eth0; ip link set eth0 up
        ip link set lo up; hostname node$number; mount -t tmpfs none $LAB_WORK/in
        mount -t tmpfs none /mnt"
    test -z "$(on-node $number ls "$LAB_WORK/in")"
done
