#!/usr/bin/env bash
# The C library: lints, the header, its symbols, its tests on the host and on a Cortex-M4F, its cost, and the manual.
set -euo pipefail
. .ci/lib.sh
need cmake cmake make g++
need pkg-config pkg-config
need qemu-system-arm qemu-system-arm
need arm-none-eabi-gcc gcc-arm-none-eabi libnewlib-arm-none-eabi
[ -d /usr/lib/arm-none-eabi/newlib ] || install_packages libnewlib-arm-none-eabi
checkout=$PWD
built=$PWD/target/c
warnings=(-Wall -Wextra -Werror -pedantic)
cross=()
has_cortex_m_targets || cross=(-DRESCUENET_CARGO=/usr/bin/cargo -DRESCUENET_BUILD_STD=ON)

# build NAME [CMAKE OPTION...]
build() {
    cmake -S bindings/c -B "$built/$1" --log-level=WARNING -DCMAKE_RULE_MESSAGES=OFF -DRESCUENET_CARGO_DIR="$built/cargo" "${@:2}"
    CARGO_TERM_QUIET=true cmake --build "$built/$1" --parallel 2 >/dev/null
}
# answers NAME: runs its tests, and prints what they print.
answers() {
    ctest --test-dir "$built/$1" --parallel 2 --output-on-failure --no-tests=error >&2
    grep -E '^(answers|radio|dispenser|crumb): ' "$built/$1/Testing/Temporary/LastTest.log" | sort
}
# symbols NAME defined|undefined
symbols() {
    readelf --symbols --wide "$built/$1/librescuenet.a" |
        awk -v want="$2" '$5 ~ /GLOBAL|WEAK/ && ($7 == "UND") == (want == "undefined") { print $8 }' | sort
}

step "C: the host and the Cortex-M4F"
build host
build m4f --toolchain "$PWD/bindings/c/cmake/cortex-m4f.cmake" "${cross[@]}"
answers host >"$built/host.answers"
answers m4f | diff "$built/host.answers" -
echo "The Cortex-M4F got the host's answers."

step "C: the header and the symbols"
bindings/c/regenerate --check
gcc -std=c99 "${warnings[@]}" -fsyntax-only bindings/c/include/rescuenet.h
g++ -std=c++11 "${warnings[@]}" -fsyntax-only -x c++ bindings/c/include/rescuenet.h
for name in host m4f; do
    grep -oP '^\w[\w ]*[ *]\Krn_\w+(?=\()' bindings/c/include/rescuenet.h | sort | diff - <(symbols $name defined)
done
# It needs only copying and clearing from the C library, and so no heap.
symbols m4f undefined | awk '!/^(__aeabi_mem[a-z0-9]+|mem(cpy|move|set|cmp))$/' | diff /dev/null -
symbols host defined | while read -r name; do
    grep -rqw "$name" bindings/c/{tests,examples} || { echo "no test calls $name" >&2 && exit 1; }
done

step "C: the manual, on the installed library"
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
cmake --install "$built/host" --prefix "$outside/installed" >/dev/null
# block LANGUAGE FILE: its first code block in that language.
block() { awk -v fence='```'"$1" 'inside && /^```/ { exit } inside { print } $0 == fence { inside = 1 }' "$checkout/$2"; }
(
    cd "$outside"
    block c docs/c.md >corner.c
    block cmake docs/c.md >CMakeLists.txt
    read -ra flags < <(PKG_CONFIG_PATH=$(dirname "$(find installed -name rescuenet.pc)") pkg-config --cflags --libs rescuenet)
    gcc -std=c99 "${warnings[@]}" corner.c "${flags[@]}" -o corner
    ./corner | diff <(block text docs/c.md) -
    cmake -S . -B build -DCMAKE_PREFIX_PATH="$outside/installed" >/dev/null
    cmake --build build >/dev/null
    build/corner | diff <(block text docs/c.md) -
)

step "C: each release's examples and tests, on today's header and library"
for release in "${releases[@]}"; do
    git cat-file -e "$release:bindings/c" 2>/dev/null || continue
    mkdir "$outside/$release"
    git archive "$release" bindings/c/{tests,examples} | tar -x -C "$outside/$release" --strip-components 2
    # Between them they call every function, so a changed signature or a missing name is an error.
    find "$outside/$release" -name '*.c' -not -path '*/qemu/*' -not -path '*/cost/*' -print0 |
        xargs -0 gcc -std=c99 "${warnings[@]}" -fsyntax-only -Ibindings/c/include -I"$outside/$release/"{tests,examples}
done

step "C: flash on a Cortex-M0"
build m0 --toolchain "$PWD/bindings/c/cmake/cortex-m0.cmake" -DRESCUENET_PARTS=crumb\;linkest "${cross[@]}"
PYTHONPATH=examples/firmware python3 .ci/checks/c/cost.py m0 "$built/m0/tests/cost"

step "C: lints"
cd bindings/c
cargo fmt --check
cargo clippy --quiet --locked -- -D warnings
for part in linkest decision wearer crumb base conformance coupling tracker umf; do
    cargo clippy --quiet --no-default-features --features $part -- -D warnings
done
RUSTDOCFLAGS="-D warnings" cargo doc --quiet --no-deps
