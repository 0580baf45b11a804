"""Has hatchling put the compiled kernels into the wheel."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.config import BuilderConfig
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_ARCHIVE = "yardcp/solver/run/kernels.zip"


class KernelHook(BuildHookInterface[BuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # Beside its source, the archive also serves an editable install, and the next build.
        archive = Path(self.root, _ARCHIVE)
        if version != "editable" and not os.access(archive.parent, os.W_OK):
            self._scratch = tempfile.TemporaryDirectory()
            archive = Path(self._scratch.name, archive.name)
        subprocess.run([sys.executable, "-B", "-m", "building.kernels", str(archive)], cwd=self.root, check=True)
        if version != "editable":
            build_data["force_include"][str(archive)] = _ARCHIVE
