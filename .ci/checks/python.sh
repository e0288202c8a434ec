#!/usr/bin/env bash
# The Python wheel: built, installed in a new environment outside the checkout, and tried there.
set -euo pipefail
. .ci/lib.sh
need_python maturin==1.16.0
checkout=$PWD package=$PWD/bindings/python
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
export CARGO_TARGET_DIR="$PWD/target/python"

cd "$package"
cargo fmt --check
cargo clippy --quiet --locked -- -D warnings
maturin build --quiet --locked --profile dev --out "$outside"

cd "$outside"
cp -r "$package"/{tests,examples,benches} .
python3 -m venv venv
venv/bin/pip install --quiet --disable-pip-version-check --no-compile rescuenet-*-abi3-*.whl filterpy matplotlib mypy==2.5.0 pandas
venv/bin/python -m mypy.stubtest rescuenet
PYTHONPATH="$checkout/.ci/harness" MANUAL="$checkout/docs/python.md" venv/bin/python -m unittest discover --start-directory tests
for release in "${releases[@]}"; do
    git -C "$checkout" cat-file -e "$release:bindings/python" 2>/dev/null || continue
    mkdir "$release"
    git -C "$checkout" archive "$release" bindings/python/tests docs/python.md | tar -x -C "$release"
    # While they are today's own, they have just run.
    diff -r --exclude __pycache__ "$release/bindings/python/tests" tests >/dev/null && continue
    PYTHONPATH="$checkout/.ci/harness" MANUAL="$release/docs/python.md" \
        venv/bin/python -m unittest discover --start-directory "$release/bindings/python/tests"
done
# This wheel is not optimised, so only the agreement counts.
venv/bin/python benches/upl_against_filterpy.py >/dev/null
for example in examples/*.py; do
    MPLBACKEND=agg venv/bin/python "$example" "$example.png" 1
    test -s "$example.png"
done
