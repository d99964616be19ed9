"""The fixture `demo` is run by a wheel's own command, outside the checkout."""

import pytest
from installing import copy_of_checkout, installed, run

NOT_SHIPPED = {"tests", "benchmarks", "docs", "deployments", "scripts"}


def files(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.mark.xdist_group("demo")
def test_the_demo_runs_from_a_wheel_and_a_git_url_installs_the_same(demo, tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    shipped = {
        path: content
        for path, content in files(source).items()
        if path.parts[0] not in NOT_SHIPPED and (len(path.parts) > 1 or path.suffix in (".py", ".typed"))
    }
    author = ("-c", "user.name=epiduck", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
        run("git", *command, cwd=source)
    assert files(demo.package) == shipped
    assert files(installed(f"git+{source.as_uri()}", tmp_path / "git")) == shipped
    assert str(demo.home.report / "index.html") in demo.output
    assert demo.value("select count(distinct method) from rt") == 5
