#!/usr/bin/env bash
# Other people's programs judge rescue-radio: Meshtastic's Python client, on loopback, and aprslib.
set -euo pipefail
. .ci/lib.sh

need_python meshtastic==2.7.11 aprslib==0.7.2
cargo build --quiet --package rescue-radio --examples
RADIO_EXAMPLES="${CARGO_TARGET_DIR:-$PWD/target}/debug/examples" python_tests .ci/checks/radio
