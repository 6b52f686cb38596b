"""Regenerate every figure in the docs."""

import subprocess
import sys
from pathlib import Path

for script in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if "def main() -> None" in script.read_text(encoding="utf-8"):
        print(f"== {script.stem}", flush=True)
        subprocess.run([sys.executable, "-m", f"analysis.{script.stem}"], check=True)

# Last, since it fails when a target is missed. Lower seeds are for mending what it finds.
print("== audit", flush=True)
audit = [sys.executable, "-m", "analysis.audit", "--first-seed", "3000000", "--write"]
sys.exit(subprocess.run(audit, check=False).returncode)
