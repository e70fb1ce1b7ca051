"""The kernel built with AddressSanitizer and UBSan, beside the usual one. Needs GCC on Linux.

`python -m fuzz.sanitizers [PYTEST ARGUMENT ...]` runs tests on it: by default, the kernel's.
"""

import hashlib
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
_FOLDER = ROOT / "build" / "sanitized"
_VARIABLE = "DIAGNOSE_SANITIZED_KERNEL"
_MODULE = "diagnose.kernel._native"


def environment() -> dict[str, str]:
    """Builds the kernel if it has changed, and gives the variables for a process that uses it."""
    # ASan must be loaded before Python, and find the C++ library then to intercept exceptions.
    libraries = (
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    )
    return {
        _VARIABLE: str(_built()),
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0:abort_on_error=1:quarantine_size_mb=64",
        "UBSAN_OPTIONS": "print_stacktrace=1:abort_on_error=1",
    }


def _built() -> Path:
    sources = [ROOT / "CMakeLists.txt", *sorted(ROOT.glob("diagnose/kernel/**/*.[ch]pp"))]
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources)) + sys.version.encode())
    target = _FOLDER / digest.hexdigest()[:12]
    if not target.exists():
        settings = "cmake.define.DIAGNOSE_SANITIZE=ON", "install.strip=false"
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", str(ROOT)]
        command += [
            f"--config-settings={each}" for each in (*settings, f"build-dir={_FOLDER}/cmake")
        ]
        subprocess.check_call([*command, f"--target={target}"])
    return next(target.glob("diagnose/kernel/_native.*.so"))


def use_if_asked() -> None:
    """In a process with those variables, before anything imports the kernel."""
    if path := os.environ.get(_VARIABLE):
        spec = importlib.util.spec_from_file_location(_MODULE, path)
        assert spec and spec.loader and _MODULE not in sys.modules
        sys.modules[_MODULE] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


def main() -> int:
    if _VARIABLE not in os.environ:
        command = [sys.executable, "-m", "fuzz.sanitizers", *sys.argv[1:]]
        return subprocess.call(command, cwd=ROOT, env={**os.environ, **environment()})
    use_if_asked()
    import pytest

    # A sanitizer's report goes to the descriptor, just before it ends the process.
    return pytest.main(["--capture=sys", *(sys.argv[1:] or ["tests/kernel"])])


if __name__ == "__main__":
    sys.exit(main())
