#!/usr/bin/env bash
# The environment of a Ray node that these scripts start. Source it after setup.sh, since pip
# cannot work in it. Set peer to the host of another node, if one is known.

export RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1  # as on Linux; without it, a Mac refuses to join
# Ray's head asks cloud metadata addresses at every start, whatever its settings. It honours a
# proxy, so it gets a loopback port where nothing listens. Ray's own traffic ignores the proxy.
export http_proxy=http://127.0.0.1:1 https_proxy=http://127.0.0.1:1 no_proxy=127.0.0.1,localhost
export HTTP_PROXY=$http_proxy HTTPS_PROXY=$https_proxy NO_PROXY=$no_proxy

# Left to itself, Ray may count all of a shared machine's CPUs and memory.
node_facts=$(python "$jvcs_root/launch/node.py" "${peer:-}") || exit 2
read -r node_ip node_cpus node_bytes <<<"$node_facts"
node_cpus=${JVCS_NODE_CPUS:-${SLURM_CPUS_PER_TASK:-$node_cpus}}
if [[ $node_ip == 127.* ]]; then
  [[ -n ${JVCS_NODE_IP:-}${SLURM_JOB_ID:-} ]] ||
    echo "This node has a loopback address. For several machines, set JVCS_NODE_IP or JVCS_NODE_INTERFACE." >&2
  [[ $node_ip != 127.0.0.1 ]] || node_ip=127.0.1.1  # Ray would swap that one for an outward one
fi
# shellcheck disable=SC2034  # for the script that sources this one
node_options=(--block --disable-usage-stats --node-ip-address "$node_ip" --num-cpus "$node_cpus"
  --num-gpus 0 --memory $((node_bytes * 9 / 10)))
token_file=${RAY_AUTH_TOKEN_PATH:-${HOME:-}/.ray/auth_token}

has_token() { [[ -n ${RAY_AUTH_TOKEN:-} || -s $token_file ]]; }
new_token() { python -c 'import secrets; print(secrets.token_hex(32))'; }
