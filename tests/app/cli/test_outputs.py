import pytest

from tests.support.examples import GAMES
from tests.support.running import in_a_process, needs_posix


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize(
    ("command", "unbuffered"), [("mps", ""), ("convert", ""), ("convert", "1")]
)
def test_a_write_that_is_cut_short_fails_the_command(tmp_path, monkeypatch, command, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    # Python would keep a module's bytecode cut short too, and every later import of it would fail.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    script = """
        import resource
        from spiel_kron.app.cli import actions
        from spiel_kron.app.cli import main

        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))
        main()
    """
    target = tmp_path / "program.mps" if command == "mps" else "-"
    with (tmp_path / "printed").open("w") as printed:
        result = in_a_process(script, command, GAMES / "bluffing.toml", target, stdout=printed)
    assert result.returncode == 2
    assert "cannot be written" in result.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["printed"]
