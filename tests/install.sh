#!/bin/sh
# Installs the committed code in three ways, outside the checkout, and runs a sweep with each.
set -eu
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "$checkout" "$work/clone"
"$PYTHON" -m build --outdir "$work/dist" "$work/clone" >/dev/null
"$PYTHON" -m venv "$work/venv"
cd "$work"
for source in dist/*.whl dist/*.tar.gz "git+file://$work/clone"; do
    venv/bin/pip uninstall --quiet --yes pbcount 2>/dev/null
    venv/bin/pip install --quiet "$source"
    rm -rf results
    venv/bin/pbcount sweep clone/jobs/demo.yaml >/dev/null
    venv/bin/pbcount report results/demo | grep -E '^auto +8 +8 +8 +24 '
    venv/bin/pbcount marginals clone/tests/faults/binary-program.mps | grep -x 'a,3,0.5'
    venv/bin/python -c "
import pbcount
program = pbcount.read('clone/tests/faults/small-integers.lp')
frame = pbcount.run_sweep({'program': program}, memory_bytes=2**30, progress=False)
assert list(frame['count']) == [8]"
    echo "ok: $source"
done
