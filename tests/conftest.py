from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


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
def shared():
    """Benchmarks that are kept beside the repository, since most belong to others."""
    if not (SHARED / "bench").is_dir():
        pytest.skip("there is no ../shared")
    return SHARED
