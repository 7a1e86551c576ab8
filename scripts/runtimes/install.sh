#!/usr/bin/env bash
# Bun and Deno publish their own builds to npm. Node does not, so it comes from conda-forge.
set -euo pipefail
cd "$(dirname "$0")"

if ! hash micromamba 2>/dev/null; then
  echo "Node 24 and 26 are installed with micromamba, which is not on PATH." >&2
  echo "Install it (https://mamba.readthedocs.io), then run this again." >&2
  exit 1
fi

npm ci --ignore-scripts --no-bin-links --loglevel=error
for version in 24.16.0 26.10.0; do
  micromamba create --yes --quiet --override-channels --channel conda-forge \
    --prefix "$PWD/node-${version%%.*}" "nodejs=$version"
done
