"""Hydra's ways to look without running: --cfg, --info and tab completion."""

import io
import logging
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import redirect_stdout, suppress
from copy import deepcopy
from typing import Any

import hydra
import yaml
from omegaconf import OmegaConf, open_dict

from jvcs_dist.problem.yaml_file import load_problem, load_scenario
from jvcs_dist.settings import CONF
from jvcs_dist.studies.config.composer import VERSION_BASE, Composer, explained
from jvcs_dist.studies.config.overrides import PARAMS, Removal, shown
from jvcs_dist.studies.config.resolver import Resolved, as_current
from jvcs_dist.support.errors import InputError

# Hydra's own scripts call the command's first word alone, and ours has two.
_BASH = """_jvcs_run() {
    local line=${COMP_LINE:0:COMP_POINT}
    [[ $line =~ ^[^\\ ]+\\ +run\\  ]] || return
    local word=${line##* }
    local known=${word%"$2"}
    mapfile -t COMPREPLY < <(COMP_LINE=$line "$1" run -sc query=bash 2>/dev/null)
    COMPREPLY=("${COMPREPLY[@]#"$known"}")
}
complete -o nospace -o default -F _jvcs_run jvcs"""
_FISH = (
    "complete -c jvcs -n '__fish_seen_subcommand_from run' "
    "-a '(env COMP_LINE=(commandline -cp) jvcs run -sc query=fish 2>/dev/null)'"
)
SCRIPTS = {
    "install=bash": _BASH,
    "uninstall=bash": "complete -r jvcs; unset -f _jvcs_run",
    "install=fish": _FISH,
    "uninstall=fish": "complete -e -c jvcs",
}
QUERIES = ("query=bash", "query=fish")


def config_text(resolved: Resolved, part: str, package: str | None, resolve: bool) -> str:
    """The job's keys are always shown resolved, and Hydra's if that is asked for."""
    content: Any = {} if part == "hydra" else dict(resolved.values)
    if part != "job":
        node = deepcopy(resolved.whole).hydra
        with open_dict(node):
            del node["help"], node["hydra_help"]
        with as_current(resolved.whole), explained("hydra"):
            content["hydra"] = OmegaConf.to_container(node, resolve=resolve, enum_to_str=True)
    if package and package != "_global_":
        for key in package.split("."):
            if not isinstance(content, dict) or key not in content:
                raise InputError(f"--package {package}: the config has no such key")
            content = content[key]
    if not isinstance(content, dict | list):
        return f"{shown(content)}\n"
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
    return f"# @package {package}\n{text}" if package else text


def print_info(composer: Composer, topic: str, chosen: Mapping[str, Any]) -> None:
    """Hydra offers this only on its own command line."""
    lines = composer.group_overrides(chosen)
    for key, value in chosen.items():
        is_plain = re.fullmatch(r"[A-Za-z][\w.]*", key, re.ASCII) and not key.startswith(PARAMS)
        if is_plain and not (composer.is_group(key, value) or isinstance(value, Removal)):
            lines.append(f"++{key}={shown(value, True)}")
    composer.load(lines)  # which refuses bad input in our words
    root = logging.getLogger()
    before = sys.argv, root.level, list(root.handlers)
    sys.argv = ["jvcs", "--info", topic, *lines]
    try:
        # Hydra prints through a logger, which would answer a closed pipe with tracebacks.
        with redirect_stdout(io.StringIO()) as text:
            hydra.main(str(CONF), composer.name, VERSION_BASE)(lambda config: None)()
    finally:
        sys.argv, level, root.handlers = before
        root.setLevel(level)
    print(text.getvalue(), end="")


def completions(composer: Composer, before: list[str], word: str) -> list[str]:
    """Of a word that follows these overrides."""
    name, equals, _ = word.partition("=")
    key = name.lstrip("+~")
    found: Iterable[str] = []  # where there is none, the shell offers files
    if equals:
        found = [f"{key}={option}" for option in composer.options(key)]
    elif key.startswith("edit."):
        found = _edit_paths(before, key)
    else:
        config: Any = OmegaConf.to_container(composer.compose({}))
        choices = [*composer.groups, *config["hydra"]["runtime"]["choices"]]
        found = [*_keys(config, "", key), *(f"{g}=" for g in choices if composer.options(g))]
    found = [name.removesuffix(key) + match for match in found]
    return sorted({match for match in found if match.startswith(word) and match != word})


def _edit_paths(before: list[str], begun: str) -> Iterator[str]:
    given = dict(word.lstrip("+").partition("=")[::2] for word in before)
    with suppress(InputError, KeyError):
        scenario: Any = given.get("scenario")
        problem = load_scenario(scenario) if scenario else load_problem(given["problem"])
        yield from _keys(problem.model_dump(), "edit.", begun)


def _keys(content: dict[str, Any], prefix: str, begun: str) -> Iterator[str]:
    for key, value in content.items():
        path = f"{prefix}{key}{'.' if isinstance(value, dict) else '='}"
        if isinstance(value, dict) and begun.startswith(path):
            yield from _keys(value, path, begun)
        else:
            yield path
