#!/bin/sh
# Builds a table on Slurm: a job array of shards, then one job that merges them and,
# if the spec has max_regret, refines the table. Prints the id of that last job.
#
#   slurm.sh SPEC TABLE SHARDS [SBATCH OPTION...]
#   slurm.sh plant.yaml plant.ltdb 16 --cpus-per-task=8 --time=1:00:00
#
# The options go to both jobs, except --array and --dependency, which only the shards get.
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

limit=$(scontrol show config 2>/dev/null | sed -n 's/^MaxArraySize *= *//p')
if [ -n "$limit" ] && [ "$LTUNE_SHARDS" -gt "$limit" ]; then
	echo "$0: SHARDS is $LTUNE_SHARDS, but this cluster's MaxArraySize is $limit; use fewer, with more --cpus-per-task" >&2
	exit 2
fi

# A mistake in the spec should fail here, not after hours in the queue.
"$LTUNE" build "$LTUNE_SPEC" --check >&2
mkdir -p "$LTUNE_TABLE.shards"
logs=$(printf '%s\n' "$LTUNE_TABLE.shards" | sed 's/%/%%/g')

# A shard's file may be left from an earlier spec. So each task links its shard into a
# folder of this submission when it has finished, and only those are merged.
LTUNE_FINISHED=$(mktemp -d "$LTUNE_TABLE.shards/finished.XXXXXX")
export LTUNE_FINISHED

# The paths reach the jobs through the environment, so they need no quoting.
array=$(
	sbatch --parsable --export=ALL --job-name=ltune-shard --output="$logs/%a.log" \
		--array="0-$((LTUNE_SHARDS - 1))" "$@" <<'JOB'
#!/bin/sh
set -e
shard=$SLURM_ARRAY_TASK_ID-of-$LTUNE_SHARDS.ltdb
"$LTUNE" build "$LTUNE_SPEC" --shard "$SLURM_ARRAY_TASK_ID/$LTUNE_SHARDS" \
	--workers "$SLURM_CPUS_ON_NODE" -o "$LTUNE_TABLE.shards/$shard"
ln -sf "../$shard" "$LTUNE_FINISHED/$shard"
JOB
)

# Drop --array and --dependency, in each way that sbatch takes them: the merge runs once, after the array.
unset SBATCH_ARRAY_INX
is_value=false
for option; do
	shift
	if $is_value; then
		is_value=false
		continue
	fi
	case $option in
	-[ad]?* | --ar*=* | --dep*=*) ;;
	-[ad] | --ar* | --dep*) is_value=true ;;
	*) set -- "$@" "$option" ;;
	esac
done

# afterany, not afterok: if a shard fails, merge runs and names it, where afterok would wait forever.
sbatch --parsable --export=ALL --job-name=ltune-merge --output="$logs/merge.log" \
	--dependency="afterany:${array%%;*}" "$@" <<'JOB'
#!/bin/sh
set -e
set -- "$LTUNE_FINISHED"/*.ltdb
if [ ! -e "$1" ]; then
	echo "no shard has finished, so nothing is merged; see the shards' logs or sacct, and submit again" >&2
	exit 1
fi
"$LTUNE" merge -o "$LTUNE_TABLE" "$@"
# Refine to the spec that the table holds: the spec's file may have changed since the shards ran.
case $LTUNE_TABLE in *.ltdb) LTUNE_SPEC=$LTUNE_TABLE ;; esac
"$LTUNE" build "$LTUNE_SPEC" --workers "$SLURM_CPUS_ON_NODE" -o "$LTUNE_TABLE"
rm -r "$LTUNE_FINISHED"
JOB
