"""Loading a module in mpi-sppy's `scenario_creator` convention, and calling it safely."""

import inspect
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from h2decomp.common.errors import InputError, refuse
from h2decomp.common.user_code import import_source, users_code
from h2decomp.solve.mpisppy.loading import load_mpisppy


class UserModule:
    def __init__(self, source: str, count: int, options: Mapping[str, Any]) -> None:
        """Import `source`, which is a file or a module's name, and list its scenarios."""
        self.source = source
        load_mpisppy()
        with users_code(self.source, "cannot be loaded"):
            module = import_source(source)
        self._creator: Any = getattr(module, "scenario_creator", None)
        if not callable(self._creator):
            raise InputError(
                f"{source}: has no scenario_creator. Define scenario_creator(name), which returns "
                "the Pyomo model of one scenario."
            )
        with users_code(self.source, "its options cannot be set up"):
            self._arguments = self._arguments_for(module, count, options)
            namer = getattr(module, "scenario_names_creator", None)
            names = namer(count) if namer else [f"scen{number}" for number in range(count)]
        self.scenario_names = [str(name) for name in names]
        if not self.scenario_names:
            raise InputError(
                f"{source}: scenario_names_creator gave no names. Return one per scenario."
            )

    def model(self, name: str) -> Any:
        with users_code(self.source, f"scenario_creator failed for {name}"):
            return self._creator(name, **self._arguments)

    def _arguments_for(
        self, module: ModuleType, count: int, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return the arguments for `scenario_creator`, made by `kw_creator` if there is one."""
        from mpisppy.utils.config import Config

        parameters = inspect.signature(self._creator).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        named = [name for name, one in parameters.items() if one.kind is not one.VAR_KEYWORD][1:]
        settings = Config()
        if hasattr(module, "inparser_adder"):
            module.inparser_adder(settings)
        if "num_scens" not in settings:
            settings.num_scens_optional()
        settings["num_scens"] = count
        for key in options.keys() & set(settings):
            settings[key] = options[key]
        direct = {key: options[key] for key in options if key in named or key not in settings}
        known = ", ".join(sorted({*named, *settings} - {"num_scens"})) or "none"
        refuse(
            f"--set model.{key}: {self.source} has no such option. It has: {known}."
            for key in direct
            if key not in named and not takes_any
        )
        if hasattr(module, "kw_creator"):
            return {**module.kw_creator(settings), **direct}
        return {**({"num_scens": count} if "num_scens" in named else {}), **direct}
