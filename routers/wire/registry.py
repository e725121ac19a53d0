"""Wire protocols by name."""

from dvlab.routers.wire.babel import BABEL
from dvlab.routers.wire.frames import RELIABLE
from dvlab.routers.wire.ospf import OSPF
from dvlab.routers.wire.rip import RIP

WIRE_PROTOCOLS = {wire.name: wire for wire in (RIP, BABEL, OSPF, RELIABLE)}
