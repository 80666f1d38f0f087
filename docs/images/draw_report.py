"""Draw the README's picture from a real run: python docs/images/draw_report.py"""

import io
import os
import subprocess
import sys
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

ARGUMENTS = "audit largest-stable -g 3 -n 1..5 -t 2 -u 3"
PICTURE = Path(__file__).with_name("report.svg")
WIDTH = 92

# Rich's own template fetches a font from the web, and draws a window around the text.
TEMPLATE = """\
<svg viewBox="0 0 {terminal_width} {terminal_height}" xmlns="http://www.w3.org/2000/svg">
<style>
text {{ font-family: "DejaVu Sans Mono", Menlo, Consolas, monospace; font-size: {char_height}px }}
{styles}
</style>
<rect width="100%" height="100%" rx="10" fill="#1b1e24"/>
<g transform="translate(24, 0)">{matrix}</g>
</svg>
"""


def draw() -> str:
    """The report as a colour terminal shows it, down to the end of its witness, as SVG."""
    terminal = {"FORCE_COLOR": "1", "NO_COLOR": "", "TERM": "xterm", "COLUMNS": str(WIDTH), "PYTHONUTF8": "1"}
    report = subprocess.run(
        [sys.executable, "-m", "auditor", *ARGUMENTS.split()],
        env=os.environ | terminal,
        capture_output=True,
        encoding="utf-8",
    ).stdout
    console = Console(file=io.StringIO(), record=True, width=WIDTH + 4)
    console.print(Text(f"\n$ auditor {ARGUMENTS}\n", "bold cyan"))
    console.print(Text.from_ansi(report[: report.index("Note:")].rstrip() + "\n"))
    return console.export_svg(theme=MONOKAI, code_format=TEMPLATE, unique_id="r", font_aspect_ratio=0.602)


if __name__ == "__main__":
    PICTURE.write_text(draw(), encoding="utf-8")
