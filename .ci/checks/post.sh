#!/usr/bin/env bash
# The command post against base stations on pseudo-terminals, and its page in a browser.
set -euo pipefail
. .ci/lib.sh
need_browser
python_tests .ci/checks/post
