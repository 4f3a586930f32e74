#!/usr/bin/env bash
# Checks one firmware on every workload under every value, as a Slurm array, and merges the campaigns.
#
#     examples/slurm.sh FIRMWARE FOLDER
#
# `avis` must be on the PATH of the nodes, and they must see the firmware, the workloads and the folder.
# Choose a partition or an account as for any job, for example with SBATCH_PARTITION.
set -euo pipefail

read -ra workloads <<<"${WORKLOADS:-box manual-box}"
parameter=${PARAMETER:-FS_EKF_ACTION}
read -ra values <<<"${VALUES:-1 2 3}"
budget=${BUDGET:-400}
cpus=${CPUS:-4}

firmware=${1:?give the firmware and a folder}
folder=${2:?give the firmware and a folder}

case ${3:-submit} in
submit)
    mkdir -p "$folder"
    last=$((${#workloads[@]} * ${#values[@]} - 1))
    array=$(sbatch --parsable --job-name avis --array "0-$last" --cpus-per-task "$cpus" --requeue \
        --output "$folder/job-%a.log" "$0" "$firmware" "$folder" check)
    # A check that finds something exits 1, so the merge waits for any end and not for success.
    sbatch --job-name avis-report --dependency "afterany:${array%%;*}" \
        --output "$folder/report.log" "$0" "$firmware" "$folder" merge
    ;;
check)
    task=$SLURM_ARRAY_TASK_ID
    exec avis check --firmware "$firmware" --workload "${workloads[task / ${#values[@]}]}" \
        --vary "$parameter=${values[task % ${#values[@]}]}" --budget "$budget" \
        --jobs "$SLURM_CPUS_PER_TASK" --out "$folder/job-$task" --resume
    ;;
merge)
    exec avis report "$folder"/job-*/ --out "$folder/all"
    ;;
esac
