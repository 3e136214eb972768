#!/usr/bin/env bash
# Runs sysbench oltp_read_write for 10 minutes, and prints the server's memory
# and the size of its files each minute. Linux only.
#
# DISK names the folder to work in, PORT a free port, INCLL a binary already built.
set -euo pipefail
cd "$(dirname "$0")/.."
dir=$(mktemp -d -p "${DISK:-/var/tmp}") port=${PORT:-33061} server=
trap '[[ -z $server ]] || { kill $server; wait; }; rm -rf "$dir"' EXIT
export INCLL_ROOT_PASSWORD=$RANDOM$RANDOM$RANDOM
export MYSQL_PWD=$INCLL_ROOT_PASSWORD

sql() { mariadb --no-defaults --host=127.0.0.1 --port="$port" --user=root --batch --skip-column-names "$@"; }
anonymous() { awk '/^RssAnon/ { print int($2 / 1024) }' "/proc/$server/status"; }
stored() { du -sm "$dir/data" | cut -f1; }

serve() {
	[[ -n ${INCLL:-} ]] || go build -tags gms_pure_go -o "$dir/incll" ./cmd/incll
	"${INCLL:-$dir/incll}" serve --data "$dir/data" --listen "127.0.0.1:$port" >"$dir/log" 2>&1 &
	server=$!
	for _ in {1..100}; do
		sql -e 'CREATE DATABASE soak' 2>/dev/null && return
		sleep 0.1
	done
	cat "$dir/log" >&2
	return 1
}

serve
bench=(sysbench oltp_read_write --mysql-host=127.0.0.1 --mysql-port="$port" --mysql-user=root
	--mysql-password="$MYSQL_PWD" --mysql-db=soak --table-size=1000000)
"${bench[@]}" prepare >/dev/null
"${bench[@]}" --threads=4 --time=600 run >"$dir/out" &
client=$!
for minute in {1..10}; do
	sleep 60
	echo "minute $minute: $(anonymous) MiB anonymous, $(stored) MiB on disk"
done
wait $client
grep -E 'transactions:|errors:' "$dir/out"
