"""A study's folder. Every file is written whole or not at all, so that a study can be killed at any moment."""

import json
import os
import warnings
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.guard import IsOwn, check_outputs, opens_with
from gasrp_pymoo.study.storing.records import FORMAT, Failure, Record, Records, RunKey, Settings

SETTINGS, RECORDS, LOCK = "study.json", "runs", ".lock"

_TABLES = {
    "runs.csv": opens_with("case,algorithm,seed,evaluations,seconds"),
    "failures.csv": opens_with(r"case,algorithm,seed,error\n"),
    "convergence.csv": opens_with(r"case,algorithm,seed,(evaluations|seconds),area_gap\n"),
    "summary.csv": opens_with(r"indicator,case,algorithm,runs,median,q1,q3,min,max\n"),
    "ranks.csv": opens_with(r"indicator,algorithm,mean_rank,blocks,p_value\n"),
    "pairwise.csv": opens_with(r"indicator,case,first,second,a12,p_value,p_holm,better\n"),
    "summary.md": opens_with(r"# Study\n\n- Runs: \d+ of \d+ finished"),
    "summary.tex": opens_with(r"% Needs \\usepackage\{booktabs\}\.\n"),
}
_FIGURES = ("convergence", "boxes", "attainment", "targets", "critical_difference")
_IMAGES = tuple(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf"))


def check_folder(folder: Path, inputs: Collection[Path]) -> None:
    """Refuse a folder that cannot be written, or in which a file must not be replaced.

    The figures of a study that has begun are judged as they are drawn, and one in the way only gets a warning.
    """
    files: dict[str, IsOwn] = {RECORDS: Path.is_dir, **_TABLES}
    if not holds_study(folder):  # study.json comes first, so these are the user's, even if exported from a study
        files = dict.fromkeys((*files, *_IMAGES), lambda _: False)
    files[SETTINGS] = lambda path: b'"format"' in path.read_bytes()  # read_settings judges the rest
    files[LOCK] = _is_lock
    check_outputs(folder, files, inputs, "this study's")


def _is_lock(path: Path) -> bool:
    """Locking may empty the file. Where the system has no locks, filelock writes the process's number into it."""
    return path.stat().st_size == 0 or opens_with(r"\d+\n")(path)


@contextmanager
def locked(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Settings | None]:
    """Keep other commands out of the folder during the block. Gives the settings of the study in it, if any.

    The lock is the operating system's, so it ends with the process, however that ends.
    """
    check_folder(folder, inputs)
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another command is running a study in {folder}. Wait for it to end, stop it, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:  # some network file systems have no locks
        message = f"Cannot lock {folder} ({error}). Make sure that only one command at a time runs in it."
        warnings.warn(message, InputWarning, stacklevel=2)
    try:
        for name in (SETTINGS, *_TABLES, *_IMAGES):
            _remove_drafts(folder, name)
        _remove_drafts(folder / RECORDS, "*.json")
        yield read_settings(folder) if holds_study(folder) else None
    finally:
        lock.release()


def holds_study(folder: Path) -> bool:
    """Whether a study has been started in the folder."""
    return os.path.exists(folder / SETTINGS)


def write_settings(folder: Path, settings: Settings) -> None:
    """Store study.json, with a line for each key."""
    entries = (f'  "{key}": {json.dumps(value)}' for key, value in settings.model_dump(mode="json").items())
    write_atomically(folder / SETTINGS, "{\n" + ",\n".join(entries) + "\n}\n")


def read_settings(folder: Path) -> Settings:
    """The settings of the study in a folder."""
    path = folder / SETTINGS
    try:
        document = json.loads(path.read_bytes())
        if (found := document["format"]) <= FORMAT:
            return Settings.model_validate(document)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the folder that a study was run into.") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged or is not a study's. Run the study into another folder.") from None
    raise InputError(f"{path} has format {found}, and this version reads up to {FORMAT}. Upgrade gasrp-pymoo.")


def read_records(folder: Path, settings: Settings, *, set_aside: bool = False) -> Records:
    """The runs that have ended. One whose record is damaged, or is another study's, counts as not yet made.

    With ``set_aside``, such a file is copied to a new name, so that making the run does not lose it.
    """
    records: Records = {}
    either: TypeAdapter[Record | Failure] = TypeAdapter(Record | Failure)
    for key in settings.run_keys():
        path = _record_path(folder, key)
        content = b""
        try:
            record = either.validate_json(content := path.read_bytes())
        except FileNotFoundError:
            continue
        except (OSError, ValidationError):
            message = f"{path} cannot be read, so its run counts as not yet made."
        else:
            if record.run == settings.run_name(key) or (record.run is None and not settings.records_are_named):
                records[key] = record
                continue
            message = f"{path} is the record of another study or run, so this run counts as not yet made."
        if set_aside and content:
            kept = path.with_suffix(f".other-{zlib.crc32(content):08x}")
            write_atomically(kept, content)
            message += f" The record is kept as {kept.name}."
        warnings.warn(message, InputWarning, stacklevel=3)
    return records


def write_record(folder: Path, settings: Settings, key: RunKey, record: Record | Failure) -> None:
    """Store a run that has ended, with its name."""
    named = record.model_copy(update={"run": settings.run_name(key)})
    write_atomically(_record_path(folder, key), named.model_dump_json() + "\n")


def _record_path(folder: Path, key: RunKey) -> Path:
    return folder / RECORDS / f"{key.stem}.json"


def _remove_drafts(folder: Path, name: str) -> None:
    """Delete the temporary files that a killed process was writing."""
    for draft in folder.glob(f".{name}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            draft.unlink()
