#!/usr/bin/env bash
# What the last release stored opens today, and what was written against it still works.
set -euo pipefail
. .ci/lib.sh
python_tests .ci/checks/promises
