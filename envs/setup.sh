#!/bin/sh
# Build .venv from the lock, unless it is up to date. $PYTHON chooses the interpreter.
#
#     sh envs/setup.sh        what a run needs
#     sh envs/setup.sh dev    the tests' and linters' packages too
set -eu
cd "$(dirname "$0")/.."
extra=${1:-}

# The minor versions of Python 3 for which every package of the lock has a wheel.
OLDEST=11
NEWEST=13
# Building one of these from source takes an hour, or fails.
WHEELS_ONLY=astropy,contourpy,h5py,llvmlite,matplotlib,numba,numpy,pandas,pillow,scipy

is_between() {
    "$1" -c "import sys; sys.exit(not (3, $2) <= sys.version_info[:2] <= (3, $3))" 2>/dev/null
}

# Set $python to the first interpreter that the lock suits, or else to the first that is newer.
find_python() {
    for newest in "$NEWEST" 99; do
        for python in "$@"; do
            if is_between "$python" "$OLDEST" "$newest"; then return 0; fi
        done
    done
    echo "irobust needs Python 3.$OLDEST or newer, but $1 is: $("$1" --version 2>&1 || true)" >&2
    give_up
}

give_up() {
    echo "Install one of Python 3.$OLDEST to 3.$NEWEST and name it, as in:" \
        "make run PYTHON=/path/to/python3.$NEWEST" >&2
    exit 1
}

install() {
    .venv/bin/python -m pip install --quiet --prefer-binary --only-binary "$WHEELS_ONLY" "$@" \
        --editable ".${extra:+[$extra]}"
}

# An environment that has another Python than the one asked for is replaced. So is an unfinished one
# whose Python is too new for the lock.
is_usable() {
    [ -z "${PYTHON:-}" ] || [ "$("$PYTHON" -VV)" = "$(.venv/bin/python -VV)" ] || return 1
    [ -f .venv/built-from ] && is_between .venv/bin/python "$OLDEST" 99 && return 0
    is_between .venv/bin/python "$OLDEST" "$NEWEST" && .venv/bin/python -c 'import pip'
}

if ! is_usable 2>/dev/null; then
    if [ -n "${PYTHON:-}" ]; then
        find_python "$PYTHON"
    else
        find_python python3 $(seq -f python3.%g "$NEWEST" -1 "$OLDEST") python
    fi
    echo "Creating .venv with $("$python" --version)"
    "$python" -m venv --clear .venv
fi

# The folder counts too: an editable install still points at the old one after a move.
sources=$({ pwd -P; cat envs/requirements.txt pyproject.toml; } | cksum)
case "$(cat .venv/built-from 2>/dev/null)" in
    "$sources $extra" | "$sources dev") ;;
    *)
        echo "Installing irobust into .venv, with the versions of envs/requirements.txt"
        rm -f .venv/unpinned
        if ! install --constraint envs/requirements.txt 2>.venv/install.log; then
            tail -n 2 .venv/install.log | cut -c 1-300 >&2
            echo "Those versions could not be installed here. Trying the newest that can." >&2
            if ! install; then
                echo "The packages could not be installed. Is the network within reach?" >&2
                give_up
            fi
            touch .venv/unpinned
        fi
        echo "$sources $extra" >.venv/built-from
        ;;
esac

if [ -f .venv/unpinned ]; then
    echo "note: .venv does not have the tested versions of envs/requirements.txt;" \
        ".venv/install.log says why." >&2
fi
