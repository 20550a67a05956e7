"""The commands in the docs."""

import contextlib
import functools
import os
import re
import signal
import subprocess

import pytest

from fleets import own_host
from harness import BUILD, HANG_SECONDS, ROOT, run

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/*.md")])
BLOCK = re.compile(r"^```sh\n([^`]*)^```\n(?:\n```output\n([^`]*)^```)?", re.MULTILINE)
OURS = re.compile(r"(build/)?tieline |for area in .* do tielined ")

# Moves a fleet from the default ports to a loopback address of this run's own, and gives its
# agents time to answer on a busy machine.
PRELUDE = """set -e
tieline() {
    if [[ $1 == split && $* != *--hosts* && $* != *--compose* ]]; then
        command tieline "$@"
        sed -i "s/127[.]0[.]0[.]1:/$HOST:/" fleet/fleet.yaml fleet/area-*/agent.yaml
    elif [[ $1 =~ ^(seed|status|stop)$ && $* != *--timeout* ]]; then
        command tieline "$@" --timeout 100
    else
        command tieline "$@"
    fi
}
"""


def is_self_contained(script):
    """Whether it runs only our programs, on the examples and on what it writes itself."""
    lines = script.replace("\\\n", " ").splitlines()
    written = re.findall(r"(?:--out|--trace|>) (\S+)", script)
    paths = re.findall(r"\S+\.(?:m|mat|dss|csv|yaml|json)\b", script, re.IGNORECASE)
    return (
        all(OURS.match(line) for line in lines)
        and all(path.startswith(("examples/", '"$area/', *written)) for path in paths)
        and not re.search(r"--watch|--live|\b[A-Z]{4,}\b", script)
    )


def runnable_blocks():
    for page in PAGES:
        for number, (script, output) in enumerate(BLOCK.findall(page.read_text()), 1):
            if is_self_contained(script):
                # Other tests run whole days, which take long.
                is_long = re.search(r"tieline run (?!.*--steps)", script)
                marks = [pytest.mark.exhaustive] if is_long else []
                name = f"{page.relative_to(ROOT)}-{number}"
                yield pytest.param(script, output, id=name, marks=marks)


def test_the_whole_tutorial_is_run():
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text())
    assert len(blocks) > 5
    assert all(is_self_contained(script) for script, _ in blocks)


@pytest.mark.parametrize(("script", "output"), list(runnable_blocks()))
def test_a_block_runs(script, output, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "build").symlink_to(BUILD)
    settings = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}", "HOST": own_host()}
    with open(tmp_path / "printed", "w") as printed:
        shell = subprocess.Popen(
            ["bash", "-c", PRELUDE + script],
            cwd=tmp_path,
            env=settings,
            stdout=printed,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        code = shell.wait(HANG_SECONDS)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    shown = (tmp_path / "printed").read_text()
    assert code == (1 if script.endswith("# exits with 1\n") else 0), shown
    assert [line for line in output.splitlines() if line not in shown] == [], shown


@functools.cache
def help_of(command):
    return run(command, "--help").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_options_and_links_exist(page):
    text = page.read_text()
    for script, _ in BLOCK.findall(text):
        for command, rest in re.findall(r"(?:^|[ /])tieline ([a-z]+) ([^#|\n]*)", script, re.M):
            if command not in ("tielined", "docker"):
                options = re.findall(r"--[a-z-]+", rest)
                assert [option for option in options if option not in help_of(command)] == []
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
