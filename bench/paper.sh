#!/usr/bin/env bash
# Runs the paper's experiments and the comparison with other Go stores, saves
# the results in bench/results, and draws docs/plots from them.
#
#	bench/paper.sh                 everything
#	bench/paper.sh latency plots   some steps
#
# TMPFS and DISK name the folders to work in. The largest tree needs 15 GB of memory.
set -euo pipefail
cd "$(dirname "$0")"
tmpfs=${TMPFS:-/dev/shm} disk=${DISK:-/var/tmp}
bin=$(mktemp -d)
trap 'rm -rf "$bin"' EXIT
mkdir -p results

incll() {
	[[ -x $bin/incll ]] || go build -C .. -tags gms_pure_go -o "$bin/incll" ./cmd/incll
	"$bin/incll" bench "$@" --json
}

kv() {
	[[ -x $bin/kv ]] || go build -o "$bin/kv" ./kv
	"$bin/kv" "$@" -json
}

throughput() { incll ycsb --data "$tmpfs" --modes transient,incll,logging; }
batch() { incll ycsb --data "$tmpfs" --modes incll --workloads C,batch --distributions uniform; }
latency() { incll ycsb --data "$tmpfs" --modes incll,logging --workloads A --fence-delays 0,100ns,500ns,1us; }
threads() { incll ycsb --data "$tmpfs" --workloads A --threads 1,2,4,8 --rounds 5; }
recovery() { incll recovery --data "$tmpfs"; }

size() {
	incll ycsb --data "$tmpfs" --modes transient,incll,logging --workloads A --rounds 5 --keys 10000,100000,1000000,3000000,10000000
	incll ycsb --data "$tmpfs" --workloads A --rounds 5 --keys 100000000
}

peers-disk() { kv -data "$disk" -stores incll,pebble,badger,bbolt; }
peers-tmpfs() { kv -data "$tmpfs" -stores incll,btree; }

peers-long() {
	for size in 24 100; do
		kv -data "$disk" -keys 1000000 -key-size $size -workloads A,C,insert -distributions uniform
	done
}

(($#)) || set -- throughput batch latency threads size recovery peers-disk peers-tmpfs peers-long plots
for step; do
	echo "== $step" >&2
	if [[ $step == plots ]]; then
		go run ./plot
	else
		"$step" >"$bin/out"
		mv "$bin/out" "results/$step.jsonl"
	fi
done
