"""usage: sweep.py INJECTOR STATE FAULT METHOD COMMAND...
       sweep.py INJECTOR STATE FAULT first-start

Makes the daemon's first write or allocation for a command's call of METHOD fail, then its second,
and so on until the call needs no more. STATE is a state folder that holds libtally; it is copied.
"""
import itertools
import os
import sys
from typing import Any

from rig import Daemon, Fault, Message

STRIDE = int(os.environ.get("FAULT_STRIDE", "1"))


class Sweep:
    def __init__(self, daemon: Daemon, fault: Fault, method: str, command: list[str]) -> None:
        self.daemon, self.fault = daemon, fault
        daemon.start_afresh()
        self.call = daemon.record(method, command)
        self.first_key = daemon.ask("HostCertificate")["key_id"]
        self.before = self.contents()
        assert self.acknowledged(daemon.call(self.call)), "the call fails without any fault"
        self.after = self.contents()
        assert self.before != self.after or method == "Backup", "the call changes nothing"
        daemon.start_afresh()

    @staticmethod
    def acknowledged(reply: Message) -> bool:
        reply.close()
        return bool(reply.body) and "error" not in reply.body

    def contents(self) -> Any:
        """What the registry holds, less its times. It must also pass a full check."""
        ask = self.daemon.ask
        problems = ask("Verify")["problems"]
        assert not problems, problems
        found = [ask("HostCertificate")["key_id"] == self.first_key]
        for version in ask("List")["versions"]:
            which = {"module": version["name"], "version": version["version"]}
            found.append(version | {"imported": None})
            found.append(ask("Show", **which)["grants"])
            found += [step | {"time": None} for step in ask("PolicyHistory", **which)["history"]]
        found += [row["event"] for row in ask("Audit")["records"] if row["event"] != "backup"]
        return found

    def check(self, acknowledged: bool) -> bool:
        """Returns whether the change was made."""
        now = self.contents()
        assert now in (self.before, self.after), f"half a change: {now}"
        assert now == self.after or not acknowledged, "an acknowledged change is lost"
        return bool(now != self.before)

    def attempt(self, nth: int) -> bool:
        """Returns whether the fault struck."""
        daemon = self.daemon
        daemon.arm(self.fault, nth)
        reply = daemon.call(self.call)
        struck = daemon.disarm()
        acknowledged = self.acknowledged(reply)
        assert acknowledged or struck, f"failed without a fault: {reply.body}"
        assert not (acknowledged and daemon.unsynced()), "acknowledged before it was synced"

        # Unless it was killed, the daemon must carry on. OpenSSL 3.0 itself crashes at some faults.
        if self.fault == Fault.OPENSSL_ALLOCATION:
            daemon.start()
        changed = self.fault != Fault.KILL and self.check(acknowledged)
        if self.fault < Fault.ALLOCATION or changed:
            daemon.start()
            self.check(acknowledged)
            daemon.start_afresh()
        return struck


def first_start(daemon: Daemon, fault: Fault, nth: int) -> bool:
    """However a first start ends, the second must work. Returns whether the fault struck."""
    daemon.erase()
    daemon.arm(fault, nth)
    daemon.try_start()
    struck = daemon.disarm()
    daemon.start()
    assert not daemon.ask("Verify")["problems"]
    return struck


def main(injector: str, state: str, fault_name: str, method: str, *command: str) -> None:
    daemon, fault = Daemon(state, injector), Fault[fault_name.upper().replace("-", "_")]
    nth = 0
    try:
        sweep = Sweep(daemon, fault, method, list(command)) if command else None
        for nth in itertools.count(1, STRIDE):
            if not (sweep.attempt(nth) if sweep else first_start(daemon, fault, nth)):
                break
        assert nth > 1, "no fault was ever injected"
    finally:
        print(f"{method}: {fault_name} {nth}; smodd's status {daemon.process and daemon.process.poll()}")
        daemon.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
