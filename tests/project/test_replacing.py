import subprocess
import sys

from duckforecast.project.replacing import staging

PUBLISHER = """
import pathlib, sys
from duckforecast.project.replacing import staging
with staging(pathlib.Path(sys.argv[1])) as folder:
    (folder / "plan.parquet").write_text("half")
    print(folder.name, flush=True)
    sys.stdin.read()
"""


def names_after_a_publish(parent):
    with staging(parent):
        pass
    return {place.name for place in parent.iterdir()}


def test_a_scratch_folder_is_removed_once_its_process_is_killed_and_not_before(tmp_path):
    command = [sys.executable, "-c", PUBLISHER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as publisher:
        name = publisher.stdout.readline().strip()
        assert names_after_a_publish(tmp_path) == {name}
        publisher.kill()
    assert (tmp_path / name / "plan.parquet").exists()
    assert names_after_a_publish(tmp_path) == set()


def test_the_users_folders_with_similar_names_stay(tmp_path):
    for name, mode, file in [
        (".duckforecast-notes", 0o700, "plan.parquet"),
        (".duckforecast-mybackup", 0o755, "plan.parquet"),
        (".duckforecast-settings", 0o700, "notes.txt"),
        (".duckforecast-staging-area", 0o700, "plan.parquet"),
    ]:
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(mode)
        (tmp_path / name / file).touch()
    (tmp_path / ".duckforecast-abcd1234").touch()
    (tmp_path / ".duckforecast-staging-abcd1234").symlink_to(".duckforecast-notes")
    before = set(tmp_path.rglob("*"))
    names_after_a_publish(tmp_path)
    assert set(tmp_path.rglob("*")) == before
