# Conda supplies Python; the lock file supplies the rest, so both routes get the same versions.
name: mcpkg
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
