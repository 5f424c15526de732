"""Finds the commands that the pages and the studies' headers print."""

import re
import shlex

from tests.examples import EXAMPLES
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "backtest/workflows/starter.toml",
    *EXAMPLES,
]


def printed_lines(text, program, *, is_study=False):
    """What starts with `program`: lines of code blocks or of a study's comments, and inline code."""
    if is_study:
        text = "\n".join(re.findall(r"(?m)(?:^|\s)#(.*)", text))
        block = r"(?m)^ *(?P<block>" + program + r" (?:.*\\\n)*.*)"
    else:
        block = r"(?ms)^ *```\w*\n(?P<block>.*?)^ *```"
    lines = []
    for found in re.finditer(block + r"|`(?P<inline>[^`]+)`", text):
        if found["inline"]:
            lines.append(" ".join(found["inline"].split()))
        else:
            lines += re.sub(r" *\\\n *", " ", found["block"]).splitlines()
    lines = [line.strip().removeprefix("$ ") for line in lines]
    return [re.split(r"\s+#|\s{3,}", line)[0] for line in lines if line.startswith(f"{program} ")]


def commands_of(page, program):
    return printed_lines(page.read_text(encoding="utf-8"), program, is_study=page.suffix == ".toml")


def variants(line):
    """A synopsis stands for the command without its [optional] parts, and for that with them all."""
    optional = r"(?<= )\[([^\[\]]*)\]"
    return [
        shlex.split(text)
        for text in dict.fromkeys([re.sub(optional, "", line), re.sub(optional, r"\1", line)])
    ]
