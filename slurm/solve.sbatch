#!/usr/bin/env bash
# One large solve over several nodes. Near its time limit it saves its state and queues again.
#     sbatch slurm/solve.sbatch STUDY OUT [options of h2decomp solve]
# Submit it from a shell in which h2decomp and the cluster's MPI are loaded.
#SBATCH --job-name=h2decomp
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
study=${1:?name a study} out=${2:?name a result folder}
shift 2

srun h2decomp solve "$study" --out "$out" --resume "$@"
status=$?

# Status 3 also follows --time-limit or a stall, which another turn would not mend.
if ((status == 3)) && grep -q '"status": "interrupted"' "$out/result.json" &&
    ((${SLURM_RESTART_COUNT:-0} < ${MOST_RESTARTS:-10})); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
