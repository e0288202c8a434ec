#!/usr/bin/env bash
# The crisis map in a browser, beside the last release's nodes, and under wrong clocks.
set -euo pipefail
. .ci/lib.sh
need faketime faketime
need_browser
python_tests .ci/checks/dtn
