#!/usr/bin/env bash
# Runs a command beside a private three-node Slurm, in a network namespace of its own:
#
#   sudo scripts/test-cluster.sh bash
#
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -eu

if (($# == 0)); then
  echo "usage: test-cluster.sh COMMAND [ARGUMENT...]" >&2
  exit 2
fi
if [[ -z ${DROVER_TEST_CLUSTER:-} ]]; then
  DROVER_TEST_CLUSTER=1 exec unshare --net "$BASH" "$0" "$@"
fi
unset DROVER_TEST_CLUSTER

# Short and without blanks, for the sockets and the configuration.
home=$(mktemp -d /tmp/drover-slurm.XXXXXX)
chmod 755 "$home"
export SLURM_CONF=$home/slurm.conf

# await TRIES COMMAND... polls ten times a second.
await() {
  local tries=$1
  shift
  until "$@"; do
    ((--tries > 0)) || return 1
    sleep 0.1
  done
}
no_jobs() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }
all_idle() { [[ $(sinfo --noheader --format='%t %D' 2>/dev/null) == "idle 3" ]]; }
ended() { ! kill -0 "$1" 2>/dev/null; }

stop() {
  local file pid
  if [[ -f $home/slurmctld.pid ]]; then
    scancel --partition=main 2>/dev/null || true
    await 100 no_jobs || true
  fi
  for file in "$home"/{n1,n2,n3,slurmctld,munged}.pid; do
    if pid=$(cat "$file" 2>/dev/null) && kill "$pid" 2>/dev/null; then
      await 30 ended "$pid" || kill -KILL "$pid" 2>/dev/null || true
    fi
  done
  rm -rf "$home"
}
trap stop EXIT

cat >"$SLURM_CONF" <<CONFIGURATION
ClusterName=drover
SlurmUser=root
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$home/munge.sock,cred_expire=5

StateSaveLocation=$home/state
SlurmctldPidFile=$home/slurmctld.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdSpoolDir=$home/%n
SlurmdPidFile=$home/%n.pid
SlurmdLogFile=$home/%n.log

ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides

NodeName=n[1-3] NodeHostname=localhost NodeAddr=127.0.0.1 Port=[17001-17003] CPUs=4
PartitionName=main Nodes=ALL Default=YES
CONFIGURATION

ip link set lo up
# With 127.0.0.1 alone, getaddrinfo finds no IPv4 address.
ip address add 127.0.0.2/8 dev lo
mkdir "$home"/{state,n1,n2,n3}
mungekey --create --keyfile="$home/munge.key"
munged --socket="$home/munge.sock" --key-file="$home/munge.key" --seed-file="$home/munge.seed" \
  --pid-file="$home/munged.pid" --log-file="$home/munged.log"
slurmctld -c
for node in n1 n2 n3; do
  slurmd -N "$node"
done
# The daemons exit 0 even when they fail.
if ! await 300 all_idle; then
  tail "$home"/*.log >&2
  exit 1
fi
"$@"
