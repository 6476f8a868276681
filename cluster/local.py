"""Brings up several Ray nodes on this machine, on loopback only, to try a sweep on a cluster.

    python cluster/local.py --nodes 3 -- pbcount sweep jobs/demo.yaml --address auto

With no command, it prints what another shell needs to join, and runs until Ctrl-C.
"""

import argparse
import os
import resource
import signal
import subprocess
import sys
from typing import Any

from pbcount.cluster.connection import private_environment
from pbcount.support.units import parse_bytes


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--nodes", type=int, default=2, help="how many nodes count (default: 2)")
    parser.add_argument("--cpus", type=int, default=1, help="each node's CPUs (default: 1)")
    parser.add_argument(
        "--memory", type=parse_bytes, default="4GiB", help="and memory (default: 4GiB)"
    )
    parser.add_argument("command", nargs="*", help="what to run against the cluster")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)  # Ray holds two for each worker.
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    with private_environment() as hidden:
        from ray.cluster_utils import Cluster

        small: dict[str, Any] = {"object_store_memory": 100 << 20, "include_dashboard": False}
        cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, **small})
        try:
            for _ in range(arguments.nodes):
                cluster.add_node(num_cpus=arguments.cpus, memory=arguments.memory, **small)
            joining = {
                "RAY_ADDRESS": cluster.address,
                "RAY_AUTH_TOKEN_PATH": os.path.expanduser("~/.ray/auth_token"),
                "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            }
            if arguments.command:
                home = {"HOME": hidden["HOME"] or "/"}
                return subprocess.call(arguments.command, env={**os.environ, **joining, **home})
            print("export", *(f"{name}={value}" for name, value in joining.items()))
            print("Then: pbcount sweep INPUT --address auto", flush=True)
            signal.pause()
        except KeyboardInterrupt:
            pass
        finally:
            cluster.shutdown()  # This ends its own nodes' processes, and no others.
    return 128 + signal.SIGINT


if __name__ == "__main__":
    sys.exit(main())
