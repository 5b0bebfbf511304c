"""usage: report.py RESULTS FOLDER

Prints the table of what measure.bash recorded, and writes FOLDER/bench.json and FOLDER/bench.svg.
"""

import json
import math
import os
import platform
import statistics
import sys
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path


@dataclass
class Figure:
    """Medians. The spread is half the distance between the quartiles, over the median."""

    value: float
    spread: float | None
    cpu_ms: float | None
    switches: float | None


@dataclass
class Row:
    what: str
    unit: str
    target: str
    figure: Figure
    baseline_name: str
    baseline: Figure | None
    ratio: float | None
    met: bool | None


def summarise(text: str) -> Figure:
    """A sample is a number, or the stopwatch's three with commas between."""
    samples = [[float(part) for part in sample.split(",")] for sample in text.split()]
    values, *others = zip(*samples)
    middle = statistics.median(values)
    spread = None
    if len(values) > 1 and middle:
        low, _, high = statistics.quantiles(values, method="inclusive")
        spread = (high - low) / 2 / abs(middle)
    cpu, switches = [statistics.median(each) for each in others] or [None, None]
    return Figure(middle, spread, cpu, switches)


def read_row(line: str) -> Row:
    what, unit, target, samples, baseline_name, baseline_samples = line.split("\t")
    try:
        figure = summarise(samples)
        baseline = summarise(baseline_samples) if baseline_name else None
    except ValueError:
        sys.exit(f'the samples of "{what}" are not numbers: {samples}; {baseline_samples}')
    ratio = figure.value / baseline.value if baseline and baseline.value else None
    met = None
    if target.endswith("x"):
        met = ratio is not None and round(ratio, 2) <= float(target[:-1])
    elif target != "-":
        met = figure.value <= float(target)
    return Row(what, unit, target, figure, baseline_name, baseline, ratio, met)


def amount(value: float, unit: str) -> str:
    if unit == "ns" and value >= 10000:
        value, unit = value / 1000, "us"
    return (f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}").strip()


def cells(row: Row) -> list[str]:
    figure, baseline = row.figure, row.baseline
    cpu = switches = "-"
    if baseline and baseline.cpu_ms and figure.cpu_ms:
        cpu = f"{figure.cpu_ms / baseline.cpu_ms:.2f}x"
        switches = f"{figure.switches:.0f}/{baseline.switches:.0f}"
    return [
        row.what,
        amount(figure.value, row.unit),
        "-" if figure.spread is None else f"{figure.spread:.0%}",
        f"{amount(baseline.value, row.unit)} ({row.baseline_name})" if baseline else "-",
        "-" if row.ratio is None else f"{row.ratio:.2f}x",
        cpu,
        switches,
        row.target if row.target[-1] in "x-" else amount(float(row.target), row.unit),
        {None: "-", True: "yes", False: "NO"}[row.met],
    ]


def table(rows: list[Row]) -> str:
    lines = ["what|figure|spread|baseline|ratio|CPU|switches|at most|met".split("|")]
    lines += [cells(row) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i in (0, 3) else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths))
        )
        for line in lines
    )


def chart(rows: list[Row]) -> str:
    """A bar for each ratio that has a target, from 1 on a logarithmic scale."""
    bars = [(row, row.ratio) for row in rows if row.ratio and row.target.endswith("x")]
    height = 22 * len(bars) + 60

    def x(ratio: float) -> int:
        return round(560 + 100 * math.log2(min(max(ratio, 0.25), 12)))

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="980" height="{height}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="10" y="18">Cost as a multiple of the baseline. A black mark is the target.</text>',
    ]
    for tick in (0.5, 1, 2, 4, 8):
        parts.append(f'<path d="M{x(tick)} 30V{height - 24}" stroke="#ccc"/>')
        parts.append(f'<text x="{x(tick)}" y="{height - 8}" text-anchor="middle">{tick}x</text>')
    for i, (row, ratio) in enumerate(bars):
        y, left, right = 34 + 22 * i, min(x(1), x(ratio)), max(x(1), x(ratio))
        target = x(float(row.target[:-1]))
        parts += [
            f'<text x="10" y="{y + 11}">{escape(f"{row.what} / {row.baseline_name}")}</text>',
            f'<rect x="{left}" y="{y}" width="{max(right - left, 1)}" height="14"'
            f' fill="{"#4878a8" if row.met else "#d0703c"}"/>',
            f'<path d="M{target} {y - 2}v18" stroke="black" stroke-width="2"/>',
            f'<text x="{max(right, target) + 6}" y="{y + 11}">{ratio:.2f}</text>',
        ]
    return "\n".join(parts + ["</svg>\n"])


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    return f"{model}, {len(os.sched_getaffinity(0))} cores, Linux {platform.release()}"


def main(results: Path, folder: Path) -> None:
    rows = [read_row(line) for line in results.read_text().splitlines()]
    print(machine(), table(rows), sep="\n")
    record = {"machine": machine(), "rows": [asdict(row) for row in rows]}
    (folder / "bench.json").write_text(json.dumps(record, indent=1) + "\n")
    (folder / "bench.svg").write_text(chart(rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
