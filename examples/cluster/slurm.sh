#!/bin/sh
# Builds a table on Slurm: a job array of shards, then one job that merges them and,
# if the spec has max_regret, refines the table. Prints the id of that last job.
#
#   slurm.sh SPEC TABLE SHARDS [SBATCH OPTION...]
#   slurm.sh plant.yaml plant.ltdb 16 --cpus-per-task=8 --time=1:00:00
#
# SPEC, TABLE and ltune (or $LTUNE) must be on a file system that all nodes share.
# Shards and logs go to TABLE.shards/. After a failure, run the same command again:
# finished shards end at once, and the others resume.
set -eu

if [ $# -lt 3 ]; then
	echo "usage: $0 SPEC TABLE SHARDS [SBATCH OPTION...]" >&2
	exit 2
fi
export LTUNE="${LTUNE:-ltune}" LTUNE_SPEC="$1" LTUNE_TABLE="$2" LTUNE_SHARDS="$3"
shift 3
case $LTUNE_SHARDS in '' | 0* | *[!0-9]*)
	echo "$0: SHARDS is '$LTUNE_SHARDS'; give a whole number from 1" >&2
	exit 2
	;;
esac

# A mistake in the spec should fail here, not after hours in the queue.
"$LTUNE" build "$LTUNE_SPEC" --check >&2
mkdir -p "$LTUNE_TABLE.shards"
logs=$(printf '%s\n' "$LTUNE_TABLE.shards" | sed 's/%/%%/g')

# The paths reach the jobs through the environment, so they need no quoting.
array=$(
	sbatch --parsable --export=ALL --job-name=ltune-shard --output="$logs/%a.log" \
		--array="0-$((LTUNE_SHARDS - 1))" "$@" <<'JOB'
#!/bin/sh
exec "$LTUNE" build "$LTUNE_SPEC" --shard "$SLURM_ARRAY_TASK_ID/$LTUNE_SHARDS" \
	--workers "$SLURM_CPUS_ON_NODE" -o "$LTUNE_TABLE.shards/$SLURM_ARRAY_TASK_ID-of-$LTUNE_SHARDS.ltdb"
JOB
)

# afterany, not afterok: if a shard fails, merge runs and names it, where afterok would wait forever.
sbatch --parsable --export=ALL --job-name=ltune-merge --output="$logs/merge.log" \
	--dependency="afterany:${array%%;*}" "$@" <<'JOB'
#!/bin/sh
set -e
"$LTUNE" merge -o "$LTUNE_TABLE" "$LTUNE_TABLE.shards"/*-of-"$LTUNE_SHARDS".ltdb
exec "$LTUNE" build "$LTUNE_SPEC" --workers "$SLURM_CPUS_ON_NODE" -o "$LTUNE_TABLE"
JOB
