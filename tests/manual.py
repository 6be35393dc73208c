"""Running the examples of a manual page.

`python` blocks and the `$` lines of `console` blocks run as they stand. A block with a title is a file of
that name. `sh` blocks install, submit jobs or take long, so they run with the stand-ins below.
"""

import os
import re
import shutil
from pathlib import Path

from ranks import Process

TOP = Path(__file__).parent.parent
BLOCK = re.compile(
    r'^```(console|python|sh|text(?= title))(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL
)

# $REAL is the folder of the real programs. Of two like options, dasp takes the last.
SMALL = "-L 32 --replicas 16 --chunk-size 200"
STAND_INS = {
    "dasp": f"""case $1 in
        run) exec "$REAL/dasp" "$@" {SMALL};;
        reproduce) "$REAL/dasp" "$@" --size tiny --max-time 0.1s || [ $? = 75 ];;
        *) exec "$REAL/dasp" "$@";; esac""",
    "python": f"""case "$1 $2" in
        "-m venv") mkdir -p "$3/bin" && touch "$3/bin/activate";;
        "-m dasp.run") exec "$REAL/python" "$@" {SMALL};;
        *) exec "$REAL/python" "$@";; esac""",
    "srun": """while [[ $1 == -* ]]; do [[ $1 != -n ]] || shift; shift; done; exec mpirun -n 2 "$@" """,
    "sbatch": """tasks=('')
        while [[ $1 == -* ]]; do [[ $1 != --array=1-* ]] || tasks=($(seq "${1#*1-}")); shift; done
        for task in "${tasks[@]}"; do SLURM_ARRAY_TASK_ID=$task bash "$@" || exit; done""",
    "make": f'mkdir -p .venv/bin; touch .venv/bin/activate; exec {shutil.which("make")} -n -C "{TOP}" "$@"',
    "pip": 'exec "$REAL/python" -m pip "$@" --help',  # which checks the options
    "module": "[[ $1 == load ]]",
}


def run_page(page, folder, programs, python):
    """Commands run in `folder`, with the directory `programs` first on the PATH. `python` gets each block."""
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    for language, name, block in BLOCK.findall(page.read_text()):
        if name:
            (folder / name).write_text(block)
        elif language == "python":
            python(block)
        elif language == "sh":
            _run(block, {"PATH": f"{_stand_ins(folder)}{os.pathsep}{path}", "REAL": str(programs)}, folder)
        else:
            for line in re.findall(r"^\$ (.*)", block.replace("\\\n", ""), re.MULTILINE):
                _run(line, {"PATH": path}, folder)


def _run(script, variables, folder):
    with Process(["bash", "-ec", script], variables, folder) as process:
        _, errors = process.communicate(timeout=600)
    assert process.returncode == 0, f"{script}\n{errors}"


def _stand_ins(folder):
    if not (programs := folder / "stand-ins").exists():
        programs.mkdir()
        (folder / "jobs").symlink_to(TOP / "jobs")
        for name, text in STAND_INS.items():
            (programs / name).write_text(f"#!/bin/bash\n{text}\n")
            (programs / name).chmod(0o755)
    return programs
