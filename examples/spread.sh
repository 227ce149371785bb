#!/bin/sh
# Spreads the suite seq3 over this host's processors with GNU parallel, and merges the shards into
# one verdict. The whole suite takes hours: try `--limit 20000`. Arguments go to `bgfsck explore`.

bgfsck=${BGFSCK:-npx bgfsck}
shards=${SHARDS:-16}
results=$(mktemp -d) || exit 2
trap 'rm -r "$results"' EXIT

# A shard that finds a violation exits 1, so it is the merge that gives the status.
seq "$shards" | parallel --quote --results "$results/{}.out" \
  $bgfsck explore --suite seq3 --shard "{}/$shards" --jobs 1 --json "$@" > /dev/null
$bgfsck explore --merge "$results"/*.out
