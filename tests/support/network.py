"""A private NeoFS network on loopback, run from the released programs in NEOFS_BIN or on PATH.

Containers cost nothing on it, so any key will do. To keep one running until Ctrl-C:

    python -m tests.support.network --nodes 4
"""

import argparse
import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

PROGRAMS = ("neofs-adm", "neofs-cli", "neofs-ir", "neofs-node")
MAGIC = 15405
START_SECONDS = 240


def find_program(name, folder=None):
    return shutil.which(name, path=folder or os.environ.get("NEOFS_BIN")) or shutil.which(name)


def why_unavailable():
    """The reason to skip tests that need a real network, or None."""
    missing = [name for name in PROGRAMS if not find_program(name)]
    return f"not in NEOFS_BIN or on PATH: {', '.join(missing)}" if missing else None


def free_addresses(count):
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{listener.getsockname()[1]}" for listener in listeners]


def public_key_in(wallet):
    script = base64.b64decode(json.loads(wallet.read_text())["accounts"][0]["contract"]["script"])
    return script[2:35].hex()


class PrivateNetwork:
    """One inner ring member with its own chain, and `nodes` storage nodes. Use it as a context manager."""

    def __init__(self, nodes=1, *, max_object_size=None, spare=0, programs=None):
        """The last `spare` nodes wait for `join_node`. `programs` is a folder with another release of them."""
        self._first_nodes, self._programs = nodes - spare, programs
        self._max_object_size = max_object_size
        self._rpc, self._p2p, self._ring_control, *addresses = free_addresses(3 + 2 * nodes)
        self.endpoints, self._controls = addresses[:nodes], addresses[nodes:]
        self._processes = {}

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="neofs-"))
        try:
            self._start_ring()
            self._start_nodes()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for name in reversed(list(self._processes)):
            self._kill(name)
        shutil.rmtree(self.folder)

    @property
    def rpc_url(self):
        return f"http://{self._rpc}"

    def kill_node(self, index):
        self._kill(f"node{index}")

    def restart_node(self, index):
        self._spawn("neofs-node", f"node{index}")
        self._wait_for(lambda: self._is_online(index), f"node {index} to come back")

    @contextmanager
    def frozen_node(self, index):
        """The node keeps its connections open and answers nothing, like a machine that lost power."""
        process = self._processes[f"node{index}"]
        process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            process.send_signal(signal.SIGCONT)

    def join_node(self, index):
        if f"node{index}" in self._processes:
            self._set_status(index, "online")
        else:
            self._spawn("neofs-node", f"node{index}")
        self._wait_for_status(index, "ONLINE")

    def leave_node(self, index):
        """It goes on running, outside the network map."""
        self._set_status(index, "offline")
        self._wait_for_status(index, "OFFLINE")

    @contextmanager
    def serviced_node(self, index):
        self._set_status(index, "maintenance")
        self.new_epoch()
        try:
            yield
        finally:
            self.join_node(index)

    def key_of(self, index):
        return bytes.fromhex(public_key_in(self.folder / f"node{index}-wallet.json"))

    def new_epoch(self):
        self.adm("force-new-epoch")

    def set_config(self, **values):
        self.adm("set-config", *(f"{name}={value}" for name, value in values.items()))

    def deposit(self, address, amount):
        self.adm("mint-balance", "--wallet-address", address, "--amount", amount, "--deposit-tx", os.urandom(32).hex())

    @property
    def funded_wallet(self):
        """An account with GAS on the chain, which an owner needs to set a quota. Its password is empty."""
        return self.folder / "node0-wallet.json"

    def set_quota(self, container, size):
        """For a container of `funded_wallet`. The program takes the password from a terminal only."""
        command = [find_program("neofs-adm"), "fschain", "quota", "container", "--cid", container]
        command += ["-w", self.funded_wallet, "-r", self.rpc_url, "--", str(size)]
        keyboard, terminal = os.openpty()
        try:
            os.write(keyboard, b"\r")
            subprocess.run(command, preexec_fn=lambda: os.login_tty(terminal), check=True, timeout=60)
        finally:
            os.close(keyboard)
            os.close(terminal)

    def adm(self, *arguments):
        """Run a `neofs-adm fschain` command as the committee."""
        self._adm(*arguments, "--rpc-endpoint", self.rpc_url)

    def _adm(self, *arguments):
        command = ["-c", self.folder / "adm.yaml", "fschain", *arguments, "--alphabet-wallets", self.folder / "ring"]
        result = self._run("neofs-adm", *command)
        if result.returncode:
            raise RuntimeError(f"neofs-adm {arguments[0]}: {result.stdout}{result.stderr}")

    def _start_ring(self):
        labels = {f"node{index}": "" for index in range(len(self.endpoints))}
        self._write("adm", {"credentials": {"alphabet0": ""}, "storage": labels})
        self._write("cli", {"password": ""})
        (self.folder / "ring").mkdir()
        self._adm("generate-alphabet", "--size", "1")
        wallet = self.folder / "ring" / "alphabet0.json"
        consensus = {
            "magic": MAGIC,
            "committee": [public_key_in(wallet)],
            "storage": {"type": "inmemory"},
            "time_per_block": "50ms",
            "max_time_per_block": "1s",
            "rpc": {"listen": [self._rpc]},
            "p2p": {"listen": [self._p2p], "peers": {"min": 0}},
            "set_roles_in_genesis": True,
        }
        config = {
            "wallet": {"path": str(wallet), "password": ""},
            "fschain": {"consensus": consensus},
            "control": {"grpc": {"endpoint": self._ring_control}},
            "node": {"persistent_state": {"path": str(self.folder / "ring.state")}},
            "experimental": {"allow_ec": True},
        }
        self._write("ring", config)
        self._spawn("neofs-ir", "ring")
        self._wait_for(lambda: "READY" in self._health(self._ring_control, wallet, "--ir"), "the inner ring")
        size = {"MaxObjectSize": self._max_object_size} if self._max_object_size else {}
        self.set_config(ContainerFee=0, ContainerAliasFee=0, BasicIncomeRate=0, **size)

    def _start_nodes(self):
        for index, (endpoint, control) in enumerate(zip(self.endpoints, self._controls, strict=True)):
            name = f"node{index}"
            wallet, data = self.folder / f"{name}-wallet.json", self.folder / name
            data.mkdir()
            self.adm("generate-storage-wallet", "--storage-wallet", wallet, "--label", name, "--initial-gas", "100")
            shard = {
                "metabase": {"path": str(data / "meta")},
                "blobstor": {"type": "fstree", "path": str(data / "blobs")},
            }
            config = {
                "logger": {"level": "warn"},
                "node": {
                    "wallet": {"path": str(wallet), "password": ""},
                    "addresses": [endpoint],
                    "attributes": ["Price:0", f"Rack:{index % 2}"],
                    "persistent_state": {"path": str(data / "state")},
                },
                "grpc": [{"endpoint": endpoint}],
                "control": {"grpc": {"endpoint": control}},
                "fschain": {"endpoints": [f"ws://{self._rpc}/ws"]},
                "storage": {"shards": [shard]},
            }
            self._write(name, config)
            if index < self._first_nodes:
                self._spawn("neofs-node", name)

        def all_online():
            self.new_epoch()
            return all(map(self._is_online, range(self._first_nodes)))

        self._wait_for(all_online, "the storage nodes")
        # A node also places objects by the previous epoch's map, and fails some calls while that one is empty.
        self.new_epoch()
        time.sleep(1)

    def _set_status(self, index, status):
        where = ["--endpoint", self._controls[index], "--wallet", self.folder / f"node{index}-wallet.json"]
        result = self._run(
            "neofs-cli", "control", "set-status", "-c", self.folder / "cli.yaml", *where, "--status", status
        )
        assert not result.returncode, result.stdout + result.stderr

    def _wait_for_status(self, index, status):
        def has_it():
            self.new_epoch()
            time.sleep(0.3)
            return self._is_online(index, status)

        self._wait_for(has_it, f"node {index} to be {status}")

    def _is_online(self, index, status="ONLINE"):
        health = self._health(self._controls[index], self.folder / f"node{index}-wallet.json")
        return status in health and "READY" in health

    def _health(self, endpoint, wallet, *flags):
        arguments = ["-c", self.folder / "cli.yaml", "--endpoint", endpoint, "--wallet", wallet, *flags]
        return self._run("neofs-cli", "control", "healthcheck", *arguments).stdout

    def _wait_for(self, condition, what):
        deadline = time.monotonic() + START_SECONDS
        while not condition():
            for name, process in self._processes.items():
                if process.poll() is not None or time.monotonic() > deadline:
                    log = (self.folder / f"{name}.log").read_text()[-2000:]
                    raise RuntimeError(f"gave up waiting for {what}. The log of {name} ends:\n{log}")
            time.sleep(1)

    def _write(self, name, config):
        # JSON is YAML too, and the programs' JSON reader takes every number for a float.
        (self.folder / f"{name}.yaml").write_text(json.dumps(config))

    def _run(self, program, *arguments):
        command = [find_program(program, self._programs), *arguments]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=START_SECONDS)

    def _spawn(self, program, name):
        with (self.folder / f"{name}.log").open("ab") as log:
            command = [find_program(program, self._programs), "--config", self.folder / f"{name}.yaml"]
            self._processes[name] = subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def _kill(self, name):
        process = self._processes.pop(name)
        process.kill()
        process.wait()


def main():
    parser = argparse.ArgumentParser(description="Run a private NeoFS network until interrupted.")
    parser.add_argument("--nodes", type=int, default=1)
    parser.add_argument("--max-object-size", type=int, metavar="BYTES")
    options = parser.parse_args()
    if reason := why_unavailable():
        sys.exit(reason)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit())
    with PrivateNetwork(options.nodes, max_object_size=options.max_object_size) as network:
        print(",".join(network.endpoints), flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
