#!/usr/bin/env bash
# The tracker and headquarters against outside tools: a browser, a PDU codec and gpsbabel.
set -euo pipefail
. .ci/lib.sh
need gpsbabel gpsbabel
need_browser
need_python python-gsmmodem-new
python_tests .ci/checks/umf
