from dvlab.routers.daemons.reading import BUNDLED_FOLDER, read_daemon_file

BirdRip = read_daemon_file(BUNDLED_FOLDER / "bird-rip.yaml")
