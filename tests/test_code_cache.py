import ast
import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from filelock import FileLock

from gasrp_pymoo import _jit, _users_cache
from gasrp_pymoo._jit import ahead, cache, catalogue
from gasrp_pymoo.cli import main
from gasrp_pymoo.study.planning.source_code import tree_of

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "compiled" / f"{'0' * 16}-cpython-numba1"
    monkeypatch.setattr(cache, "cache_folder", lambda: folder)
    cache._say_once.cache_clear()
    return folder


def was_loaded():
    function = _jit.routine(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-50], lambda data: data[:500] + data[:-500]])
def test_a_damaged_file_is_a_miss_and_is_mended(folder, damage):
    assert [was_loaded(), was_loaded()] == [False, True]
    (entry,) = folder.glob("*.bin")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_full_disk_leaves_nothing_behind_and_is_named(folder, monkeypatch, caplog):
    def half(path, data, write=Path.write_bytes):
        write(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    assert [was_loaded(), was_loaded()] == [False, False]
    assert [path.name for path in folder.iterdir()] == ["locks"]
    assert caplog.text.count("No space left") == 1


def test_changed_internals_of_numba_only_cost_the_cache(folder, monkeypatch, caplog):
    was_loaded()
    for name in ("_rebuild", "_reduce"):
        monkeypatch.delattr(numba.core.compiler.CompileResult, name)
    assert not was_loaded()
    assert "every run compiles" in caplog.text


def test_only_long_unused_folders_of_this_cache_are_deleted(folder):
    old, recent, foreign = (folder.with_name(name) for name in (f"{'a' * 16}-x-numba1", f"{'b' * 16}-x-numba1", "mine"))
    for each in (old, recent, foreign):
        each.mkdir(parents=True)
    for each in (old, foreign):
        os.utime(each, (0, 0))
    was_loaded()
    assert set(folder.parent.iterdir()) == {folder, recent, foreign}


def test_an_upgrade_runs_the_new_code_and_nothing_is_written_into_the_package(tmp_path):
    package = tmp_path / "site" / "gasrp_pymoo"
    shutil.copytree(cache.PACKAGE / "_jit", package / "_jit", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(cache.PACKAGE / "_users_cache.py", package)
    (package / "__init__.py").touch()
    (package / "code.py").write_text(
        "from gasrp_pymoo._jit import kernel, routine\nfrom gasrp_pymoo.constant import N\n"
        "@routine\ndef h(): return N\n@kernel\ndef g(): return h()\n@routine\ndef f(): return g()\n"
    )
    environment = os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(value, other=""):
        (package / "constant.py").write_text(f"N = {value}\n")
        (package / "other.py").write_text(other)
        command = [sys.executable, "-B", "-c", "from gasrp_pymoo.code import f; print(f())"]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)
        return int(done.stdout), "Compiling" in done.stderr

    assert [run(1), run(1, other="x = 0"), run(2)] == [(1, True), (1, False), (2, True)]
    for entry in (tmp_path / "cache").rglob("*code.h-*.bin"):  # the caller stays cached, and must find its callee again
        entry.unlink()
    assert [run(2), run(2)] == [(2, True), (2, False)]
    # A callee that is compiled again under other flags has another symbol, which its cached caller does not know.
    for entry in (tmp_path / "cache").rglob("*code.h-*.bin"):
        entry.write_bytes(b"")
    flags = "from gasrp_pymoo.code import h; h.targetoptions['fastmath'] = True; h()"
    subprocess.run([sys.executable, "-B", "-c", flags], env=environment, cwd=tmp_path, capture_output=True, check=True)
    assert [run(2), run(2)] == [(2, True), (2, False)]
    assert {path.suffix for path in package.rglob("*.*")} == {".py"}


def test_a_sound_file_under_another_name_is_a_miss(folder):
    def triple(x):
        return 3 * x

    assert not was_loaded()
    (entry,) = folder.glob("*.bin")
    other = _jit.routine(triple)
    shutil.copy(entry, other._cache._path((numba.int64,)))
    assert other(7) == 21


@pytest.fixture
def users_cache(tmp_path, monkeypatch):
    """The default folder, as where NUMBA_CACHE_DIR is not set."""
    monkeypatch.setattr(cache, "_is_named", lambda: False)
    monkeypatch.setattr(cache, "cache_folder", cache.cache_folder.__wrapped__)
    monkeypatch.setattr(_users_cache, "user_cache_path", lambda *args, **kwargs: tmp_path / "cache" / "gasrp-pymoo")
    cache._say_once.cache_clear()
    return tmp_path / "cache" / "gasrp-pymoo"


@pytest.mark.parametrize("lookup", [lambda *a, **k: Path("~/.cache"), lambda *a, **k: Path("~none").expanduser()])
def test_without_a_home_folder_it_compiles_in_memory_and_says_so(users_cache, monkeypatch, caplog, tmp_path, lookup):
    monkeypatch.setattr(_users_cache, "user_cache_path", lookup)
    monkeypatch.chdir(tmp_path)
    assert [was_loaded(), was_loaded()] == [False, False]
    assert caplog.text.count("in memory") == caplog.text.count("no home folder") == 1
    assert "later runs reuse" not in caplog.text
    assert not os.listdir()


@pytest.mark.skipif(sys.platform == "win32", reason="needs modes")
@pytest.mark.parametrize("level", range(5))
def test_what_others_can_write_to_is_not_loaded_unless_the_folder_was_named(users_cache, monkeypatch, caplog, level):
    before = os.umask(0)
    try:
        assert [was_loaded(), was_loaded()] == [False, True]
    finally:
        os.umask(before)
    (entry,) = users_cache.rglob("*.bin")
    [entry, *entry.parents][level].chmod(0o777)
    with monkeypatch.context() as named:
        named.setattr(cache, "_is_named", lambda: True)
        named.setattr(cache, "cache_folder", lambda: entry.parent)
        assert was_loaded()
    assert [was_loaded(), was_loaded()] == [False, level == 0]  # a file is replaced
    assert ("other users can write to" in caplog.text) == (level > 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs modes")
def test_another_owner_or_a_shared_group_counts_as_others(monkeypatch):
    def is_open(mode, uid=None, gid=0, **options):
        status = os.stat_result((mode, 0, 0, 1, os.geteuid() if uid is None else uid, gid, 0, 0, 0, 0))
        return _users_cache.is_open_to_others(status, **options)

    monkeypatch.setattr(_users_cache, "_is_own_group", lambda gid: gid == 7)
    assert [is_open(0o755, uid=0), is_open(0o775, gid=7), is_open(0o1777, sticky_suffices=True)] == [False] * 3
    assert [is_open(0o700, uid=os.geteuid() + 1), is_open(0o775, gid=8), is_open(0o1777)] == [True] * 3


def test_a_routine_waits_for_its_turn_but_not_for_a_holder_that_is_killed(folder):
    entry, signature = _jit.routine(double)._cache, (numba.int64,)
    lock = folder / "locks" / entry._path(signature).stem
    code = "import filelock, sys; lock = filelock.FileLock(sys.argv[1]); lock.acquire(); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code, lock], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with entry.turn(signature, patience=0.05) as mine:
            assert not mine
        holder.kill()
    with entry.turn(signature, patience=0) as mine:
        assert mine


def test_a_cache_that_cannot_be_made_costs_only_time_but_fails_gasrp_compile(folder, capsys):
    folder.parent.write_text("a file in the folder's place")
    assert [was_loaded(), was_loaded()] == [False, False]
    with pytest.raises(SystemExit, match="2"):
        main(["compile"])
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_an_assistant_lives_while_its_parent_holds_the_lock_and_reads_no_pipe(tmp_path):
    idle = "ahead._compile = lambda entries: (print(flush=True), threading.Event().wait())"
    command = [sys.executable, "-c", f"import threading; from gasrp_pymoo._jit import ahead; {idle}; ahead.assist()"]
    environment, lock = os.environ | {ahead._PARENTS_LOCK: str(tmp_path / "parent")}, FileLock(tmp_path / "parent")
    with (
        lock,
        subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as assistant,
    ):
        assert assistant.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            assistant.wait(0.3)
        lock.release()
        assert assistant.wait() == 0


def test_progress_is_the_share_of_the_missing_work_that_is_done(folder, monkeypatch):
    class Toy(catalogue.Entry):
        dispatcher = _jit.routine(double)

    monkeypatch.setattr(
        ahead, "ENTRIES", [Toy("a.b", "f", 3, after="c"), Toy("a.c", "i", 1), Toy("a.d", "b", 9, "goal")]
    )
    fractions = []
    for _ in range(2):
        ahead.prepare(["search"], progress=lambda stage, fraction: fractions.append(fraction))
    assert fractions == [0, 0.25, 1]


def test_the_catalogue_names_each_compiled_function_that_python_calls():
    def is_compiled(node):
        decorators = map(ast.unparse, getattr(node, "decorator_list", []))
        return any(name in ("jit", "routine", "kernel", "vector_kernel") for name in decorators)

    paths = {
        ".".join(path.relative_to(cache.PACKAGE).with_suffix("").parts): path for path in cache.PACKAGE.rglob("*.py")
    }
    trees = {module: tree_of(path.read_bytes()) for module, path in paths.items()}
    compiled = {f"{module}.{node.name}" for module, tree in trees.items() for node in tree.body if is_compiled(node)}
    called = set()
    for module, tree in trees.items():
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        homes = {name.name: node.module.removeprefix("gasrp_pymoo.") for node in imports for name in node.names}
        plain = [node for top in tree.body if not is_compiled(top) for node in ast.walk(top)]
        names = {node.func.id for node in plain if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)}
        called |= {f"{homes.get(name, module)}.{name}" for name in names}
    assert len(called & compiled) > 20
    assert called & compiled <= {entry.path for entry in catalogue.ENTRIES}


RUNS = """
import dataclasses, gasrp_pymoo as gp
from gasrp_pymoo._jit import cache, ahead, catalogue

def refuse(self, signature, context):
    raise SystemExit(f"The catalogue lacks {self._name}{signature}")

ahead.prepare(catalogue.FEATURES)
cache.CodeCache.load_overload = refuse
gp.efficient_frontier(gp.random_case(30, max_assets=5).model, evaluations=300)
demo = gp.demo_case()
limits = [gp.Exposure(list(range(10)), max=6)]
model = dataclasses.replace(demo.model, constraints=dataclasses.replace(demo.model.constraints, exposures=limits))
gp.solve(model, demo.goal, demo.preferences, certify=0.2, esg_levels=2).to_frame()
"""


def test_after_gasrp_compile_no_run_needs_other_types(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["compile"])
    assert str(cache.cache_folder()) in capsys.readouterr().out
    done = subprocess.run([sys.executable, "-c", RUNS], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "ompil" not in done.stderr
