# Sourced by the other scripts. `prepare TARGET...` makes .venv and installs into it what pip is
# given, again whenever that or pyproject.toml changes.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

find_python() {
  local name
  for name in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$name"
      return
    fi
  done
  echo "error: rental-env needs Python 3.11 or later; set PYTHON to one" >&2
  return 2
}

prepare() {
  local stamp python
  stamp=$venv/installed-$({ echo "$root $*"; cat "$root/pyproject.toml"; } | cksum | cut -d' ' -f1)
  if [ -f "$stamp" ] && [ -x "$venv/bin/python" ]; then return; fi
  if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -m venv --clear "$venv"
  fi
  echo "Installing into $venv. This takes a minute or two, once." >&2
  (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@") >&2
  touch "$stamp"
}

# The pin keeps the test environment to one known build. The package itself leaves torch free.
# Most of the installed files are never imported, so compiling them all would waste time.
prepare_tests() { prepare --no-compile torch==2.13.0 -e '.[test]'; }

# Installs the oldest pandas that pyproject.toml allows into $floor, a folder for PYTHONPATH.
prepare_pandas_floor() {
  floor_version=$(sed -nE 's/^ *"pandas>=([0-9.]+).*/\1/p' "$root/pyproject.toml")
  floor=$venv/pandas-${floor_version:?pyproject.toml gives no lowest pandas}
  if [ -f "$floor/installed" ]; then return; fi
  rm -rf "$floor"
  # The other libraries stay those of .venv, which lacks only pytz.
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps --no-compile \
    --only-binary :all: --target "$floor" "pandas==$floor_version" pytz >&2
  touch "$floor/installed"
}
