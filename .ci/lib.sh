# shellcheck shell=bash
# Sourced by each step. It moves to the repository's root, and gives the step a
# scratch folder and servers that are gone when the step ends.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# go-mysql-server is slow to compile. With the release's settings, all steps share one compilation.
export CGO_ENABLED=0 GOFLAGS="${GOFLAGS:-} -trimpath"

scratch=$(mktemp -d)
servers=()
clean_up() {
	for pid in "${servers[@]}"; do
		kill "$pid" 2>/dev/null || true
		wait "$pid" || true
	done
	rm -rf "$scratch"
}
trap clean_up EXIT

fail() {
	echo "$*" >&2
	exit 1
}

# expect WANT COMMAND... fails unless the command succeeds and prints WANT.
expect() {
	local want=$1 got
	shift
	got=$("$@")
	[[ $got == "$want" ]] || fail "$*"$'\n'"printed: $got"$'\n'"wanted:  $want"
}

# module_dirs lists the folder of every Go module here.
module_dirs() {
	find . -name node_modules -prune -o -name go.mod -printf '%h\n' | sort
}

free_port() {
	/usr/bin/python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# await LOG COMMAND... waits until the command succeeds against the server started last.
await() {
	local log=$1
	shift
	for _ in {1..300}; do
		"$@" >/dev/null 2>&1 && return
		kill -0 "${servers[-1]}" 2>/dev/null || break
		sleep 0.2
	done
	fail "the server did not start:"$'\n'"$(cat "$log")"
}

# start_incll [BINARY] serves a new store, and exports DB_PORT and DB_PASSWORD.
# shellcheck disable=SC2120
start_incll() {
	incll=${1:-$scratch/incll}
	[[ -x $incll ]] || go build -tags gms_pure_go -o "$incll" ./cmd/incll
	DB_PORT=$(free_port) DB_PASSWORD=flow-$RANDOM$RANDOM
	export DB_PORT DB_PASSWORD
	incll_login=(--no-defaults --default-character-set=utf8mb4 -h 127.0.0.1 -P "$DB_PORT" -u root "-p$DB_PASSWORD")
	INCLL_ROOT_PASSWORD=$DB_PASSWORD "$incll" serve --data "$scratch/store" --listen "127.0.0.1:$DB_PORT" >"$scratch/incll.log" 2>&1 &
	incll_pid=$!
	servers+=("$incll_pid")
	await "$scratch/incll.log" on_incll -e 'SELECT 1'
}

on_incll() { mariadb "${incll_login[@]}" --batch --skip-column-names "$@"; }

# stop_incll shuts the server down and checks its store.
stop_incll() {
	kill "$incll_pid"
	wait "$incll_pid" || fail "the server failed:"$'\n'"$(cat "$scratch/incll.log")"
	"$incll" check --data "$scratch/store"
}

start_mariadb() {
	local options=(--no-defaults "--datadir=$scratch/mariadb" "--user=$(id -un)" --innodb-log-file-size=16M)
	mariadb-install-db "${options[@]}" --auth-root-authentication-method=normal >"$scratch/mariadb.log" 2>&1
	mariadbd "${options[@]}" --skip-networking "--socket=$scratch/mariadb.sock" >>"$scratch/mariadb.log" 2>&1 &
	servers+=($!)
	mariadb_login=(--no-defaults --default-character-set=utf8mb4 -S "$scratch/mariadb.sock" -u root)
	await "$scratch/mariadb.log" on_mariadb -e 'SELECT 1'
}

on_mariadb() { mariadb "${mariadb_login[@]}" --batch --skip-column-names "$@"; }
