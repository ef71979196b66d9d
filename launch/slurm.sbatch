#!/usr/bin/env bash
# Forms a Ray cluster inside a Slurm allocation, and plans on it. From the checkout:
#
#   sbatch --nodes=4 --cpus-per-task=16 launch/slurm.sbatch +scenario=2 budget.seconds=600
#
# Each node needs the checkout at the same path; set JVCS_ROOT to submit from elsewhere.
# Two minutes before the time limit, the run is asked to write its strategy and a checkpoint.
# The job outlives any node but the first, and if it is requeued it goes on from its checkpoint.
#SBATCH --job-name=jvcs
#SBATCH --ntasks-per-node=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail
source "${JVCS_ROOT:-$SLURM_SUBMIT_DIR}/launch/setup.sh" ""

# The batch script runs on the first node, and so does the head. A node's own name may resolve
# to loopback, so the head takes the address from which it reaches another, as Slurm knows that.
mapfile -t others < <(scontrol show hostnames "$SLURM_JOB_NODELIST" | grep -Fvx "$SLURMD_NODENAME")
peer=
((${#others[@]} == 0)) || peer=$(sinfo -h -N -n "${others[0]}" -O NodeAddr:256 | awk 'NR == 1 {print $1}')
# In a subshell: the nodes may have to install, and must not inherit the dead proxy.
facts=$(source "$jvcs_root/launch/ray-env.sh" && echo "$node_ip $(new_token)")
# The token is this job's own. It reaches the nodes in their environment.
read -r head_ip RAY_AUTH_TOKEN <<<"$facts"
export RAY_AUTH_TOKEN
if ((${#others[@]})) && [[ $head_ip == 127.* && -z ${JVCS_NODE_IP:-} ]]; then
  echo "warning: the head has the loopback address $head_ip; set JVCS_NODE_INTERFACE" >&2
fi
port=$(python "$jvcs_root/launch/port.py" "$SLURM_JOB_ID")
ray_folder=$(mktemp -d /tmp/jvcs-XXXXXX)  # a long path would break Ray's sockets
steps=()
end_steps() {
  scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null || true  # srun itself would kill them outright
  for _ in {1..30}; do [[ -z $(jobs -pr) ]] || sleep 0.5; done
  kill "${steps[@]}" 2>/dev/null || true
  wait
  rm -rf "$ray_folder"
}
trap end_steps EXIT

fewest_cpus=$(sed 's/(x[0-9]*)//g; s/,/\n/g' <<<"$SLURM_JOB_CPUS_PER_NODE" | sort -n | sed -n 1p)
export SLURM_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-$fewest_cpus}
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0  # or the nodes hold the allocation 30 s longer
# One step for each node, so that one which is lost takes no other with it. Ray makes its
# folder on every node, so each step removes it. Ports of 0 let jobs share a node.
start_on() {
  srun --overlap --export=ALL --nodes=1 --ntasks=1 --nodelist="$1" \
    --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    /usr/bin/env bash -c 'trap : TERM; "$@"; rm -rf "$0"' "$ray_folder" "${@:2}" \
    --object-store-memory 1000000000 --min-worker-port 0 --max-worker-port 0 \
    --dashboard-agent-listen-port 0 >/dev/null 2> >(trap '' TERM; sed -u "s/^/$1: /" >&2) &
  steps+=($!)
}
start_on "$SLURMD_NODENAME" /usr/bin/env JVCS_NODE_IP="$head_ip" "$jvcs_root/launch/head.sh" "$port" --temp-dir "$ray_folder"
for node in "${others[@]}"; do
  start_on "$node" /usr/bin/env -u JVCS_NODE_IP "$jvcs_root/launch/worker.sh" "$head_ip:$port"
done
source "$jvcs_root/launch/ray-env.sh"
python "$jvcs_root/launch/await_nodes.py" "$head_ip:$port" "${steps[@]}"

# A requeued job must find the folder of its first try.
settings=() out='' resume=''
for word in "$@"; do
  case ${word#+} in
    out=*) out=${word#*=} settings+=("$word") ;;
    resume=*) resume=${word#*=} ;;
    *) settings+=("$word") ;;
  esac
done
[[ -n $out$resume ]] || { out=outputs/slurm-$SLURM_JOB_ID && settings+=("out=$out"); }
if ((${SLURM_RESTART_COUNT:-0})) && [[ -z $resume || -e $out/checkpoint.parquet ]]; then
  resume=auto
fi

python -m jvcs_dist.run "${settings[@]}" ${resume:+"resume=$resume"} cluster.address="$head_ip:$port" &
run=$!
trap 'kill -TERM "$run" 2>/dev/null || true' TERM INT
status=0
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done  # a signal cuts a wait short
wait "$run" || status=$?
exit "$status"
