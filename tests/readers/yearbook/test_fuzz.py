import subprocess
import sys
from pathlib import Path

import pytest


def test_damaged_files_give_only_clear_errors():
    """In a process of its own, so that the caps on time and memory hold only the fuzz."""
    pytest.importorskip("resource")
    command = [sys.executable, "-m", "tests.readers.yearbook.fuzz"]
    result = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    read, refused = map(int, result.stdout.split())
    assert read > 200 and refused > 200
