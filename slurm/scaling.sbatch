#!/usr/bin/env bash
# The same solve on 1, 2, 4... ranks of one thread, up to the whole job. Writes OUT/scaling.csv.
#     sbatch slurm/scaling.sbatch STUDY OUT [options of h2decomp solve]
#SBATCH --job-name=h2decomp-scaling
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=02:00:00
set -euo pipefail
study=${1:?name a study} out=${2:?name a new folder}
shift 2

mkdir "$out"
echo "ranks,seconds,iterations,recourse_s,master_s,waiting_s" >"$out/scaling.csv"
for ((ranks = 1; ranks <= SLURM_NTASKS; ranks *= 2)); do
    srun --ntasks="$ranks" h2decomp solve "$study" --out "$out/$ranks" --set solver.threads=1 "$@"
    python3 - "$out/$ranks/result.json" >>"$out/scaling.csv" <<'PYTHON'
import json, sys
run = json.load(open(sys.argv[1]))
parts = [run["effort"][part] for part in ("recourse_s", "master_s", "waiting_s")]
print(run["ranks"], run["seconds"], run["iterations"], *parts, sep=",")
PYTHON
done
cat "$out/scaling.csv"
