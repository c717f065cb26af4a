"""The commands, grouped by what the user has. Each has a module of its name in this folder."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from typer.core import TyperGroup

from sympatry.errors import InputError

# What the user has, and for each command that takes it, the stored name of its result.
GROUPS = {
    "Nothing yet": {"demo": "demo"},
    "Seed counts of plants among their neighbours": {"fecundity": "fecundity.FecundityFit"},
    "λ and α, by plot, year or treatment": {
        "coexist": "coexistence.CoexistenceArea",
        "mechanisms": "persistence.Mechanisms",
        "project": "persistence.Projection",
    },
    "Abundances through time, or at the end of an experiment": {
        "interactions": "lotka_volterra.InteractionFit",
        "frequency": "frequency.FrequencyDependence",
    },
    "One interaction matrix": {
        "census": "coexistence.Census",
        "states": "community.EndStates",
        "domain": "coexistence.FeasibilityDomain",
        "invasion": "coexistence.InvasionGraph",
    },
    "The areas and richness of islands": {"sar": "sar.SpeciesArea"},
    "A question of theory": {
        "islands": "islands.IslandAssembly",
        "immigration": "frequency.Immigration",
    },
}
COMMANDS = {name: kind for group in GROUPS.values() for name, kind in group.items()}

# What stands in an option's help for the names in a table of records, and where that table is.
_RECORDS = {
    "{models}": ("sympatry.models", "MODELS"),
    "{rules}": ("sympatry.coexistence.rules", "RULES"),
}


def result_of(command: str, arguments: Mapping[str, Any]) -> str:
    """The stored name of the result that a command will give for these arguments."""
    if arguments.get("size"):
        return "community.SubsetDomains"
    if command == "project" and (source := arguments["source"]) and _is_flow(source.expanduser()):
        return "lotka_volterra.Forecast"
    return COMMANDS[command]


def _is_flow(source: Path) -> bool:
    """Whether this is a file of a matrix, or the folder of a fit of interactions."""
    from sympatry.results.manifest import read_manifest

    try:
        return bool(read_manifest(source, "")["analysis"] == COMMANDS["interactions"])
    except InputError:
        return source.is_file()


def _name_the_records(command: Any) -> None:
    """Fills in a command's help. Nothing but that help waits on these imports."""
    for option in command.params:
        for placeholder, (module, table) in _RECORDS.items():
            if placeholder in (option.help or ""):
                names = ", ".join(getattr(import_module(module), table))
                option.help = option.help.replace(placeholder, names)


class Grouped(TyperGroup):
    """Lists the commands under their groups."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None and {"-h", "--help"} & set(rest):
            _name_the_records(command)
        return name, command, rest

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for have, names in GROUPS.items():
            with formatter.section(have):
                helps = [(name, self.commands[name].help or "") for name in names]
                formatter.write_dl([(n.ljust(width), h.partition("\n")[0]) for n, h in helps])

    def format_options(self, ctx: Any, formatter: Any) -> None:
        self.format_commands(ctx, formatter)
        records = filter(None, (option.get_help_record(ctx) for option in self.get_params(ctx)))
        with formatter.section("Options"):
            formatter.write_dl(list(records))
