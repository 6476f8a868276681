# The shaped benchmark of docs/benchmarks.md, whose files are kept beside the repository.
# pbcount runs as a whole command, so that its times include its start-up, as the others' do.
sets: [../../shared/bench/shaped]
configs:
  - name: pbcount
    command: ["{python}", -m, pbcount, count, "{instance}", --timeout=10, --memory=4GiB, --unweighted]
limits: {timeout: 10, memory: 4GiB}
