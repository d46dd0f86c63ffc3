#!/usr/bin/env bash
# Run a command beside a one-node SLURM cluster:  tests/slurm/cluster.sh COMMAND...
#
# It needs root on Debian. The packages are unpacked into .slurm/, so the system gets no service and no srun. The
# daemons run in their own network and process namespaces: only loopback exists there, and they end with the command.
set -euo pipefail
home=$(cd "$(dirname "$0")/../.." && pwd)/.slurm

if [[ ${1:-} != --inside ]]; then
  if [[ $EUID != 0 ]] || ! command -v apt-get >/dev/null; then
    echo "error: This needs root on Debian. Run it with sudo, or in a virtual machine." >&2
    exit 1
  fi
  if [[ ! -e $home/unpacked ]]; then
    mkdir -p "$home/debs/partial"
    apt-get update -qq
    apt-get install -qq --download-only --reinstall --no-install-recommends -o Dir::Cache::archives="$home/debs" \
      -o APT::Sandbox::User=root slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge iproute2
    for package in "$home"/debs/*.deb; do dpkg-deb --extract "$package" "$home/root"; done
    touch "$home/unpacked"
  fi
  exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" --inside "$@"
fi
shift

root=$home/root state=$(mktemp -d)
trap 'cp "$state"/*.log "$home"; rm -rf "$state"' EXIT
plugins=$(echo "$root"/usr/lib/*/slurm-wlm)
export PATH=$root/usr/bin:$root/usr/sbin:$root/bin:$root/sbin:$PATH SLURM_CONF=$state/slurm.conf
export LD_LIBRARY_PATH=$plugins:${plugins%/*}${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # SLURM resolves no name while 127.0.0.1 is the only address

cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost
PluginDir=$plugins
PlugStackConfig=/dev/null
AuthInfo=socket=$state/munge.socket,cred_expire=10
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
NodeName=localhost CPUs=8 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
mkdir "$state/controller" "$state/node"
chmod 755 "$state"
mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munged.pid" \
  --seed-file "$state/munge.seed" --log-file "$state/munged.log"
slurmctld-wlm
slurmd-wlm -d "$root/usr/sbin/slurmstepd-wlm"
for _ in $(seq 60); do
  if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
    sinfo --version
    "$@"
    exit
  fi
  sleep 1
done
echo "error: SLURM did not start. Its logs are in $home." >&2
exit 1
