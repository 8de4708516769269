#!/bin/sh
# Installs and builds whatever is missing or stale. Talks on stderr, because stdout belongs to the rows.
set -eu
cd "$(dirname "$0")/.."
if [ ! -x node_modules/.bin/tsc ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  npm ci --include=dev --ignore-scripts --no-audit --no-fund >&2
fi
stamp=node_modules/.built
if [ ! -f dist/cli/main.js ] || [ ! -f $stamp ] || [ -n "$(find src scripts/bundle.ts package.json tsconfig*.json -newer $stamp)" ]; then
  npm run --silent build >&2
  touch $stamp
fi
