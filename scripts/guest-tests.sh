#!/bin/sh
# Runs the guest tests that match the arguments, or all: one alone, and the rest in two lanes of about the same length: see vitest.config.ts.
set -u
status=0
vitest run --project guest-alone --passWithNoTests "$@" || status=$?
# The timed guests go first for a core, but a guest that got none at all would look frozen.
nice -n 5 vitest run --project guest-long --passWithNoTests "$@" &
long_lane=$!
trap 'kill $long_lane' INT TERM
vitest run --project guest-timed --project guest-short --passWithNoTests "$@" || status=$?
wait $long_lane && exit $status
