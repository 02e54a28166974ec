"""The `mhfem` command: finds the subcommand, and turns errors into messages and exit codes."""

import atexit
import gc
import importlib
import os
import sys
import time
import traceback
from typing import NoReturn

import mhfem
from mhfem.errors import InputError, MhfemError
from mhfem.parallel import all_leave, launcher_rank, other_ranks

# Each command is the `app` of the module of its name, which is imported only when it is used.
COMMANDS = {
    "Simulate": {
        "new": "List the example cases, or copy one to start from.",
        "check": "Check a case and print its sizes, without solving.",
        "mesh": "Build a case's mesh, measure it and draw it.",
        "run": "Simulate a case.",
        "resume": "Continue a run from its last checkpoint.",
    },
    "Look at results": {
        "report": "Rebuild a run's report, or compare several runs.",
        "view": "Open a run's fields, or save an animation.",
    },
    "Design": {
        "design": "Size a reactor for a duty with closed-form estimates.",
        "sweep": "Run a case over a grid, a list or a sample of values.",
        "sensitivity": "Rank the inputs by their effect on a result.",
        "optimize": "Find the values that give the best result.",
        "converge": "Refine mesh and tolerance, and put an error bar on a result.",
        "spacing": "Find the best gap between tanks in still air.",
    },
    "Materials": {
        "alloys": "List, show, plot, rank and import alloys.",
        "fit": "Fit isotherms, kinetics or a case to measurements.",
    },
    "This installation": {
        "doctor": "Test the installation, MPI included.",
        "validate": "Rerun the comparisons with exact and published results.",
    },
}


def main() -> NoReturn:
    """Exit with 0 for success, 2 for bad input, 75 if a run can be resumed, and else 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an ASCII terminal must not stop a run at a "°"
            stream.reconfigure(errors="replace", line_buffering=True)
    # Most of a short run is imports, whose objects the collector would scan again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        _dispatch(sys.argv[1:])
    except MhfemError as error:
        _leave_together(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _abort(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        _abort(1)
    except MemoryError:
        print("error: out of memory; use a coarser mesh or more machines", file=sys.stderr)
        _abort(1)
    except KeyboardInterrupt:
        _abort(130)
    except SystemExit as stop:
        if stop.code == 130:  # Typer's word for Ctrl-C, which may have reached one rank only
            _abort(130)
        raise
    except Exception:
        traceback.print_exc()
        print("error: this is a fault in mhfem; please report it with the case", file=sys.stderr)
        _abort(1)
    sys.exit(0)


def _dispatch(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    known = [command for group in COMMANDS.values() for command in group]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("--help", "-h", "help"):
        print(_overview())
    elif name == "--version":
        print(f"mhfem {mhfem.__version__}")
    elif name in known:
        _invoke(name, rest)
    else:
        from mhfem.case.table import suggestion

        hint = f"did you mean `mhfem run {name}`?" if name.endswith(".toml") else None
        raise InputError(f'there is no command "{name}"; {hint or suggestion(name, known)}')


def _invoke(name: str, arguments: list[str]) -> None:
    import typer

    app = importlib.import_module(f"mhfem.cli.{name}").app
    app._add_completion, app.rich_markup_mode = False, None
    command = typer.main.get_command(app)
    command.main(arguments, prog_name=f"mhfem {name}", help_option_names=["-h", "--help"])


def _overview() -> str:
    lines = ["Usage: mhfem COMMAND [ARGUMENTS]", "", str(mhfem.__doc__)]
    for heading, commands in COMMANDS.items():
        lines += ["", f"{heading}:", *(f"  {name:<13}{text}" for name, text in commands.items())]
    lines += [
        "",
        "Start with:  mhfem new tube-charge && mhfem run tube-charge.toml",
        "`mhfem COMMAND --help` explains a command, and `mhfem --version` gives the version.",
    ]
    return "\n".join(lines)


def _leave_together(error: MhfemError) -> NoReturn:
    """Report an expected error once. Every rank should have it; if one does not, end them all."""
    status = getattr(error, "exit_code", 2 if isinstance(error, InputError) else 1)
    if launcher_rank() == 0:
        print(f"error: {error}", file=sys.stderr)
    if comm := other_ranks():
        if not all_leave(comm):
            if comm.rank:
                print(f"error on rank {comm.rank}: {error}", file=sys.stderr)
            _abort(status)
    elif launcher_rank():
        time.sleep(1)  # some launchers end all ranks with the first, before rank 0 has spoken
    sys.exit(status)


def _abort(status: int) -> NoReturn:
    """Leave after a failure that the other ranks may not know of, and take them along."""
    if comm := other_ranks():
        comm.Abort(status)
    sys.exit(status)
