from dvlab.supervisor.emulation.switch.testbed import Testbed

__all__ = ["Testbed"]
