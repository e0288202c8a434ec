#!/usr/bin/env bash
# The shell of the live pages in a browser, behind nginx, its TLS with openssl's files, and its coordinates against pyproj and mgrs.
set -euo pipefail
. .ci/lib.sh
need_browser
PATH=$PATH:/usr/sbin
need nginx nginx-light
need openssl openssl
need faketime faketime
need_python pyproj mgrs packaging
python_tests .ci/checks/web
