source "$(dirname "$0")/network.sh"
ray get-auth-token --generate >/dev/null
small=(--object-store-memory=80000000 --disable-usage-stats)
ray start --head --node-ip-address=10.77.0.1 --num-cpus=0 --include-dashboard=false "${small[@]}"
for number in 2 3; do
    on-node $number ray start --address=10.77.0.1:6379 --node-ip-address="10.77.0.$number" \
        --num-cpus=1 --memory=2000000000 "${small[@]}"
done
pbcount sweep in --out out --memory 1GiB --address 10.77.0.1:6379
