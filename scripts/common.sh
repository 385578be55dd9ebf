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

debian_mirror() {
    local mirror
    for _ in 1 2; do
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
        [ -z "$mirror" ] || { echo "$mirror" && return; }
        apt-get update -qq >&2 || true
    done
    echo "apt has no Debian source, so there is no mirror to fetch from" >&2
    return 1
}

# Builds a Debian 13 root in the folder $1, with the packages that follow, unless it is there. Needs root.
need_debian_root() (
    root=$1
    shift
    mkdir -p "$cache"
    exec 9>"$root.lock"
    flock 9
    [ ! -e "$root/complete" ] || return 0
    need_packages debootstrap
    mirror=$(debian_mirror)
    echo "Building a Debian 13 root in $root. It takes a few minutes, once" >&2
    install='apt-get update && apt-get install -y --no-install-recommends "$@" && apt-get clean'
    for _ in 1 2 3; do
        rm -rf --one-file-system "$root"
        {
            unshare --mount debootstrap --variant=minbase trixie "$root" "$mirror" &&
                DEBIAN_FRONTEND=noninteractive chroot "$root" sh -c "$install" sh "$@"
        } >"$root.log" 2>&1 && touch "$root/complete" && return
    done
    echo "The root could not be built. See $root.log" >&2
    return 1
)

# Sets windows_target to the options with which cargo builds for Windows.
need_windows_target() {
    need_packages g++-mingw-w64-x86-64-posix
    export CC_x86_64_pc_windows_gnu=x86_64-w64-mingw32-gcc-posix CXX_x86_64_pc_windows_gnu=x86_64-w64-mingw32-g++-posix
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32-gcc-posix
    windows_target=(--target x86_64-pc-windows-gnu)
    [ ! -d "$(rustc --print target-libdir "${windows_target[@]}")" ] || return 0
    timeout 600 rustup target add x86_64-pc-windows-gnu >&2 || use_debians_rust_source
}

# Has cargo build the standard library from Debian's copy of its source. Neither variable is a stable interface.
use_debians_rust_source() {
    local version folder apt package
    version=$(rustc --version | cut -d' ' -f2)
    folder=$cache/rust-src-$version
    if [ ! -d "$folder/unpacked" ]; then
        echo "rustup has no target for Windows, so Debian's source of Rust $version is used" >&2
        # With lists of its own, so that the system's stay as they are.
        mkdir -p "$folder/lists/partial"
        echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(debian_mirror) trixie-backports main" >"$folder/sources.list"
        apt=(-o Dir::State::Lists="$folder/lists" -o Dir::Cache="$folder" -o Dir::Etc::SourceList="$folder/sources.list"
            -o Dir::Etc::SourceParts=- -o APT::Sandbox::User="$(id -un)")
        apt-get "${apt[@]}" update -qq >&2
        package=$(apt-cache "${apt[@]}" madison rust-src | awk -v wanted="$version+" 'index($3, wanted) == 1 { print $3; exit }')
        [ -n "$package" ] || { echo "Debian has no source of Rust $version either" >&2 && return 1; }
        (cd "$folder" && apt-get "${apt[@]}" download -qq "rust-src=$package" && dpkg-deb -x rust-src_*.deb part && mv part unpacked)
    fi
    export RUSTC_BOOTSTRAP=1 __CARGO_TESTS_ONLY_SRC_ROOT=$folder/unpacked/usr/src/rustc-$version/library
    windows_target+=(-Zbuild-std)
}
