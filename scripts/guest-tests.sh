#!/bin/sh
# Runs the guest tests that match the arguments, or all. A guest keeps under one core busy on average, so the untimed ones
# run beside the timed ones, at a lower priority: a timed guest then gets a core as soon as it wants one.
set -u
nice -n 10 vitest run --project guest-untimed --passWithNoTests "$@" &
untimed=$!
trap 'kill $untimed' INT TERM
vitest run --project guest-timed --passWithNoTests "$@"
timed_status=$?
wait $untimed && exit $timed_status
