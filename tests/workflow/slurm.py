"""A real Slurm of one node, in namespaces of its own whose only network is loopback."""

import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.workspace import wait_until


def _settings(state):
    host = socket.gethostname().partition(".")[0]
    return {
        "ClusterName": "test",
        "SlurmUser": "root",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "AuthInfo": f"socket={state}/munge.socket",
        "StateSaveLocation": state / "controller",
        "SlurmdSpoolDir": state / "node",
        "SlurmctldPidFile": state / "controller.pid",
        "SlurmdPidFile": state / "node.pid",
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        # A container has no control groups to give away, and may have fewer cores than this.
        "ProctrackType": "proctrack/linuxproc",
        "SlurmdParameters": "config_overrides",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "KillWait": 2,
        "MailProg": "/bin/true",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=32 RealMemory=32000",
        "PartitionName": "main Nodes=ALL Default=YES State=UP",
    }


class Slurm:
    def __init__(self, holder):
        self.prefix = ["nsenter", f"--target={holder}", "--net", "--mount", "--wd=."]

    def ask(self, *command):
        result = subprocess.run([*self.prefix, *command], capture_output=True, text=True)
        return result.stdout.strip()


@contextmanager
def _daemon(log, *command):
    with subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def one_node_slurm(**settings):
    """``settings`` are further lines of slurm.conf."""
    with ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        state.chmod(0o755)
        log = stack.enter_context((state / "log").open("w"))
        for name in ("etc", "controller", "node"):
            (state / name).mkdir()
        lines = (f"{key}={value}\n" for key, value in (_settings(state) | settings).items())
        short = "PartitionName=short Nodes=ALL State=UP\n"
        (state / "etc" / "slurm.conf").write_text("".join([*lines, short]))
        # Name lookups fail on a host whose only address is 127.0.0.1. Snakemake's job steps drop
        # SLURM_CONF, so the config must stand in its usual place.
        script = """
            ip link set lo up && ip address add 127.0.0.2/8 dev lo && mount --bind etc /etc/slurm &&
            mungekey --create --keyfile=key && exec munged --foreground --key-file="$PWD/key" \\
                --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" --seed-file="$PWD/seed"
        """
        namespaces = "unshare", "--net", "--mount", f"--wd={state}"
        holder = stack.enter_context(_daemon(log, *namespaces, "sh", "-c", script))
        wait_until(lambda: (state / "munge.socket").exists() or holder.poll() is not None)
        assert holder.poll() is None, f"Slurm needs root: {(state / 'log').read_text()}"
        slurm = Slurm(holder.pid)
        for daemon in ("slurmctld", "slurmd"):
            stack.enter_context(_daemon(log, *slurm.prefix, daemon, "-D"))
        wait_until(lambda: slurm.ask("sinfo", "--noheader", "--format=%t") == "idle")
        try:
            yield slurm
        finally:
            slurm.ask("scancel", "--user=root")
            wait_until(lambda: not slurm.ask("squeue", "--noheader"))
