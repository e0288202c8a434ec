#!/usr/bin/env bash
# The triage station against outside tools: a pseudo-terminal, another AES-CCM, a browser and fhir.resources.
set -euo pipefail
. .ci/lib.sh
need_browser
need faketime faketime
need_python cryptography fhir.resources
python_tests .ci/checks/triage
