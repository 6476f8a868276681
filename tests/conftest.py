import contextlib
import os
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Ray reads these when it is imported. They keep any test that imports it on loopback.
os.environ.update(
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    RAY_USAGE_STATS_ENABLED="0",
    RAY_USAGE_STATS_REPORT_URL="none",
    RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
)


@pytest.fixture(scope="module", autouse=True)
def _no_process_is_left():
    """Whatever a module's tests have started must end by itself, and is ended if it does not."""
    from commands import Marked, wait_for

    name = "PBCOUNT_TEST_MODULE"
    mark = Marked(name)
    os.environ.update(mark.variables)
    yield
    del os.environ[name]
    try:
        with contextlib.suppress(AssertionError):
            wait_for(lambda: not mark.processes(), 30)
        left = [process.as_dict(["cmdline"]) for process in mark.processes()]
        assert not left
    finally:
        mark.kill()


@pytest.fixture(params=["vector", "portable"])
def vector_path(request, monkeypatch):
    """Runs a test with the processor's vector paths, and again without them."""
    from pbcount.native import core

    monkeypatch.delenv("PBCOUNT_PORTABLE", raising=False)
    if request.param == "portable":
        monkeypatch.setenv("PBCOUNT_PORTABLE", "1")
        assert not core.uses_avx2()
    elif not core.uses_avx2():
        pytest.skip("this processor has no AVX2")


@pytest.fixture
def seeds():
    """The first so many seeds, or PBCOUNT_MORE_SEEDS times as many for a deeper run."""
    return lambda count: range(count * int(os.environ.get("PBCOUNT_MORE_SEEDS", "1")))


@pytest.fixture
def shared():
    """Benchmarks that are kept beside the repository, since most belong to others."""
    if not (SHARED / "bench").is_dir():
        pytest.skip("there is no ../shared")
    return SHARED


@pytest.fixture
def marked():
    """Whatever a failing test leaves running is ended, by process id."""
    from commands import Marked

    mark = Marked()
    yield mark
    mark.kill()


def pytest_sessionstart():
    # A shell's background job ignores SIGINT, and so would every process that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if sanitizer := os.environ.get("PBCOUNT_EXPECT_SANITIZER"):
        from pbcount.native import core

        mark = f"__{sanitizer}_init".encode()
        library = Path(core.__file__).read_bytes()
        assert mark in library, "this is not the sanitized build"
        assert b"__assert_fail" in library, "this build does not check its invariants"
