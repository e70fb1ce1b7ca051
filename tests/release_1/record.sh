#!/bin/sh
# Makes what is stored here. Run it in this folder with release 0.1.0 (commit 8bc780c) on the
# PATH, and with no later version: the tests hold every later version to these files.
set -e
cd files
rm -f results* readings.* adder.* fuel.* chain.nnf*
adder="full_adder.dev --set a=1,b=1,cin=0,sum=0,cout=0"

diagnose compile $adder -o adder.cnf
diagnose compile $adder --minimize -o adder.nnf
diagnose compile fuel_feed.dev -o fuel.nnf
diagnose compile chain.cnf -o chain.nnf
echo 0 | diagnose probe $adder --interactive --healthy x2 -o readings.yaml
echo none | diagnose probe fuel_feed.dev fuel_feed.yaml --case both_dark \
    --reachable reachable.txt --interactive -o readings.csv

# As after a kill: one result is saved, the second is torn, and the last came before its turn.
half_done() {
    results=$1
    shift
    diagnose predict "$@" -o whole
    { head -n 1 whole; sed -n 2p whole | head -c 30; } > "$results"
    { cat whole.resume; printf '%s ' $(($(wc -l < whole) - 1)); tail -n 1 whole; } > "$results.resume"
    rm whole whole.resume
}
half_done results.jsonl full_adder.dev units.csv
half_done results_modes.jsonl fuel_feed.dev fuel_feed.yaml --doubt
half_done results_state.jsonl counter.dev counter.yaml --fault-model stuck-at --healthy release
half_done results_netlist.jsonl latch.bench latch.csv --set b=1 --case u1,u2,u4
diagnose predict full_adder.dev units.csv -o results_whole.jsonl

while read -r command; do
    status=0
    output=$(diagnose $command --format json) || status=$?
    printf '{"command": "%s", "status": %s, "lines": [%s]}\n' "$command" $status \
        "$(printf '%s' "$output" | paste -s -d ,)"
done < ../commands.txt > ../answers.jsonl

for command in predict explain probe simulate check samples report regress compile count; do
    echo $command $(diagnose $command --help | grep -oE '^  -[-a-z, ]+' | grep -v help |
        grep -oE -- '-[-a-z]+')
done > ../flags.txt
