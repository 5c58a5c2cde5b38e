"""The kinds of law that can be saved and exported. A new kind is one folder here and one entry in FORMS."""

from separatrix.controllers.laws.direct.form import DIRECT
from separatrix.controllers.laws.form import Form, Law
from separatrix.controllers.laws.network.form import DEEP_NETWORK, NETWORK
from separatrix.controllers.laws.patches.form import PATCHES
from separatrix.controllers.laws.polynomial.form import POLYNOMIAL
from separatrix.controllers.laws.scheduled.form import RADIAL, SCHEDULED

FORMS = {form.kind: form for form in (POLYNOMIAL, PATCHES, NETWORK)}  # those that a scenario may ask for
STORED_FORMS = FORMS | {form.kind: form for form in (DEEP_NETWORK, SCHEDULED, RADIAL, DIRECT)}


def form_of(law: Law) -> Form:
    for form in STORED_FORMS.values():
        if type(law) is form.law:
            return form
    raise TypeError(f"a {type(law).__name__} is not a law that can be saved or exported")
