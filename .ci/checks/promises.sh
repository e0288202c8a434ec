#!/usr/bin/env bash
# What each release stored opens today, and what was written against it still works.
set -euo pipefail
. .ci/lib.sh
need_browser
for release in "${releases[@]}"; do
    step "the promises to $release"
    export RESCUENET_RELEASED="$PWD/target/released/$release"
    export RESCUENET_ON_TODAYS_LIBRARIES="$RESCUENET_RELEASED-on-todays-libraries"
    python_tests .ci/checks/promises --pattern test_release.py
    # The first release has no live pages but headquarters', and the systems' own checks pair it with today's nodes.
    [ "$release" != "${releases[0]}" ] || continue
    python_tests .ci/checks/promises --pattern test_pages.py
    python_tests .ci/checks/dtn -k test_they_sync_whichever_calls -k test_its_store_opens_whole
    python_tests .ci/checks/umf --pattern test_tracker.py -k test_the_released_tracker_works
done
