"""The checks work in somebody else's repository: a fork, a copy from a template, or a download."""

import os
import shutil
import subprocess

import pytest
import yaml

from benchmarks import release
from tests import house

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these parts of the workflow run on Linux")
GIT = ["git", "-c", "user.name=rap", "-c", "user.email=rap@example.invalid", "-c", "commit.gpgsign=false"]


def test_no_check_on_a_commit_shares_its_file_with_a_schedule(root):
    """GitHub would switch off the whole file in a fork. (YAML reads the key `on` as True.)"""
    triggers = [set(yaml.safe_load(file.read_bytes())[True]) for file in root.glob(".github/workflows/*.yml")]
    assert {"schedule" in each for each in triggers if each & {"push", "pull_request"}} == {False}


def test_publishing_waits_only_for_the_book_and_the_quick_tests(root):
    jobs = yaml.safe_load((root / ".github/workflows/book.yml").read_bytes())["jobs"]
    assert jobs["publish"]["needs"] == ["book", "test", "pages"]
    assert [step["run"] for step in jobs["book"]["steps"] if "run" in step] == ["bash .ci/run book"]
    assert jobs["book"]["steps"][-1]["with"]["retention-days"] > 1


CHECKS = ["book", "figures", "lint", "test", "test-install", "test-long"]


@pytest.mark.parametrize("failing", ["nothing", *CHECKS])
def test_a_whole_run_makes_every_check_and_names_the_one_that_fails(root, tmp_path, failing):
    """The programs are mocks."""
    script = shutil.copytree(root / ".ci", tmp_path / ".ci") / "run"
    for program in ("make", "chromium", "firefox-esr", "pdftotext"):
        (tmp_path / program).write_text(f'#!/bin/sh\necho "$1" >>made\n[ "$1" != {failing} ]\n')
        (tmp_path / program).chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    process = subprocess.run(["bash", script], env=variables, capture_output=True, text=True)
    if failing == "nothing":
        assert process.returncode == 0
        assert set((tmp_path / "made").read_text().split()) > set(CHECKS)
    else:
        assert process.returncode
        assert f"Failed: {failing}." in process.stderr


@pytest.mark.house
def test_the_guide_to_forks_names_every_job(root):
    guide = (root / "book/fork.md").read_text(encoding="utf-8")
    workflows = [yaml.safe_load(file.read_bytes()) for file in root.glob(".github/workflows/*.yml")]
    assert [job for workflow in workflows for job in workflow["jobs"] if f"`{job}`" not in guide] == []


@pytest.mark.parametrize(
    ("gh", "status", "ready"),
    [
        ("echo workflow", 0, True),
        ("echo legacy", 0, False),  # Pages serves a branch
        ("echo 'gh: Not Found (HTTP 404)' >&2; exit 1", 0, False),
        ("echo 'gh: Bad Gateway (HTTP 502)' >&2; exit 1", 1, False),
    ],
)
def test_until_pages_is_on_the_run_says_what_to_switch_on(root, tmp_path, gh, status, ready):
    (tmp_path / "gh").write_text(f"#!/bin/sh\n{gh}\n")
    (tmp_path / "gh").chmod(0o755)
    (output := tmp_path / "output").touch()
    (summary := tmp_path / "summary").touch()
    variables = {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "GITHUB_SERVER_URL": "https://example.invalid",
        "GITHUB_REPOSITORY": "me/copy",
        "GITHUB_OUTPUT": output,
        "GITHUB_STEP_SUMMARY": summary,
    }
    assert subprocess.call(["bash", root / ".ci/pages"], env=variables) == status
    assert (output.read_text() == "ready=true\n") == ready
    assert ("me/copy/settings/pages" in summary.read_text()) == (not ready and status == 0)


def commit(folder):
    for command in (["init"], ["add", "."], ["commit", "--allow-empty", "-m", folder.name]):
        subprocess.run([*GIT, *command], cwd=folder, check=True)
    return subprocess.check_output([*GIT, "rev-parse", "HEAD"], cwd=folder, text=True).strip()


def test_which_tests_are_left_out_of_which_copy(tmp_path, monkeypatch):
    def left_out(folder, switch=""):
        monkeypatch.setenv(house.SWITCH, switch)
        monkeypatch.setattr(house, "ROOT", folder)
        monkeypatch.setattr(release, "ROOT", folder)
        return set(house.left_out())

    ours = tmp_path / "ours"
    (ours / "notebooks").mkdir(parents=True)
    (ours / "notebooks/first.ipynb").touch()
    monkeypatch.setattr(release, "RELEASES", (commit(ours),))
    commit(ours)
    assert (left_out(ours), release.missing()) == (set(), [])
    assert left_out(ours, "0") == {"house"}

    subprocess.run([*GIT, "clone", "--depth=1", ours.as_uri(), shallow := tmp_path / "shallow"], check=True)
    assert (left_out(shallow), release.missing()) == (set(), list(release.RELEASES))  # so those tests fail

    copy = shutil.copytree(ours, tmp_path / "copy", ignore=shutil.ignore_patterns(".git"))
    assert left_out(copy) == {"house", "history"}
    commit(copy)  # as from a template
    assert left_out(copy) == {"house", "history"}
    assert left_out(copy, "1") == set()

    (ours / "notebooks/mine.ipynb").touch()
    assert left_out(ours) == set()
    assert house.pages("notebooks/*.ipynb") == [ours / "notebooks/first.ipynb"]
    commit(ours)
    assert left_out(ours) == set()
    assert len(house.pages("notebooks/*.ipynb")) == 2
