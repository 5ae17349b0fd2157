#!/bin/sh
# Installs SWI-Prolog, E, Chromium and Graphviz for the tests, where that needs no password, and otherwise says how.
missing=""
command -v swipl > /dev/null || missing="$missing swi-prolog-nox"
command -v eprover > /dev/null || missing="$missing eprover"
command -v chromium > /dev/null || missing="$missing chromium"
command -v dot > /dev/null || missing="$missing graphviz"
# LaTeX is large and serves one test, so it is installed only where no test may be skipped.
[ -z "$CI" ] || kpsewhich forest.sty > /dev/null 2>&1 || missing="$missing texlive-latex-extra texlive-pictures texlive-plain-generic"
[ -z "$missing" ] && exit 0

if [ "$(id -u)" = 0 ] && command -v apt-get > /dev/null; then
    export DEBIAN_FRONTEND=noninteractive
    echo "installing for the tests:$missing" >&2
    # shellcheck disable=SC2086
    apt-get update -qq && apt-get install -y -qq --no-install-recommends $missing > /dev/null && exit 0
fi
echo "some tests will be skipped; on Debian, install them with: sudo apt-get install$missing" >&2
