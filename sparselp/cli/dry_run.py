"""`sparselp solve --dry-run`: print what the solve would cost."""

import argparse
import json
from dataclasses import asdict
from typing import Any

import psutil

import sparselp
from sparselp.cli.display import print_fields
from sparselp.cli.exit_codes import ExitCode
from sparselp.support.text import spell_bytes

DRY_RUN_JSON_VERSION = 1


def dry_run(problem: sparselp.Problem, options: dict[str, Any], args: argparse.Namespace) -> ExitCode:
    loaded = psutil.Process().memory_info().rss
    estimate = sparselp.estimate(problem, **options)
    total = loaded + estimate.peak_bytes
    if args.json:
        fields = {
            "version": DRY_RUN_JSON_VERSION,
            "file": args.file,
            **asdict(estimate),
            "process_bytes": total,
        }
        print(json.dumps(fields, indent=2))
        return ExitCode.OK
    if not args.quiet:
        print()
    memory = f"{spell_bytes(estimate.peak_bytes)}, or {spell_bytes(total)} with Python and the model"
    print_fields(
        {
            "system": estimate.system,
            "peak memory": memory,
            "seconds per iteration": f"{estimate.seconds_per_iteration:.2g}",
        }
    )
    return ExitCode.OK
