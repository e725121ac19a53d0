from dvlab.routers.daemons.reading import BUNDLED_FOLDER, read_daemon_file

FrrRip = read_daemon_file(BUNDLED_FOLDER / "frr-rip.yaml")
FrrOspf = read_daemon_file(BUNDLED_FOLDER / "frr-ospf.yaml")
