"""usage: run-examples.py PAGE

Runs the examples of a manual page in the current folder. A fenced block whose first line is
"// NAME" is saved as that file. In a console block, each "$ " line is run, and must succeed and
print the lines that follow it, in which "..." stands for any text. Prints how many ran.
"""

import re
import subprocess
import sys
from pathlib import Path


def words(text: str) -> str:
    return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())


def run(command: str, expected: str) -> None:
    result = subprocess.run(
        ["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    pattern = ".*".join(re.escape(part) for part in words(expected).split("..."))
    if result.returncode or not re.fullmatch(pattern, words(result.stdout)):
        sys.exit(f"$ {command}\nexpected:\n{expected}got, with {result.returncode}:\n{result.stdout}")


count = 0
for kind, body in re.findall(r"^```(\S*)\n(.*?)^```", Path(sys.argv[1]).read_text(), re.M | re.S):
    if kind == "console":
        for step in re.split(r"^\$ ", body, flags=re.M)[1:]:
            run(*step.split("\n", 1))
            count += 1
    elif name := re.match(r"// (\S+)\n", body):
        Path(name[1]).write_text(body)
print(count)
