#!/bin/sh
# Fills a folder with what the trial in docker-compose.yml needs: a site file, a recording and a login.
set -eu
config=$(dirname "$0")/..
site=$1

mkdir -p "$site/plant"
cat "$config/twin.toml" "$config/deploy/trial-connections.toml" > "$site/site.toml"
printf '%s\n' "$OPERATOR_PASSWORD" | linewatch operator add "$site/operators.json" operator
if [ ! -e "$site/recording.csv" ]; then
  linewatch simulate "$site/site.toml" "$config/scenarios/twin-leak.toml" --noise 1 --out "$site/recording.csv"
fi
