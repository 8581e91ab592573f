# A made-up laboratory: it fills in the last two columns of a plate with a yield and a cost.
BEGIN { FS = OFS = "," }
NR == 1 { print; next }
{
    temperature = $2; catalyst = $3; solvent = $4; surfactant = $5
    medium = solvent == "DMF" ? 1 : solvent == "ethanol" ? 0.75 : 0.9 * surfactant / (0.6 + surfactant)
    heat = exp(-((temperature - 85) / 45) ^ 2)
    scatter = 1.5 * sin(12.9898 * $1)
    price = solvent == "DMF" ? 9 : solvent == "ethanol" ? 4 : 0.5 * surfactant
    $6 = sprintf("%.1f", 112 * medium * heat * catalyst / (0.8 + catalyst) + scatter)
    $7 = sprintf("%.2f", 2 + 3 * catalyst + price + temperature / 50)
    print
}
