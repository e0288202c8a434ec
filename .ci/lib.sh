# Shared by the scripts in .ci.

libraries=(linkest coord-uf breadcrumb-core relay-iaa patient-loc dtn-sync rescue-umf rescue-radio)
# The releases, oldest first. Every later one must stay compatible with each.
releases=(4a38596 64a1ce7)

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# one_at_a_time COMMAND...: checks run side by side, and no installer can. This file is their lock.
install_lock=$(realpath "${BASH_SOURCE[0]}")
one_at_a_time() {
    (
        flock 9 || exit
        # A daemon that a package starts must not inherit the lock. This shell holds it meanwhile.
        "$@" 9<&-
        exit $?
    ) 9<"$install_lock"
}

apt_install() {
    as_root apt-get update -qq &&
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

install_packages() { one_at_a_time apt_install "$@"; }

# need COMMAND PACKAGE...: installs the Debian packages unless the command is there.
need() {
    one_at_a_time command -v "$1" >/dev/null || install_packages "${@:2}"
}

# need_python REQUIREMENT...: installs the packages into a private environment and puts it on PATH.
need_python() {
    local venv="$PWD/target/venv"
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    one_at_a_time test -x "$venv/bin/pip" || one_at_a_time python3 -m venv "$venv"
    one_at_a_time "$venv/bin/pip" install --quiet --disable-pip-version-check "$@"
    PATH="$venv/bin:$PATH"
}

need_browser() {
    need chromedriver chromium chromium-driver
    need_python selenium
}

# python_tests FOLDER [OPTION...]: runs its test_*.py, which may import from .ci/harness.
python_tests() {
    PYTHONPATH="$PWD/.ci/harness" python3 -m unittest discover --start-directory "$@"
}

# Adds rustup's Cortex-M targets. Where it cannot, it installs Debian's compiler and fails.
has_cortex_m_targets() {
    one_at_a_time rustup target add thumbv6m-none-eabi thumbv7em-none-eabihf && return
    [ -x /usr/bin/rustc ] && command -v arm-none-eabi-ld >/dev/null ||
        install_packages rustc-web cargo-web rust-web-src binutils-arm-none-eabi
    return 1
}

# on_bare_metal COMMAND...: runs cargo with whichever compiler has the Cortex-M targets.
on_bare_metal() {
    if has_cortex_m_targets; then
        cargo "$@"
    else
        RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "$@" -Zbuild-std=core --target-dir "${CARGO_TARGET_DIR:-target}/debian"
    fi
}
