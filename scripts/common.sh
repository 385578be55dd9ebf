# Shared by the scripts in this folder. Source it from the project's root.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/afferent

build_packages=(build-essential pkg-config libasound2-dev)
window_packages=(libvulkan1 mesa-vulkan-drivers libx11-6 libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 libxrandr2)

# Installs those of the named Debian packages that are missing, and says so.
need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. If a step fails, install your system's equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing system packages: ${missing[*]}" >&2
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_cargo() {
    command -v cargo >/dev/null && return
    echo "Rust 1.95 or later is needed, and cargo is not on the PATH. Install it with rustup." >&2
    exit 1
}

# Sets AFFERENT_PYTHON to a Python with the independent tools that the tests compare us with.
need_python() {
    [ -z "${AFFERENT_PYTHON:-}" ] || return 0
    local venv=$cache/venv
    if ! cmp -s tests/requirements.txt "$venv/requirements.txt"; then
        need_packages python3 python3-venv
        echo "Installing MNE and the other Python tools of tests/requirements.txt in $venv" >&2
        [ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
        "$venv/bin/pip" install -q -r tests/requirements.txt >&2
        cp tests/requirements.txt "$venv/requirements.txt"
    fi
    export AFFERENT_PYTHON=$venv/bin/python
}
