"""Runs the plugin through ``qgis_process``, in a QGIS profile of its own."""

from __future__ import annotations

import json
import os
import shutil
import site
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools import ROOT


def executable() -> str:
    """Debian's ``qgis_process`` wrapper passes a flag that its binary refuses."""
    found = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    if found is None:
        raise SystemExit("qgis_process is not installed. Run 'make setup'.")
    return found


@dataclass(frozen=True)
class Run:
    """How a run ended: its outputs by name if it succeeded, and all that it said."""

    ok: bool
    results: dict[str, Any]
    log: str

    def __getitem__(self, name: str) -> Any:
        return self.results[name]


@dataclass(frozen=True)
class Profile:
    """A QGIS configuration folder. With ``extras``, QGIS sees this Python's packages too."""

    folder: Path
    extras: bool = True

    @property
    def plugins(self) -> Path:
        """Where plugins are installed."""
        return self.folder / "profiles" / "default" / "python" / "plugins"

    @property
    def settings(self) -> Path:
        """The file that lists the plugins that are switched on."""
        return self.plugins.parents[1] / "QGIS" / "QGIS3.ini"

    def enable(self, name: str = "gridbrace", link_to: Path | None = ROOT) -> Profile:
        """Switch on the plugin of this folder name, linking it to a checkout if one is given."""
        self.plugins.mkdir(parents=True, exist_ok=True)
        if link_to is not None and not (self.plugins / name).exists():
            (self.plugins / name).symlink_to(link_to)
        self.settings.parent.mkdir(exist_ok=True)
        self.settings.write_text(f"[PythonPlugins]\n{name}=true\nprocessing=true\n")
        return self

    def environment(self) -> dict[str, str]:
        """The variables under which QGIS uses this profile, without a screen."""
        runtime = self.folder / "runtime"
        runtime.mkdir(mode=0o700, parents=True, exist_ok=True)
        paths = site.getsitepackages()[:1] if self.extras and sys.prefix != sys.base_prefix else []
        return {
            **os.environ,
            # QGIS finds its Python by the first python3 on the path.
            "PATH": f"{Path(executable()).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": os.pathsep.join(paths),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(runtime),
        }

    def command(self, algorithm: str, parameters: Mapping[str, Any]) -> list[str]:
        """The command line of a run. An id without a provider is Gridbrace's."""
        name = algorithm if ":" in algorithm or "." in algorithm else f"gridbrace:{algorithm}"
        values = [f"{key}={value}" for key, value in parameters.items() if value is not None]
        return [executable(), "run", name, "--json", "--", *values]

    def run(self, algorithm: str, **parameters: Any) -> Run:
        """Run an algorithm or a model file."""
        done = subprocess.run(
            self.command(algorithm, parameters),
            env=self.environment(),
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
            check=False,
        )
        return parse(done.returncode, done.stdout, done.stderr)


def parse(status: int, output: str, errors: str) -> Run:
    """A run from what ``qgis_process --json`` printed."""
    if status != 0 or "{" not in output:
        return Run(False, {}, output + errors)
    answer = json.loads(output[output.index("{") :])
    said = [line for lines in answer.get("log", {}).values() for line in lines]
    return Run(True, answer["results"], "\n".join([*said, errors]))
