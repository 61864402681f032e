# Sourced by the scripts beside it: `prepare TARGET` installs the checkout into $VENV.
checkout=$(cd "$(dirname "$0")/.." && pwd)
VENV=${VENV:-$checkout/.venv}

prepare() {
    stamp=$VENV/.installed-$(echo "$1" | tr -cd 'a-z')
    if [ ! -e "$stamp" ] || [ "$checkout/pyproject.toml" -nt "$stamp" ]; then
        echo "Installing into $VENV ..." >&2
        [ -x "$VENV/bin/pip" ] || "${PYTHON:-python3}" -m venv "$VENV"
        (cd "$checkout" && "$VENV/bin/pip" install --quiet --disable-pip-version-check -e "$1")
        touch "$stamp"
    fi
}
