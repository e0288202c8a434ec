#!/usr/bin/env bash
# No server or store answers before its data is on the disk.
set -euo pipefail
. .ci/lib.sh
need strace strace
need eatmydata eatmydata
python_tests .ci/checks/flushes
