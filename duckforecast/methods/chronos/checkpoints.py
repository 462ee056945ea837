"""Finds a checkpoint's files: in the user's folder, or in Hugging Face's cache, downloading them the first time."""

import importlib.util
import re
import sys
from pathlib import Path

from duckforecast.command_line import shell_word
from duckforecast.errors import CallError
from duckforecast.extras import missing_extra

_CONFIG, _WEIGHTS = "config.json", "model.safetensors"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)


def check(checkpoint: str) -> None:
    """Fails the query before its source is read. It imports neither package, which would take seconds."""
    if not all(map(importlib.util.find_spec, ("chronos", "torch"))):
        raise CallError(missing_extra("The extra 'pretrained'", "chronos-forecasting>=3.0,<4"))
    if (folder := _own_folder(checkpoint)) and not (folder / _CONFIG).is_file():
        raise CallError(
            f"checkpoint: the folder '{checkpoint}' has no {_CONFIG}. Name a folder that holds a Chronos-2 model. "
            f"To make one, run: hf download amazon/chronos-2 --local-dir {shell_word(checkpoint)}"
        )
    if not folder and not _HUB_NAME.fullmatch(checkpoint):
        raise CallError(
            f"checkpoint: '{checkpoint}' is neither a folder nor a name on Hugging Face, such as 'amazon/chronos-2'."
        )


def version(checkpoint: str) -> str | None:
    """Changes whenever one of its files is written or replaced. None if it has not been downloaded yet."""
    if (folder := _local_folder(checkpoint)) is None:
        return None
    files = [(path.name, path.stat()) for path in sorted(folder.iterdir()) if path.is_file()]
    return ascii([folder, *((name, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for name, each in files)])


def fetch(checkpoint: str) -> Path:
    """The network is used only when the files are not here, so a nightly build keeps the weights that it has."""
    if folder := _local_folder(checkpoint):
        return folder
    from huggingface_hub import snapshot_download

    print(f"duckforecast: downloading {checkpoint} from Hugging Face. This happens once.", file=sys.stderr, flush=True)
    try:
        return Path(snapshot_download(checkpoint, allow_patterns=[_CONFIG, _WEIGHTS]))
    except Exception as error:  # Its errors have no common base, and differ between its releases.
        folder_name = checkpoint.partition("/")[2]
        raise CallError(
            f"Cannot download the checkpoint '{checkpoint}' ({type(error).__name__}). Check the name and the network. "
            f"Or, on a machine with internet access, run: hf download {checkpoint} --local-dir {folder_name} "
            f"Then copy that folder here, and use checkpoint := '{folder_name}'."
        ) from None


def _own_folder(checkpoint: str) -> Path | None:
    try:
        folder = Path(checkpoint).expanduser()
        return folder.resolve() if folder.is_dir() else None
    except (OSError, RuntimeError):  # The name is too long, or names the home of an unknown user.
        return None


def _local_folder(checkpoint: str) -> Path | None:
    if folder := _own_folder(checkpoint):
        return folder
    from huggingface_hub import try_to_load_from_cache

    try:
        config, weights = (try_to_load_from_cache(checkpoint, name) for name in (_CONFIG, _WEIGHTS))
    except ValueError:  # Not a valid name, which the download then reports.
        return None
    return Path(config).parent if isinstance(config, str) and isinstance(weights, str) else None
