#!/usr/bin/env bash
# Installs the peers of `npm run bench` into the user's cache, where every checkout finds them.
# Usage: bench/install-peers.sh [prefect] [dbos]
set -euo pipefail

PREFECT=prefect==3.9.8
DBOS=@dbos-inc/dbos-sdk@5.3.0
peers=${BENCH_PEERS_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/tenuto/bench-peers}

[ $# -gt 0 ] || set -- prefect dbos
for peer in "$@"; do
  case $peer in
    prefect)
      python3 -m venv "$peers/prefect"
      "$peers/prefect/bin/pip" install --quiet --disable-pip-version-check "$PREFECT"
      ;;
    dbos)
      npm install --prefix "$peers/dbos" --no-audit --no-fund --loglevel error "$DBOS"
      compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || command -v initdb >/dev/null ||
        echo 'DBOS also needs PostgreSQL. On Debian: apt-get install postgresql' >&2
      ;;
    *)
      echo "There is no peer \"$peer\". Choose from: prefect, dbos" >&2
      exit 1
      ;;
  esac
  echo "Installed $peer in $peers/$peer"
done
