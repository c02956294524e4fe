#!/bin/sh
# Builds a table on Kubernetes, in kubectl's current context: the shards' Job, then the
# Job that merges and refines. Exits 1 as soon as either fails. UNTESTED on a cluster.
#
#   kubernetes.sh [MANIFEST]
#
# After a failure, run it again: finished shards end at once, and the others resume.
set -eu

manifest=${1:-$(dirname "$0")/kubernetes.yaml}

# kubectl wait takes one condition, so waiting for Complete would sit out its timeout on a failed Job.
await() {
	while :; do
		conditions=$(kubectl get "job/$1" -o 'jsonpath={.status.conditions[?(@.status=="True")].type}')
		case " $conditions " in
		*" Complete "*) return ;;
		*" Failed "*)
			echo "$0: job $1 has failed; see kubectl logs --all-containers -l job-name=$1" >&2
			exit 1
			;;
		esac
		sleep 5
	done
}

# A Job runs once. One left from an earlier run would pass for finished, with that run's shards.
kubectl delete --ignore-not-found --cascade=foreground -f "$manifest"
kubectl create -f "$manifest"
await ltune-shards
kubectl patch job/ltune-merge -p '{"spec":{"suspend":false}}'
await ltune-merge
