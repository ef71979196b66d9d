"""Refuses a researcher's own rule or prior that cannot run, before any actor starts."""

from jvcs_dist.process.process import Process
from jvcs_dist.settings import Settings


def check_own_parts(settings: Settings, process: Process) -> None:
    # Imported here: they take time to load, and most runs have neither.
    if settings.search.rule:
        from jvcs_dist.search.bounds import compile_rule

        compile_rule(settings.search.rule)
    if settings.prior.model:
        from jvcs_dist.prior.ensembles import check_regressor
        from jvcs_dist.prior.forest import feature_count

        check_regressor(settings.prior, feature_count(process.model))
