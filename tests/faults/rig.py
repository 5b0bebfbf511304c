"""A real smodd with inject.c preloaded, and the calls that repotool would make to it."""
import json
import mmap
import os
import shutil
import socket
import subprocess
import time
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

PATIENCE = 20
DESCRIPTORS_MAX = 8


class Fault(IntEnum):
    """As in inject.c."""

    NONE = 0
    WRITE = 1
    DISK_FULL = 2
    KILL = 3
    ALLOCATION = 4
    OPENSSL_ALLOCATION = 5


@dataclass
class Message:
    """One Varlink message. It is empty if the other side hung up."""

    body: dict[str, Any] = field(default_factory=dict)
    fds: list[int] = field(default_factory=list)

    def send(self, to: socket.socket) -> None:
        socket.send_fds(to, [json.dumps(self.body).encode() + b"\0"], self.fds)

    def close(self) -> None:
        while self.fds:
            os.close(self.fds.pop())


def receive(link: socket.socket) -> Message:
    message, text = Message(), b""
    while not text.endswith(b"\0"):
        more, fds, _, _ = socket.recv_fds(link, 65536, DESCRIPTORS_MAX)
        message.fds += fds
        if not more:
            return message
        text += more
    message.body = json.loads(text[:-1])
    return message


class Daemon:
    """Runs on a copy of a state folder, so that it can be put back."""

    def __init__(self, original: str, injector: str) -> None:
        self.original = original
        self.folder = os.path.realpath("faulty")
        self.socket = os.environ["SMOD_SOCKET"]
        self.environment = dict(
            os.environ,
            LD_PRELOAD=os.path.realpath(injector),
            FAULT_CONTROL=os.path.realpath("control"),
            FAULT_FOLDER=self.folder,
        )
        with open("control", "w+b") as control:
            control.truncate(mmap.PAGESIZE)
            self.control = memoryview(mmap.mmap(control.fileno(), 0)).cast("i")
        self.process: subprocess.Popen[bytes] | None = None

    def arm(self, fault: Fault, nth: int) -> None:
        self.control[1], self.control[2], self.control[0] = nth, 0, fault

    def disarm(self) -> bool:
        """Returns whether the fault struck."""
        self.control[0] = Fault.NONE
        return self.control[1] <= 0

    def unsynced(self) -> bool:
        return bool(self.control[2])

    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def try_start(self) -> bool:
        """Starts it, after killing the one that runs. Returns whether it came up."""
        self.kill()
        with open("smodd.log", "wb") as log:
            self.process = subprocess.Popen(
                ["smodd", "--state-dir", self.folder, "--socket", self.socket],
                env=self.environment,
                stderr=log,
            )
        deadline = time.monotonic() + PATIENCE
        while self.running():
            if self.call(Message({"method": "org.varlink.service.GetInfo"})).body:
                return True
            assert time.monotonic() < deadline, "smodd neither answers nor ends"
            time.sleep(0.002)
        return False

    def start(self) -> None:
        assert self.try_start(), "smodd does not start"

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def erase(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start_afresh(self) -> None:
        self.erase()
        shutil.copytree(self.original, self.folder)
        self.start()

    def call(self, request: Message) -> Message:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(PATIENCE)
            try:
                link.connect(self.socket)
                request.send(link)
                return receive(link)
            except (ConnectionError, FileNotFoundError):
                return Message()

    def ask(self, method: str, **parameters: Any) -> Any:
        reply = self.call(Message({"method": "org.secmodule." + method, "parameters": parameters}))
        assert reply.body and "error" not in reply.body, f"{method} gave {reply.body}"
        return reply.body["parameters"]

    def record(self, method: str, command: list[str]) -> Message:
        """Stands between a command and the daemon, and keeps its call of the method back."""
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind("recorder.sock")
            listener.listen()
            listener.settimeout(PATIENCE)
            environment = dict(os.environ, SMOD_SOCKET="recorder.sock")
            with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL):
                with listener.accept()[0] as link:
                    os.unlink("recorder.sock")
                    while (call := receive(link)).body["method"] != "org.secmodule." + method:
                        self.call(call).send(link)
                    return call
