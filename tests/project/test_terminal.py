"""What a user meets in a shell: manual pages, completion, suggestions and colour."""

import os
import pty
import re
import shutil
import subprocess

import pytest

import grids
from harness import BUILD, MESH12, ROOT, TIELINE, TIELINED, run


def output_of(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def options_in(help_text):
    return set(re.findall(r"^  (--[a-z-]+)", help_text, re.MULTILINE))


def commands():
    return re.findall(r"^  ([a-z]+) [A-Z]", run("--help").stdout, re.MULTILINE)


def complete(*words):
    script = 'source <("$0" --completion bash); COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))\n'
    script += '_tieline "$1"; echo "${COMPREPLY[@]}"'
    return set(output_of("bash", "-c", script, TIELINE, *words).split())


def test_the_manual_and_the_completions_have_every_option():
    manual = run("--manual").stdout.replace("\\-", "-")
    zsh = run("--completion", "zsh").stdout
    assert complete("tieline", "") == {*commands(), "--help", "--version"}
    for command in commands():
        options = options_in(run(command, "--help").stdout)
        assert complete("tieline", command, "--") == options
        assert f"\\fB{command} " in manual
        assert all(f"&{option}\\fI" in manual and option in zsh for option in options)
    options = options_in(output_of(TIELINED, "--help"))
    assert complete(TIELINED, "--") == options
    page = (ROOT / "agent/tielined.8").read_text().replace("\\-", "-")
    assert all(option in page for option in options)


def test_values_complete():
    assert complete("tieline", "solve", "--model", "d") == {"dc", "dispatch"}
    assert complete("tieline", "solve", "--transport", "=") == {"ipc", "tcp"}
    assert complete("tieline", "solve", "--out", "") == set()
    assert "bash or zsh" in run("--completion", code=2).stderr


@pytest.mark.skipif(not shutil.which("zsh"), reason="zsh is not installed")
def test_zsh_takes_its_script():
    assert output_of("zsh", "-n", input=run("--completion", "zsh").stdout) == ""


def test_they_are_installed():
    installed = output_of("meson", "introspect", "--installed", BUILD)
    for name in ("man1/tieline.1", "man8/tielined.8", "completions/tieline", "/_tieline"):
        assert f'{name}"' in installed


def test_the_agent_suggests_an_option():
    done = subprocess.run([TIELINED, "--confg", "x"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "Did you mean `--config`?" in done.stderr


@pytest.mark.parametrize(
    ("settings", "coloured"),
    [({}, True), ({"NO_COLOR": ""}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)],
)
def test_colour_on_a_terminal(settings, coloured):
    ours, theirs = pty.openpty()
    command = [TIELINE, "solve", MESH12, "--central"]
    subprocess.run(command, stdout=theirs, env={"TERM": "xterm"} | settings, check=True)
    os.close(theirs)
    shown = b""
    while b"per hour" not in shown:
        shown += os.read(ours, 4096)
    os.close(ours)
    assert (b"\033[1;32moptimal\033[0m" in shown) == coloured
    assert (b"\033" in shown) == coloured


def test_no_escape_reaches_a_pipe_even_from_a_file(tmp_path):
    assert "\033" not in run("solve", MESH12, "--central").stdout
    areas = tmp_path / "areas.csv"
    areas.write_text("bus,area\n1,a\n\033[2J,b\n")
    message = run("solve", grids.triangle(tmp_path), "--areas", areas, code=2).stderr
    assert "?[2J" in message
