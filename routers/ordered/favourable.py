"""Each paper under its most favourable reading, by a name that comparisons can list.

These are the readings that escape a flaw and still give the distances of the paper's examples.
"""

from dataclasses import dataclass

from dvlab.routers.ordered.ripple import Ripple, RippleOptions
from dvlab.routers.ordered.scrip import Scrip, ScripOptions
from dvlab.routers.ordered.thorp import Thorp, ThorpOptions


class FavourableThorp(Thorp):
    title = "THORP in its most favourable reading"
    known_flaws = "can loop and count to infinity"

    @dataclass(frozen=True)
    class Options(ThorpOptions):
        query_again: bool = True


class FavourableRipple(Ripple):
    title = "RIPPLE in its most favourable reading"

    @dataclass(frozen=True)
    class Options(RippleOptions):
        recheck: bool = True
        probe_on_rise: bool = True


class FavourableScrip(Scrip):
    title = "SCRIP in its most favourable reading"
    known_flaws = "can loop and count to infinity"

    @dataclass(frozen=True)
    class Options(ScripOptions):
        relay_keeps_voucher: bool = True
        recheck: bool = True
        rerun: bool = True
