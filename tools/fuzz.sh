#!/bin/bash
# Runs fuzz targets one after the other: `fuzz.sh PROGRAM SECONDS_EACH [TARGET...]`. Fails if any has a finding.
# The inputs that reached new code are kept, so each run goes on from the last.
set -euo pipefail

program=$1
seconds=$2
shift 2
targets=("$@")
if [ ${#targets[@]} -eq 0 ]; then
    names=$("$program" --list)
    mapfile -t targets <<<"$names"
fi

home="${XDG_CACHE_HOME:-$HOME/.cache}/marktbote/fuzz"
# For one input: its bytes, its seconds, and the megabytes of one allocation and of the whole process.
bounds=(-max_len=32768 -timeout=10 -malloc_limit_mb=128 -rss_limit_mb=1536)

ASAN_SYMBOLIZER_PATH=$(command -v "llvm-symbolizer-$("$(dirname "$0")/../deploy/find-clang.sh" --version)")
export ASAN_SYMBOLIZER_PATH
export UBSAN_OPTIONS="print_stacktrace=1:${UBSAN_OPTIONS:-}"

# lastNumber LABEL LOG: the last number that libFuzzer has printed after the label.
lastNumber() {
    sed -n "s/.*$1: *\([0-9]*\).*/\1/p" "$2" | tail -n 1
}

row='%-13s %10s %7s  %s\n'
status=0
mkdir -p "$home/logs" "$home/findings"
# shellcheck disable=SC2059 # The format is ours.
printf "$row" target runs edges result
for target in "${targets[@]}"; do
    log="$home/logs/$target.log"
    command=("$program" "--target=$target" "--home=$home" "${bounds[@]}")
    mkdir -p "$home/corpus/$target"
    result=ok
    if ! "${command[@]}" -max_total_time="$seconds" -print_final_stats=1 -artifact_prefix="$home/findings/$target-" \
        "$home/corpus/$target" "$home/seeds/$target" >"$log" 2>&1; then
        result="FAILED, see $log"
        status=1
    fi
    # shellcheck disable=SC2059 # The format is ours.
    printf "$row" "$target" "$(lastNumber number_of_executed_units "$log")" "$(lastNumber cov "$log")" "$result"
    if [ "$result" != ok ]; then
        grep --text --max-count 3 -E '^(BROKEN|SUMMARY|terminate|give )|what\(\)' "$log" || true
        sed -n "s|.*Test unit written to |To repeat it: ${command[*]} |p" "$log"
    fi
done
exit $status
