#!/usr/bin/env bash
# One solve for each line of a file, such as "risk.beta=0.5 green.subsidy=90", into OUT/1, OUT/2...
#     sbatch --array=1-LINES slurm/sweep.sbatch STUDY OUT FILE [options of h2decomp solve]
# Submitting it again carries on with whatever is unfinished.
#SBATCH --job-name=h2decomp-sweep
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -euo pipefail
study=${1:?name a study} out=${2:?name a folder} points=${3:?name a file of settings}
shift 3
line=${SLURM_ARRAY_TASK_ID:?submit this with --array}

# Windows editors add a byte-order mark and carriage returns.
read -ra pairs <<<"$(sed -n "${line}{s/^\xEF\xBB\xBF//;p}" "$points" | tr -d '\r')"
if ((${#pairs[@]} == 0)); then
    echo "$points, line $line: is empty. Give it KEY=VALUE pairs, or narrow --array." >&2
    exit 2
fi
srun h2decomp solve "$study" --out "$out/$line" --resume "${pairs[@]/#/--set=}" "$@"
