#!/bin/sh
# Prints the yield of a made-up reaction:  reaction.sh TEMPERATURE CATALYST MINUTES SOLVENT
LC_ALL=C awk -v t="$1" -v c="$2" -v m="$3" -v s="$4" 'BEGIN {
    solvent = s == "ethanol" ? 1 : s == "toluene" ? 0.85 : 0.7
    made = 1 - exp(-m / 30 * c ^ 0.4 * exp((t - 60) / 30))
    kept = exp(-m / 400 * (1 + c / 3) * exp((t - 70) / 16))
    printf "%.2f\n", 100 * solvent * made * kept + 0.6 * sin(1000 * (t + c + m))
}'
