#!/usr/bin/env bash
# A throw-away SLURM on this machine, for trying lsbatch and for its tests. It needs Debian's
# slurm-wlm and munge, listens on loopback only, and keeps all of its state in one directory.
#
#   eval "$(cluster/local-slurm.sh start /tmp/slurm)"     # sets SLURM_CONF
#   lsbatch run examples/families.fasta -o results --profile cluster/local.toml
#   cluster/local-slurm.sh stop /tmp/slurm
#
# Its one node claims 8 CPUs and 16 GB, whatever the machine has.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [[ $# != 2 || ($1 != start && $1 != stop) ]]; then
    echo "usage: $0 start|stop DIRECTORY" >&2
    exit 2
fi
home=$(realpath -m "$2")
export SLURM_CONF=$home/slurm.conf

fail() {
    echo "$1" >&2
    exit 1
}

# Run a command every 0.2 s until it succeeds, for at most $1 seconds.
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}

pid_of() { cat "$home/$1.pid" 2>/dev/null || echo none; }
# A process id may have been reused, so the command line must name our directory.
is_running() { grep -qsaF "$home/" "/proc/$(pid_of "$1")/cmdline"; }
has_ended() { ! is_running "$1"; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }

free_port() {
    local port
    while port=$((20000 + RANDOM % 10000)); grep -qi ":$(printf %04X $port) " /proc/net/tcp; do :; done
    echo $port
}

write_configuration() {
    local node user controller_port
    node=$(hostname -s) user=$(id -un) controller_port=$(free_port)
    cat >"$SLURM_CONF" <<END
# Identity and addresses
ClusterName=lsbatch
SlurmUser=$user
SlurmdUser=$user
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$(until port=$(free_port); ((port != controller_port)); do :; done; echo "$port")
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket=$home/munged.socket

# Files
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdPidFile=$home/slurmd.pid
SlurmdLogFile=$home/slurmd.log

# No control groups, accounting, MPI or mail, so that it also runs in a container
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true

# Jobs share the node, and start at once
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1
EnforcePartLimits=ALL
KillWait=15
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=$node Default=YES MaxTime=1-00:00:00
END
}

start() {
    if is_running slurmctld; then fail "SLURM is already running in $home"; fi
    [[ $home =~ ^[[:alnum:]/._-]+$ ]] || fail "SLURM needs a path of plain letters, not $home"
    # The daemons listen on the address of the host's name, whatever the configuration says.
    [[ $(getent ahostsv4 "$(hostname)") == 127.* ]] ||
        fail "the name $(hostname) does not resolve to loopback, so SLURM would face the network"
    mkdir -p "$home/state" "$home/spool"
    write_configuration
    rm -f "$home/munged.key"
    (umask 077 && head -c 256 /dev/urandom >"$home/munged.key")
    trap 'stop; echo "SLURM did not start; see the logs in $home" >&2' EXIT
    # --force: munged otherwise insists that every user can enter all parent directories.
    munged --force --origin=127.0.0.1 --socket="$home/munged.socket" \
        --key-file="$home/munged.key" --seed-file="$home/munged.seed" \
        --pid-file="$home/munged.pid" --log-file="$home/munged.log" >&2
    slurmctld -c -f "$SLURM_CONF" >&2
    slurmd -c -f "$SLURM_CONF" >&2
    within 60 node_is_idle
    trap - EXIT
    echo "export SLURM_CONF=$SLURM_CONF"
}

stop() {
    if is_running slurmctld; then
        scancel --user="$(id -u)" || true
        within 30 queue_is_empty || true
    fi
    for daemon in slurmd slurmctld munged; do
        is_running $daemon || continue
        kill "$(pid_of $daemon)"
        within 15 has_ended $daemon || kill -KILL "$(pid_of $daemon)"
    done
}

"$1"
