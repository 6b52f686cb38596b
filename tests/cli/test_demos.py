import tomllib
from pathlib import Path

import pytest

import echelon
from analysis.pages import ROOT
from echelon.cli.demos import DEMOS
from echelon.errors import EchelonError


def test_every_demo_is_listed_and_in_the_wheel(cli):
    assert [line.split()[0] for line in cli("demo", "--list").out.splitlines()] == list(DEMOS)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    for demo in DEMOS.values():
        assert included[f"experiments/{demo.file}"] == f"echelon/experiments/{demo.file}"


def test_an_unknown_name_gets_a_suggestion_and_no_folder(cli):
    reply = cli("demo", "retial")
    assert reply.code == 2 and "did you mean 'retail'?" in reply.err
    assert not list(Path().glob("echelon-demo*"))


@pytest.mark.parametrize("name", DEMOS)
def test_a_demo_hands_a_sound_copy_to_its_command(cli, monkeypatch, name):
    def check_only(study, *arguments, **options):
        echelon.check(study)
        raise EchelonError("reached")

    function = {"run": "run_study"}.get(DEMOS[name].command, DEMOS[name].command)
    monkeypatch.setattr(echelon, function, check_only)
    assert cli("demo", name, "--out", "out").err == "error: reached\n"
    file = Path(DEMOS[name].file)
    assert Path("out", file.name).read_bytes() == (ROOT / "experiments" / file).read_bytes()
