from dvlab.routers.daemons.reading import BUNDLED_FOLDER, read_daemon_file

Babeld = read_daemon_file(BUNDLED_FOLDER / "babeld.yaml")
