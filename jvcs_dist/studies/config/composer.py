"""Has Hydra compose a config from our files and the user's.

Hydra composes once for each choice of config groups. Plain values are set afterwards: that is
many times faster in a sweep, and a path or a name in a problem need not suit Hydra's grammar.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import hydra
import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from jvcs_dist.problem.sections import suggest
from jvcs_dist.settings import CONF, JOB_KEYS, VARIANTS, Settings, flatten, require_named_again
from jvcs_dist.studies.config.overrides import Removal, shown
from jvcs_dist.support.errors import InputError

_OURS, _BOTH = "config", "jvcs_defaults"
VERSION_BASE = "1.3"
_SEARCH_PATH = "hydra.searchpath"


class _UsersFolders(SearchPathPlugin):
    """Hydra makes its plugins itself, so the latest `Composer` leaves its folders in the class."""

    before_ours: dict[Path, bool] = {}

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for place, is_before in self.before_ours.items():
            if is_before:
                search_path.prepend("command-line", f"file://{place}", anchor="main")
            else:
                search_path.append("command-line", f"file://{place}")


Plugins.instance().register(_UsersFolders)


class Composer:
    def __init__(
        self, name: str | None = None, folders: list[str] | None = None, search_path: Any = None
    ) -> None:
        """As --config-name, --config-path and --config-dir, and hydra.searchpath."""
        places = [Path(folder).expanduser().absolute() for folder in folders or ()]
        if name and not places and (file := Path(name).expanduser()).is_file():
            name, places = file.name, [file.absolute().parent]
        for place in places:
            if not place.is_dir():
                raise InputError(f"{place}: no such folder of configs")
        self._name = name and name.removesuffix(".yaml")
        # The user's files go before ours, but their config.yaml only when it is asked for.
        namesakes = [place for place in places if (place / f"{_OURS}.yaml").exists()]
        _UsersFolders.before_ours = {p: self._name == _OURS or p not in namesakes for p in places}
        self._name_is_ours = not self._name or (self._name == _OURS and not namesakes)
        with hydra.initialize_config_dir(str(CONF), "jvcs", VERSION_BASE):
            self.loader = GlobalHydra.instance().config_loader()
        self._always = [f"{_SEARCH_PATH}={shown(search_path, True)}"] if search_path else []
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._options: dict[str, list[str]] = {}

    @cached_property
    def name(self) -> str:
        """Of the primary config. A user's own gets our defaults beneath it, if it lacks them."""
        if self._name_is_ours:
            return _OURS
        ours = yaml.safe_load((CONF / f"{_OURS}.yaml").read_text("utf-8"))
        defaults = ours.pop("defaults")
        # One that cannot stand alone may yet be whole on top of ours.
        with explained(f"--config-name {self._name}"), suppress(HydraException):
            alone = self._unchosen(self._name)
            if "variant" in alone.hydra.runtime.choices:
                if ours.keys() <= alone.keys() and self._name != _OURS:
                    return str(self._name)
                defaults = ["_self_"]
        ours["defaults"] = [*defaults, f"/{self._name}@_global_"]
        ConfigStore.instance().store(_BOTH, ours, provider="jvcs")
        return _BOTH

    def _unchosen(self, name: str | None) -> DictConfig:
        """A config without overrides, even if it leaves the choice of some group to them."""
        return self.loader.load_configuration(name, self._always, RunMode.MULTIRUN)

    def _listing(self, group: str, kind: ObjectType) -> list[str]:
        name = self.name
        with explained("the config"):
            return self.loader.get_group_options(group, kind, name, self._always)

    @cached_property
    def groups(self) -> list[str]:
        return self._listing("", ObjectType.GROUP)

    def options(self, key: str) -> list[str]:
        """Those of a config group, or the methods."""
        group = key.partition("@")[0]
        if group not in self._options:
            is_group = group.partition("/")[0] in self.groups
            found = self._listing(group, ObjectType.CONFIG) if is_group else []
            self._options[group] = found
        if key == "method" and not self._options[group]:
            return list(get_args(Settings.model_fields[key].annotation))
        return self._options[group]

    def is_group(self, key: str, value: Any) -> bool:
        """A user's folder may have the name of a setting, and counts only for its own files."""
        self.options(key)
        options = self._options[key.partition("@")[0]]
        if key != "variant" and key in (*Settings.model_fields, *JOB_KEYS):
            return value in options
        return bool(options)

    def group_overrides(self, chosen: Mapping[str, Any]) -> list[str]:
        """With the + that Hydra wants, whether or not it was typed."""
        lines = list(self._always)
        for key, value in chosen.items():
            if not self.is_group(key, value):
                continue
            is_listed = key == "variant" or key.startswith("hydra/") or key in self._listed
            if isinstance(value, Removal) or (value is None and key != "variant"):
                if key == "variant":
                    lines.append(f"variant={VARIANTS[0]}")
                elif is_listed:
                    lines.append(f"~{key}")
                continue
            names = [str(name) for name in (value if isinstance(value, list) else [value])]
            for name in names:
                if name.removesuffix(".yaml") not in self.options(key):
                    mend = suggest(name, self.options(key))
                    if key == "hydra/launcher":
                        mend += ", or install its plugin"
                    raise InputError(f"{key}: there is no {name!r}; {mend}")
            given = names if isinstance(value, list) else names[0]
            lines.append(f"{'' if is_listed else '+'}{key}={shown(given, True)}")
        return lines

    @cached_property
    def _listed(self) -> list[str]:
        if self._name_is_ours:
            return []
        with explained("the config"):
            return list(self._unchosen(self.name).hydra.runtime.choices)

    def compose(self, chosen: Mapping[str, Any]) -> DictConfig:
        """The config files that these overrides choose, merged. The caller may change it."""
        lines = tuple(self.group_overrides(chosen))
        if lines not in self._composed:
            config = self.load(lines)
            with explained("variant"):
                variant = config.get("variant")
            # A user's `variant: paper` is a choice of that file too, and not only of its name.
            if "variant" in chosen:
                config.variant = config.hydra.runtime.choices["variant"]
            elif variant != config.hydra.runtime.choices.get("variant"):
                config = self.load((*lines, *self.group_overrides({"variant": variant})))
            if config.pop("format", None) is not None:
                stored: Any = OmegaConf.to_container(config)
                require_named_again(flatten(stored), chosen, f"the config {self._name}")
            self._composed[lines] = config
        return deepcopy(self._composed[lines])

    def load(self, lines: Sequence[str]) -> DictConfig:
        name = self.name
        with explained(" ".join(lines).replace("'", "") or "the config"):
            config = self.loader.load_configuration(name, list(lines), RunMode.RUN)
        OmegaConf.set_struct(config, False)
        config.hydra.job.config_name = self._name or _OURS
        return config


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Turns an error of Hydra's, OmegaConf's or YAML's into one line."""
    try:
        yield
    except InputError:
        raise
    except MissingConfigException as error:
        raise InputError(
            f"{what}: there is no config {error.missing_cfg_file!r}; "
            "its file must end in .yaml, in a folder that --config-dir names"
        ) from None
    except UnicodeError:
        raise InputError(f"{what}: Hydra reads only UTF-8; save the file as that") from None
    except (
        HydraException,
        OmegaConfBaseException,
        yaml.YAMLError,
        ValueError,
        OSError,
        RecursionError,
    ) as error:
        text = str(error) or str(error.__cause__)
        if isinstance(error, yaml.YAMLError):
            text = f"not valid YAML: {' '.join(text.split())}"
        raise InputError(f"{what}: " + text.strip().partition("\n")[0]) from None
