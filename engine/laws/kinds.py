"""The kinds of law. A new kind is one folder here and one entry in KINDS."""

from separatrix.controllers.laws import Law, form_of
from separatrix.controllers.laws.network.law import NetworkLaw
from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.kind import LawKind, NativeLaw
from separatrix.engine.laws.network.fitter import NETWORK
from separatrix.engine.laws.network.scheduled_kernel import compile_scheduled
from separatrix.engine.laws.patches.fitter import PATCHES
from separatrix.engine.laws.polynomial.fitter import POLYNOMIAL

# In the order of trying: the quickest to fit first. Each declines at little cost where it does not suit.
KINDS = {kind.name: kind for kind in (POLYNOMIAL, PATCHES, NETWORK)}


def kind_of(law: Law) -> LawKind:
    return NETWORK if isinstance(law, NetworkLaw) else KINDS[form_of(law).kind]


def native_law(law: Law) -> NativeLaw:
    """A scheduled law is no kind that a design chooses, but a network for each value of the set-points."""
    return compile_scheduled(law) if isinstance(law, ScheduledLaw) else kind_of(law).compile(law)


def asked_kind(settings: Settings) -> LawKind | None:
    if settings.law is not None:
        return KINDS[settings.law]
    asked = (kind for kind in KINDS.values() if any(_asks(key, settings) for key in kind.own_settings))
    return next(asked, None)


def _asks(key: str, settings: Settings) -> bool:
    return bool(settings.fewest_terms) if key == "fewest_terms" else getattr(settings, key) is not None
