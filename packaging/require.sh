#!/bin/sh
# Usage: require.sh explain|install TOOL...
# Says which tools are missing and how to get them. With `install`, it goes on to install them.
set -eu
mode=$1
shift

present() {
    case $1 in
    cargo) command -v "${CARGO:-cargo}" ;;
    gmp.h) echo '#include <gmp.h>' | cc -E - ;;
    venv) python3 -c 'import ensurepip, venv' ;;
    *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

if command -v dnf >/dev/null 2>&1; then manager=dnf; else manager=apt-get; fi

package_of() {
    case $manager:$1 in
    apt-get:cc) echo gcc libc6-dev ;;
    apt-get:c++) echo g++ ;;
    apt-get:gmp.h) echo libgmp-dev ;;
    apt-get:venv) echo python3-venv ;;
    dnf:cc) echo gcc ;;
    dnf:c++) echo gcc-c++ libasan libubsan ;;
    dnf:gmp.h) echo gmp-devel ;;
    dnf:venv) echo python3 ;;
    *) echo "$1" ;;
    esac
}

packages=
for tool; do
    present "$tool" && continue
    case $tool in
    cargo)
        echo "micqp needs Rust $(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml) or later, but cargo is not on the PATH." >&2
        echo "Install it with rustup. Under sudo, run plain \`make\` first." >&2
        exit 1
        ;;
    m4) echo "m4 is missing; the build of the bundled GMP needs it." >&2 ;;
    *) echo "$tool is missing." >&2 ;;
    esac
    packages="$packages $(package_of "$tool")"
done
[ -n "$packages" ] || exit 0

if ! command -v $manager >/dev/null 2>&1; then
    echo "Install your system's packages for:$packages" >&2
    exit 1
fi
if [ "$(id -u)" = 0 ]; then as_root=; else as_root="sudo "; fi
if [ "$mode" != install ]; then
    echo "Run \`$as_root$manager install$packages\`, or \`make demo\`, which does it for you." >&2
    exit 1
fi

echo "Installing it now: $as_root$manager install -y$packages" >&2
# One unreachable package source must not stop the rest.
[ $manager != apt-get ] || $as_root apt-get update -qq || true
$as_root env DEBIAN_FRONTEND=noninteractive $manager install -y -q $packages
