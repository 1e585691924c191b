# Binder reads this file in place of the one at the top, and installs only what JupyterLab's notebooks need.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c ../requirements.txt
      - -e ..[lab]
