"""Two ways to run the job scripts: a private single-node Slurm, and a stand-in for it."""

import contextlib
import os
import signal
import socket
import subprocess
from pathlib import Path

import psutil
from helpers import BIN, wait_for

RANKS = 2


def environment(*folders, **variables):
    path = os.pathsep.join([*map(str, folders), str(BIN), os.environ["PATH"], "/usr/sbin"])
    return {**os.environ, "PATH": path, **variables}


# What the shell of `srun -n 2 --mpi=pmi2 --pty bash` holds in Slurm 22.05, but for its own id.
INTERACTIVE_STEP = {
    "PMI_FD": "10",
    "PMI_JOBID": "1.0",
    "PMI_RANK": "0",
    "PMI_SIZE": "2",
    "SLURM_PROCID": "0",
    "SLURM_PTY_PORT": "36181",
    "SLURM_STEP_ID": "0",
    "SLURM_STEP_NUM_TASKS": "2",
    "SLURM_STEP_TASKS_PER_NODE": "2",
    "SLURM_NODEID": "0",
}


def typed_into(command, lines, cwd, env):
    done = subprocess.run(
        command, input=lines, cwd=cwd, env=env, capture_output=True, text=True, timeout=240
    )
    return done.stdout + done.stderr


class StandIn:
    def type_into_shell(self, lines, cwd):
        lines = "export SLURM_TASK_PID=$$\n" + lines
        return typed_into(["bash"], lines, cwd, environment(**INTERACTIVE_STEP))

    def submit(self, script, arguments, cwd, array=None):
        self.script, self.arguments, self.cwd = script, arguments, cwd
        self.jobs = [self._start(SLURM_ARRAY_TASK_ID=str(task + 1)) for task in range(array or 1)]

    def _start(self, **variables):
        stand_ins = Path(__file__).with_name("slurm_stand_in")
        env = environment(stand_ins, SLURM_JOB_ID="1", SLURM_NTASKS=str(RANKS), **variables)
        with (self.cwd / "job.log").open("a") as log:
            command = ["bash", self.script, *map(str, self.arguments)]
            return subprocess.Popen(command, cwd=self.cwd, env=env, stdout=log, stderr=log)

    def warn(self):
        for process in psutil.Process(self.jobs[0].pid).children(recursive=True):
            if "PMI_RANK" in process.environ():
                process.send_signal(signal.SIGUSR1)

    def wait(self):
        for job in self.jobs:
            job.wait(timeout=240)
        if (request := self.cwd / "requeue-1").exists():
            request.unlink()
            self.jobs = [self._start(SLURM_RESTART_COUNT="1")]
            self.wait()


class Slurm:
    def __init__(self, env):
        self.env = env

    def call(self, *command, cwd=None):
        done = subprocess.run(
            list(map(str, command)),
            env=self.env,
            cwd=cwd,
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def submit(self, script, arguments, cwd, array=None):
        options = [
            "--nodes=1",
            f"--ntasks={RANKS}",
            f"--ntasks-per-node={RANKS}",
            "--open-mode=append",
        ]
        options += ["--output=job.log", *([f"--array=1-{array}"] if array else [])]
        self.job = self.call("sbatch", "--parsable", *options, script, *arguments, cwd=cwd)

    def type_into_shell(self, lines, cwd):
        # srun needs a terminal of its own, which `script` gives it.
        command = ["script", "-qc", f"srun -n {RANKS} --pty bash --norc", os.devnull]
        return typed_into(command, lines, cwd, self.env | {"HISTFILE": os.devnull})

    def warn(self):
        self.call("scancel", "--signal=USR1", self.job)

    def wait(self):
        wait_for(lambda: not self.call("squeue", "--noheader"), seconds=240, every=0.5)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def private_slurm(folder):
    """With its own key, ports and state, so that it meets no other Slurm. It needs root."""
    host, key, munge = socket.gethostname().split(".")[0], folder / "key", folder / "munge"
    key.write_bytes(os.urandom(128))
    key.chmod(0o600)
    (folder / "slurm.conf").write_text(f"""
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={munge},cred_expire=5
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MpiDefault=pmi2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs={RANKS}
PartitionName=main Nodes=ALL Default=YES State=UP
""")
    slurm, daemons = Slurm(environment(SLURM_CONF=str(folder / "slurm.conf"))), []

    def start(*command):
        with (folder / f"{command[0]}.log").open("w") as log:
            daemons.append(subprocess.Popen(command, env=slurm.env, stdout=log, stderr=log))

    try:
        files = [
            f"--key-file={key}",
            f"--socket={munge}",
            f"--pid-file={munge}.pid",
            f"--seed-file={munge}.seed",
        ]
        start("munged", "--foreground", "--force", *files)
        wait_for(munge.exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        wait_for(lambda: "idle" in slurm.call("sinfo", "--noheader"), every=0.5)
        yield slurm
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(timeout=30)
