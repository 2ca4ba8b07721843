# Sourced by the other scripts, from the top of the checkout. `use_environment [EXTRA]` installs the package,
# with that extra, into .venv unless it is there already, and puts .venv first on the PATH.
# Set PYTHON to choose the interpreter.

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
        if [ -n "${PYTHON:-}" ]; then break; fi
    done
    echo "Python 3.11 or newer is needed. Install it, or set PYTHON to its path." >&2
    return 1
}

use_environment() {
    # Tests start Python hundreds of times, and import few of the extras' modules, so bytecode is written on first use.
    unset PYTHONDONTWRITEBYTECODE
    # The stamp holds the place and the requirements of the last install, so a move or an edit installs again.
    stamp=".venv/installed${1:+-$1}"
    wanted="$(pwd -P) $(cksum <pyproject.toml)"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || ! .venv/bin/python -c '' 2>/dev/null; then
        echo "Setting up .venv, which takes a minute or two the first time..." >&2
        if [ "$(cat .venv/place 2>/dev/null)" != "$(pwd -P)" ] || ! .venv/bin/python -c '' 2>/dev/null; then
            python=$(find_python)
            # A moved or half-made environment is no use, but one that the user made is theirs to keep.
            if [ -e .venv/place ]; then "$python" -m venv --clear .venv; else "$python" -m venv .venv; fi
            pwd -P >.venv/place
        fi
        .venv/bin/python -m pip install --quiet --disable-pip-version-check ${1:+--no-compile} --editable ".${1:+[$1]}"
        echo "$wanted" >"$stamp"
    fi
    PATH="$PWD/.venv/bin:$PATH"
    export PATH
}

# The tests of `sweep view` need Chromium: the system's where there is one or it can be installed, else Playwright's own.
use_browser() {
    if command -v chromium >/dev/null || command -v google-chrome >/dev/null; then return; fi
    if [ "$(id -u)" = 0 ] && [ -e /etc/debian_version ] && ! grep -qi ubuntu /etc/os-release; then
        echo "Installing Chromium..." >&2
        apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null
    else
        python -m playwright install chromium
    fi
}
