#!/usr/bin/env bash
# Long runs that watch a server's memory and files. Linux only.
#
#	bench/soak.sh steady     sysbench oltp_read_write for 10 minutes
#	bench/soak.sh outgrow    a 4 GB table under --memory-limit 512MiB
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
	"${INCLL:-$dir/incll}" serve --data "$dir/data" --listen "127.0.0.1:$port" "$@" >"$dir/log" 2>&1 &
	server=$!
	for _ in {1..100}; do
		sql -e 'CREATE DATABASE soak' 2>/dev/null && return
		sleep 0.1
	done
	cat "$dir/log" >&2
	return 1
}

steady() {
	serve
	local bench=(sysbench oltp_read_write --mysql-host=127.0.0.1 --mysql-port="$port" --mysql-user=root
		--mysql-password="$MYSQL_PWD" --mysql-db=soak --table-size=1000000)
	"${bench[@]}" prepare >/dev/null
	"${bench[@]}" --threads=4 --time=600 run >"$dir/out" &
	local client=$!
	for minute in {1..10}; do
		sleep 60
		echo "minute $minute: $(anonymous) MiB anonymous, $(stored) MiB on disk"
	done
	wait $client
	grep -E 'transactions:|errors:' "$dir/out"
}

outgrow() {
	serve --memory-limit 512MiB
	while sleep 0.1 && anonymous 2>/dev/null; do :; done >"$dir/samples" &
	{
		echo "CREATE TABLE n (i INT PRIMARY KEY); CREATE TABLE t (id INT PRIMARY KEY, k INT, body VARBINARY(1000), KEY (k));"
		echo "INSERT INTO n VALUES ($(seq -s '),(' 0 9999));"
		for ((from = 0; from < 4000000; from += 10000)); do
			echo "INSERT INTO t SELECT $from + i, CRC32($from + i) % 1000000, REPEAT(LPAD($from + i, 10, '0'), 100) FROM n;"
		done
	} | sql soak
	echo "loaded in $SECONDS s; $(stored) MiB on disk"
	local got
	got=$(sql soak -e "SELECT COUNT(*), SUM(LENGTH(body)) = 4e9, SUM(LEFT(body, 10) = LPAD(id, 10, '0')) = 4e6 FROM t")
	[[ $got == $'4000000\t1\t1' ]] || { echo "the table reads back as: $got" >&2 && return 1; }
	sql soak -e "UPDATE t SET body = REVERSE(body) WHERE k < 10000; SELECT 'rows updated through the index:', ROW_COUNT()"
	echo "done in $SECONDS s; anonymous memory peaked at $(sort -n "$dir/samples" | tail -1) MiB"
}

"${1:?name a run: steady or outgrow}"
