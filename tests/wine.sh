#!/usr/bin/env bash
# Runs Windows' Python under Wine, in a venv that has pointsto and the test tools. It needs wine and micromamba.
#   tests/wine.sh --install WHEEL    sets that up in .wine/
#   tests/wine.sh ARGUMENTS          runs python ARGUMENTS there
set -euo pipefail
home=$(cd "$(dirname "$0")/.." && pwd)/.wine
# Python needs its own C runtime. Nothing needs .NET or a browser.
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml='
export WINEPATH=Z:$home/python/Library/bin
unset PYTHONDONTWRITEBYTECODE # the tests start Python hundreds of times
python=$home/venv/Scripts/python.exe
trap 'wineserver --kill || true' EXIT

# Python cannot start on a file or a terminal that Wine hands through, so it gets pipes.
run() { true | wine "$@" 2>&1 | cat; }

if [ "${1-}" != --install ]; then
  run "$python" "$@"
  exit
fi

if [ ! -e "$python" ]; then
  # Python 3.12 needs a call that Wine 8 lacks.
  micromamba create --quiet --yes --prefix "$home/python" --platform win-64 --override-channels \
    --channel conda-forge python=3.11
  wineboot --init
  winecfg -v win10
  run "$home/python/python.exe" -m venv "Z:$home/venv"
fi
# pip reads markers for the system that it runs on, so pytest's need of colorama is spelled out.
"${PYTHON:-python3}" -m pip download --quiet --quiet --disable-pip-version-check --dest "$home/wheels" \
  --platform win_amd64 --python-version 3.11 --only-binary :all: "$2[test]" colorama
run "$python" -m pip uninstall --quiet --yes pointsto
run "$python" -m pip install --quiet --no-index --no-compile --find-links "Z:$home/wheels" "$2[test]"
