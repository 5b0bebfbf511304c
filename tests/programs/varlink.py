#!/usr/bin/python3
"""A client of smodd's socket, written from docs/socket.md and sharing no code with SecModule.

usage: varlink.py ACTION [ARGUMENT...], where ACTION is a function in ACTIONS.
"""

import fcntl
import json
import os
import re
import resource
import socket
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

Json = dict[str, Any]
INTERFACES = ("org.varlink.service", "org.secmodule")


class Connection:
    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(os.environ["SMOD_SOCKET"])
        self.socket.settimeout(20)
        self.unread = b""
        self.descriptors: list[int] = []

    def send(self, data: bytes, descriptors: Sequence[int] = ()) -> None:
        try:
            if descriptors:
                data = data[socket.send_fds(self.socket, [data], descriptors) :]
            if data:
                self.socket.sendall(data)
        except ConnectionError:
            pass  # The daemon has left its reason to be read.

    def receive(self) -> Json:
        while b"\0" not in self.unread:
            data, descriptors, _, _ = socket.recv_fds(self.socket, 1 << 16, 8)
            if not data:
                raise EOFError("the daemon hung up")
            self.unread += data
            self.descriptors += descriptors
        message, self.unread = self.unread.split(b"\0", 1)
        reply: Json = json.loads(message)
        return reply

    def call(self, method: str, parameters: Json, descriptors: Sequence[int] = ()) -> Json:
        self.descriptors = []
        self.send(encode(method, parameters), descriptors)
        return self.receive()


def encode(method: str, parameters: Json) -> bytes:
    name = method if "." in method else "org.secmodule." + method
    return json.dumps({"method": name, "parameters": parameters}).encode() + b"\0"


def open_part(name: str) -> int:
    """A file's contents, sealed; "unsealed", "pipe" and "huge" stand for what they say."""
    if name == "pipe":
        return os.pipe()[0]
    fd = os.memfd_create("part", os.MFD_ALLOW_SEALING)
    if name == "unsealed":
        return fd
    if name == "huge":
        os.ftruncate(fd, 1 << 40)
    else:
        with open(name, "rb") as source:
            os.write(fd, source.read())
    fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_WRITE | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SHRINK)
    return fd


def call(method: str, parameters: str = "{}", *parts: str) -> None:
    """Prints the reply to one call."""
    descriptors = [open_part(name) for name in parts]
    print(json.dumps(Connection().call(method, json.loads(parameters), descriptors)))


def fetch(method: str, parameters: str, field: str) -> None:
    """Prints the contents of a descriptor in the reply."""
    connection = Connection()
    index = connection.call(method, json.loads(parameters))["parameters"][field]
    with open(connection.descriptors[index], "rb") as part:
        sys.stdout.buffer.write(part.read())


def raw(count: str) -> None:
    """Sends standard input as it is, and prints this many replies."""
    connection = Connection()
    connection.send(sys.stdin.buffer.read())
    for _ in range(int(count)):
        print(json.dumps(connection.receive()))


def describe(interface: str) -> str:
    reply = Connection().call("org.varlink.service.GetInterfaceDescription", {"interface": interface})
    text: str = reply["parameters"]["description"]
    return text


def split_fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"(\w+): ([?\[\]]*(?:\w+|\([^)]*\)))", text))


def every_method() -> None:
    """Calls each method that the daemon describes. Prints its name, its callers and the answer."""
    samples: Json = {"module": "libz", "policy": "lax", "interface": "org.secmodule"}
    for interface in INTERFACES:
        pattern = r"^# Open to: (\w+)\nmethod (\w+)\((.*?)\) ->"
        for callers, name, fields in re.findall(pattern, describe(interface), re.MULTILINE):
            plain: Json = {"string": "x", "int": 1, "bool": False}
            parameters = {
                field: samples.get(field, plain[kind])
                for field, kind in split_fields(fields).items()
                if not kind.startswith("?")
            }
            reply = Connection().call(f"{interface}.{name}", parameters)
            print(name, callers, reply.get("error", "answered"))


def check_type(value: Any, kind: str, types: dict[str, str], place: str) -> None:
    if kind.startswith("?"):
        if value is not None:
            check_type(value, kind[1:], types, place)
    elif kind.startswith("[]"):
        for item in value:
            check_type(item, kind[2:], types, place)
    elif kind in types:
        fields = split_fields(types[kind])
        assert value.keys() <= fields.keys(), f"{place} has undeclared fields: {value}"
        for field, field_kind in fields.items():
            check_type(value.get(field), field_kind, types, f"{place}.{field}")
    elif kind.startswith("("):
        assert value in re.findall(r"\w+", kind), f"{place} is {value!r}"
    else:
        assert type(value) is {"string": str, "int": int, "bool": bool}[kind], f"{place} is {value!r}"


def conform(method: str, parameters: str = "{}") -> None:
    """Fails unless a call succeeds with exactly what the description promises."""
    text = describe("org.secmodule")
    types = dict(re.findall(r"^type (\w+) \((.*)\)$", text, re.MULTILINE))
    types["reply"] = re.findall(rf"^method {method}\(.*\) -> \((.*)\)$", text, re.MULTILINE)[0]
    reply = Connection().call(method, json.loads(parameters))
    assert "error" not in reply, reply
    check_type(reply["parameters"], "reply", types, method)


def hold(count: str, manner: str) -> None:
    """Opens connections that are "silent", "slow" or "deaf", says so, and waits to be killed."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    connections = [Connection() for _ in range(int(count))]
    request = encode("org.varlink.service.GetInterfaceDescription", {"interface": "org.secmodule"})
    for connection in connections:
        connection.send({"silent": b"", "slow": request[:20], "deaf": request * 200}[manner])
    print("holding", flush=True)
    time.sleep(600)


def flood(method: str, parameters: str, rounds: str) -> None:
    """Makes a hundred calls at a time, as fast as they are answered."""
    connection = Connection()
    for number in range(int(rounds)):
        connection.send(encode(method, json.loads(parameters)) * 100)
        for _ in range(100):
            connection.receive()
        if number == 0:
            print("flooding", flush=True)


ACTIONS: list[Callable[..., None]] = [call, fetch, raw, every_method, conform, hold, flood]

if __name__ == "__main__":
    {action.__name__: action for action in ACTIONS}[sys.argv[1]](*sys.argv[2:])
