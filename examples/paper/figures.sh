#!/bin/sh
# Redraws the four experiments of arXiv:1601.01348, as docs/paper.md describes.
#
#   sh examples/paper/figures.sh FOLDER [FLAG...]
#
# Each figure is written to FOLDER as NAME.svg, with its numbers in NAME.txt.
# The flags go to every command: --reps 4 --horizon 2s is a quick look.
set -eu

folder=${1:?name a folder for the figures}
shift
mkdir -p "$folder"

figure() {
	name=paper-$1
	shift
	echo "$folder/$name.svg"
	ltune "$@" --plot "$folder/$name.svg" >"$folder/$name.txt"
}

inflections=ed_inflection=10,20,30,50
rolloffs=ed_rolloff=0.001,0.003,0.01,0.03,0.1,0.2,0.5,1,3,10
rates=ed_rate=1/s..10/s:1/s

# 1. V against l_t for several b, without drop.
figure threshold optimize --drop=false --vary $inflections "$@"

# 2 to 4. All policies against a, the number of sensors and the event rate.
for drop in false true; do
	figure rolloff-drop-$drop compare --drop=$drop --vary $rolloffs "$@"
	figure sensors-drop-$drop compare --drop=$drop --vary sensors=10..70:5 "$@"
	figure rate-drop-$drop compare --drop=$drop --vary $rates "$@"
done

# The above use pu_size 10. The paper states 100 bits.
figure literal-threshold optimize --pu-size 100 --drop=false --vary $inflections "$@"
for drop in false true; do
	figure literal-rolloff-drop-$drop compare --pu-size 100 --drop=$drop --vary $rolloffs "$@"
	figure literal-sensors-drop-$drop compare --pu-size 100 --drop=$drop --vary sensors=5..50:5 "$@"
	figure literal-rate-drop-$drop compare --pu-size 100 --drop=$drop --vary $rates "$@"
done
