"""One command for every benchmark. It prints Markdown tables."""

import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from benchmarks import dependability, general, large, planner, process, ruled, sequences, small
from benchmarks.breakdown import breakdown
from benchmarks.cases import Sets
from benchmarks.harness import PEERS, PYJOBSHOP, Bench
from benchmarks.shop import shop as shop_part
from benchmarks.steady import steady
from cpmodel.comparing.runner import make_folder
from instances.model.instance import Instance

_PARTS = (
    "start-up",
    "thesis",
    "open-gaps",
    "large",
    "cores",
    "ablation",
    "hand-over",
    "rules",
    "sequences",
    "effort",
    "techniques",
    "shop",
    "works",
    "plants",
    "special",
    "long",
    "scale",
    "growth",
    "minutes",
    "stopping",
    "refusals",
    "planner",
    "breakdown",
    "steady",
    "plant-files",
    "general",
    "public",
)
_QUICK_PARTS = ("thesis", "large")
_QUICK_SECONDS, _QUICK_STRIDE = 2.0, 31


def main(
    parts: Annotated[list[str] | None, Argument(help=f"Any of {', '.join(_PARTS)}. [default: all]")] = None,
    quick: Annotated[bool, Option("--quick", help="About three minutes: 2 s limits, few instances.")] = False,
    seconds: Annotated[float | None, Option(min=0.01, help="The limit of a run. [default: 10]")] = None,
    seed: Annotated[int, Option(help="Of the generated instances.")] = 1,
    seeds: Annotated[int, Option(min=1, help="How many to try, where the noise matters.")] = 2,
    peers: Annotated[str, Option(help="With commas; empty for none.")] = ",".join(PEERS),
    every: Annotated[
        int, Option(min=1, help="Take every n-th file of a set, for peers and in `general`.")
    ] = 1,
    only: Annotated[
        str, Option(help="Instances or sets, with commas; * stands for any text. [default: all]")
    ] = "",
    thesis_folder: Annotated[
        Path | None, Option("--thesis", exists=True, help="Files to use as the grid.")
    ] = None,
    large_folder: Annotated[
        Path | None, Option("--large", exists=True, help="Files to use as large ones.")
    ] = None,
    shop: Annotated[Path | None, Option(exists=True, help="Files to use as shops.")] = None,
    public: Annotated[Path | None, Option(exists=True, help="The public sets, with their known.csv.")] = None,
    plant: Annotated[
        Path | None, Option(exists=True, help="Plants, with reference schedules as NAME.schedule.json.")
    ] = None,
    general_folder: Annotated[
        Path | None,
        Option("--general", exists=True, help="Public sets of other kinds, with their known.csv."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Runs saved here already are reused.")
    ] = None,
) -> None:
    """Run cpmodel and its peers on the same instances, with the same limit and two workers."""
    folders = {
        "plant-files": ("--plant", plant),
        "general": ("--general", general_folder),
        "public": ("--public", public),
    }
    lacking = {part: flag for part, (flag, given) in folders.items() if given is None}
    chosen = parts or (_QUICK_PARTS if quick else [part for part in _PARTS if part not in lacking])
    if unknown := set(chosen) - set(_PARTS):
        raise typer.BadParameter(f"{', '.join(unknown)}: use any of {', '.join(_PARTS)}")
    for part in lacking.keys() & chosen:
        raise typer.BadParameter(f"the part {part} needs {lacking[part]} FOLDER")
    rivals = [peer for peer in peers.split(",") if peer]
    if PYJOBSHOP in rivals and find_spec("pyjobshop") is None:
        raise typer.BadParameter(
            'PyJobShop is missing: run pip install ".[benchmark]", or choose other --peers'
        )
    folder = make_folder(output or Path("results", time.strftime("benchmark-%Y%m%d-%H%M%S")))
    limit = seconds or (_QUICK_SECONDS if quick else 10.0)
    bench = Bench(folder, limit, seed, rivals, every, [pattern for pattern in only.split(",") if pattern])

    @cache
    def grid() -> dict[str, Instance]:
        return small.grid(bench, thesis_folder, _QUICK_STRIDE if quick else 1)

    @cache
    def big(with_shops: bool = False) -> dict[str, Instance]:
        made = large.instances(bench, large_folder) | (ruled.shops(bench, shop) if with_shops else {})
        return {
            name: made[name]
            for name in made
            if (bench.wants(name) if only else not quick or len(made[name].tasks) < 1000)
        }

    @cache
    def sets() -> Sets:
        made = sequences.sets_of(bench, public, seeds)
        return {name: made[name] for name in made if bench.wants(name)}

    def ablation() -> None:
        small.ablation(bench, grid())
        large.ablation(bench, big())
        if public is not None:
            small.neighbourhoods(bench, public)

    runners: dict[str, Callable[[], None]] = {
        "start-up": lambda: process.start_up(bench),
        "thesis": lambda: small.thesis(bench, grid()),
        "open-gaps": lambda: small.open_gaps(bench, grid()),
        "large": lambda: large.quality(bench, big()),
        "cores": lambda: large.cores(bench, big()),
        "ablation": ablation,
        "hand-over": lambda: ruled.hand_over(bench, big(with_shops=True)),
        "rules": lambda: ruled.rules(bench, large.instances(bench, large_folder) | ruled.shops(bench, shop)),
        "shop": lambda: shop_part(bench),
        "works": lambda: general.plants(bench, "Made-up works", general.made_up_works(bench)),
        "plants": lambda: general.plants(bench, "Made-up plants", general.made_up_plants(bench)),
        "special": lambda: general.special_searches(bench),
        "plant-files": lambda: general.plants(bench, "Plants", general.plants_in(plant or Path())),
        "general": lambda: general.public_sets(bench, general.sets_in(bench, general_folder or Path())),
        "sequences": lambda: sequences.quality(bench, sets(), seeds),
        "effort": lambda: sequences.more_effort(bench, sets(), seeds),
        "techniques": lambda: sequences.techniques(bench, sets()),
        "long": lambda: large.long_runs(bench, big()),
        "scale": lambda: process.scale(bench),
        "growth": lambda: dependability.growth(bench),
        "minutes": lambda: dependability.minutes(bench, big()),
        "stopping": lambda: dependability.stopping(bench),
        "refusals": lambda: dependability.refusals(bench),
        "planner": lambda: planner.planner(bench),
        "breakdown": lambda: breakdown(bench),
        "steady": lambda: steady(bench),
        "public": lambda: small.public(bench, public or Path()),
    }
    for part in chosen:
        runners[part]()
    print(f"\nRuns and plots are in {folder}.")


app = typer.Typer(rich_markup_mode=None, add_completion=False, pretty_exceptions_enable=False)
app.command()(main)
app()
