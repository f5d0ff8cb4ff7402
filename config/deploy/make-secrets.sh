#!/bin/sh
# Writes random secrets for docker-compose.yml to .env in this folder, unless there is such a file.
set -eu
if [ -e .env ]; then
  echo ".env is there already, and is left as it is."
  exit 0
fi
umask 077
for name in OPERATOR_PASSWORD PLANT_PASSWORD INFLUXDB_TOKEN; do
  echo "$name=$(od -An -N18 -tx1 /dev/urandom | tr -d ' \n')"
done > .env
echo "Wrote .env."
